"""What a release had and today's code has not. Each function returns a line for each loss; an addition is no loss."""

import math

# Relative and absolute. CPUs differ in the last digits of float32, which can also tip a rounded field by one step.
_CLOSE = (1e-4, 2e-5)
_CLOSE_BY_FIELD = {
    "p_value": (1e-2, 0),
    "snr": (1e-4, 0.11),
    "size": (0, 1.1e-4),
}


# These come from a star's description, which may be mended.
WORDS = {"why", "second_period", "period_ratio", "changed_at", "change", "family", "family_share"}
WORDS |= {"description", "contrasts"}


def changed(released, now, path=""):
    """For descriptions: everything must be equal, but an object may have more keys."""
    return list(_differences(released, now, path, _equal))


def moved(released, now):
    """For computed records: likewise, but floats need only be close, and the words may change."""
    return list(_differences(released, now, "", _close))


def rescored(released, now):
    """For rows by id. An old model keeps each `p_value` within 1% for 99% of its stars, and every field that it had."""
    losses = dropped(released, now)
    shared = {star: (row, now[star]) for star, row in released.items() if star in now}
    losses += [loss for star, (old, new) in shared.items() for loss in dropped(old.keys() - WORDS, new, star)]
    far = [
        f"{star}: p_value was {old['p_value']}, is {new['p_value']}"
        for star, (old, new) in shared.items()
        if not math.isclose(old["p_value"] or 0, new["p_value"] or 0, rel_tol=0.01)
    ]
    return losses + (far if len(far) > 0.01 * len(released) else [])


def dropped(released, now, path=""):
    """For collections, in any order."""
    return [f"{path}: {item!r} is gone" for item in released if item not in now]


def _differences(released, now, path, same):
    if isinstance(released, dict) and isinstance(now, dict):
        yield from dropped(released, now, path)
        for key in released:
            if key in now and not (same is _close and key in WORDS):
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
