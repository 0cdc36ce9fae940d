"""What a release had and today's code has not. Each function returns a line for each loss; an addition is no loss."""

import math

# Relative and absolute. CPUs differ in the last digits of float32, which can also tip a rounded field by one step.
_CLOSE = (1e-4, 2e-5)
_CLOSE_BY_FIELD = {
    "p_value": (1e-3, 0),
    "snr": (1e-4, 0.11),
    "size": (0, 1.1e-4),
}


def changed(released, now, path=""):
    """For descriptions: everything must be equal, but an object may have more keys."""
    return list(_differences(released, now, path, _equal))


def moved(released, now):
    """For computed records: likewise, but floats need only be close."""
    return list(_differences(released, now, "", _close))


def dropped(released, now, path=""):
    """For collections, in any order."""
    return [f"{path}: {item!r} is gone" for item in released if item not in now]


def _differences(released, now, path, same):
    if isinstance(released, dict) and isinstance(now, dict):
        yield from dropped(released, now, path)
        for key in released:
            if key in now:
                yield from _differences(released[key], now[key], f"{path}/{key}", same)
    elif isinstance(released, list) and isinstance(now, list) and len(released) == len(now):
        for n, (old, new) in enumerate(zip(released, now, strict=True)):
            yield from _differences(old, new, f"{path}[{n}]", same)
    elif not same(released, now, path):
        yield f"{path}: was {released!r}, is {now!r}"


def _equal(released, now, path):
    return released == now


def _close(released, now, path):
    if not (isinstance(released, float) and isinstance(now, float)):
        return released == now
    relative, absolute = _CLOSE_BY_FIELD.get(path.rpartition("/")[2], _CLOSE)
    return math.isclose(released, now, rel_tol=relative, abs_tol=absolute)
