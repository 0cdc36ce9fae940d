import pytest

import pcad_stream as pcad
from tests.released.compare import changed, dropped
from tests.released.surface import api

_BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")
_WIDER_KIND = {"POSITIONAL_ONLY": "POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY": "POSITIONAL_OR_KEYWORD"}


def test_every_released_name_and_attribute_of_the_api_is_kept(release):
    released, now = release.read("api.json"), api.describe(release)
    assert dropped(released["names"], now["names"]) == []
    assert changed(released["attributes"], now["attributes"]) == []


def test_every_released_call_still_fits_its_signature(release):
    released, now = release.read("api.json")["signatures"], api.describe(release)["signatures"]
    faults = dropped(released, now)
    for name in released.keys() & now.keys():
        faults += _losses(released[name], now[name], name)
    assert faults == []


@pytest.mark.parametrize("by", ["p_value", "global_score", "local_score"])
def test_scores_keep_their_arrays_and_top_gives_the_released_values(release, by):
    scores = pcad.score(pcad.load(release.models[0]), pcad.prepare(pcad.read(release.curves)))
    rows = release.read("ranked.json.gz")[release.models[0].name].values()
    lowest = sorted(row[by] for row in rows if row["status"] == "scored")[:5]
    assert [getattr(score, by) for score in scores.top(5, by=by)] == pytest.approx(lowest, rel=1e-3)
    assert getattr(scores, by)[0] == getattr(scores[0], by)


def _losses(old, new, path):
    yield from dropped(old, new, path)
    if _positional(new)[: len(_positional(old))] != _positional(old):
        yield f"{path}: the positional parameters were {_positional(old)}, and are {_positional(new)}"
    for name, parameter in new.items():
        if name not in old:
            if parameter["default"] == "required" and not parameter["kind"].startswith("VAR_"):
                yield f"{path}: the new parameter {name} is required"
            continue
        if old[name]["default"] not in ("required", parameter["default"]):
            yield f"{path}: the default of {name} was {old[name]['default']}, and is {parameter['default']}"
        if parameter["kind"] not in (old[name]["kind"], _WIDER_KIND.get(old[name]["kind"])):
            yield f"{path}: {name} was {old[name]['kind']}, and is {parameter['kind']}"


def _positional(parameters):
    return [name for name, parameter in parameters.items() if parameter["kind"] in _BY_POSITION]
