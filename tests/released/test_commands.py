from tests.released.compare import changed, dropped
from tests.released.surface import commands

_WIDER_COUNTS = {1: ("?", "+", "*"), "?": ("*",), "+": ("*",)}


def test_every_command_keeps_its_arguments(release):
    released, now = release.read("commands.json.gz"), commands.describe()
    faults = dropped(released, now)
    for command in released.keys() & now.keys():
        faults += dropped(released[command], now[command], command)
        for name, argument in now[command].items():
            old = released[command].get(name)
            if argument.get("required") and not (old and old.get("required")):
                faults.append(f"{command} {name} is now required")
            if old:
                faults += _losses(old, argument, f"{command} {name}")
    assert faults == []


def _losses(old, new, path):
    kept = {"alone"} if old.get("required") else {"alone", "default"}
    if new["values"] not in _WIDER_COUNTS.get(old["values"], ()):
        kept.add("values")
    yield from changed({key: old[key] for key in kept & old.keys()}, new, path)
    was, accepts = old.get("accepts", []), new.get("accepts", [])
    if accepts != "any":
        yield from dropped(["any text"] if was == "any" else was, accepts, path)
