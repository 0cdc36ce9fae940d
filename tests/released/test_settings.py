from tests.released.compare import changed, dropped
from tests.released.surface import settings

# It changes no result, only how long the other workers wait for a dead one.
RETUNED = {"PCAD_SESSION_TIMEOUT_SECONDS"}


def test_every_setting_keeps_its_default(release):
    released = release.read("settings.json")
    defaults = {variable: setting["default"] for variable, setting in released.items() if variable not in RETUNED}
    assert changed(defaults, {variable: settings.outcome(variable, "") for variable in settings.variables()}) == []


def test_every_setting_accepts_what_it_did(release):
    released = release.read("settings.json")
    assert dropped(released, settings.variables()) == []
    faults = []
    for variable, setting in released.items():
        for text, was in setting["accepts"].items():
            now = settings.outcome(variable, text)
            if now == settings.REFUSED or was not in (now, settings.NEEDS_OTHERS):
                faults.append(f"{variable}={text}: was {was!r}, is {now!r}")
    assert faults == []
