"""Made-up stars that are easily read or measured wrongly. `cases.json` says what is right for each."""

import json
from functools import reduce

import pytest

from tests.support.paths import ROOT

FOLDER = ROOT / "tests" / "measure_cases"
CASES = json.loads((FOLDER / "cases.json").read_text())


def cases_of(command):
    return pytest.mark.parametrize(
        "case", [case for case in CASES if case["args"][0] == command], ids=lambda case: case["args"][2]
    )


def is_right(star, name, wanted, check):
    if name == "pull_about":
        return abs(star["period"] - wanted) <= check["most_sigmas"] * star["period_error"]
    if name == "period_any":
        return any(low <= star["period"] <= high for low, high in wanted)
    if name == "total_points":
        return sum(band["n_points"] for band in star["bands"]) == wanted
    value = reduce(lambda parent, key: parent[int(key) if key.isdecimal() else key], name.split("."), star)
    return (
        value == wanted
        if wanted == [] or isinstance(wanted, str)
        else value is not None and wanted[0] <= value <= wanted[1]
    )


@cases_of("explain")
def test_each_case_is_measured_rightly(cli, case):
    command, name, path, *flags = case["args"]
    result, check = cli(command, name, FOLDER / path, *flags), case["check"]
    if result.code:
        assert "refused" in check.get("or", ""), result.err
        return
    star, wanted = json.loads(result.out), {name: check[name] for name in check.keys() - {"or", "most_sigmas"}}
    assert wanted or "alias of the day" in result.err
    assert [name for name in wanted if not is_right(star, name, wanted[name], check)] == [], star


@cases_of("inspect")
def test_each_case_is_read_rightly(cli, monkeypatch, case):
    monkeypatch.chdir(FOLDER)
    result, check = cli(*case["args"]), dict(case["check"])
    curves = [json.loads(line) for line in result.out.splitlines()]
    assert len(curves) == check.pop("curves", len(curves)) > 0, result.err
    assert all(
        is_right(curves if name[0].isdecimal() else curves[0], name, expected, check)
        for name, expected in check.items()
    )
    assert ("'102' is listed" in result.err) == ("--catalog" in case["args"])
