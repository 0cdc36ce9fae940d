"""When an object with no listed period is searched, and over which periods.

The searches grow only with the log of its points and its span.
"""

PERIOD_RANGE = (0.04, 1000.0)  # In days. This is the default.
FIRST_NIGHTS, _FIRST_POINTS = 10, 15
GROWTH = 1.2  # Of its points, from one search to the next.
_GROWTH_OF_SPAN = 1.5  # A period must be refined before it is carried this far, however few the new points are.


def is_search_due(nights: int, now: tuple[int, float], last_searched: tuple[int, float]) -> bool:
    """Return whether an object has grown enough to be searched.

    Each pair is a count of points, and their span in days.
    """
    (points, span), (points_before, span_before) = now, last_searched
    has_grown = points >= GROWTH * points_before or (points > points_before and span >= _GROWTH_OF_SPAN * span_before)
    return nights >= FIRST_NIGHTS and points >= _FIRST_POINTS and has_grown
