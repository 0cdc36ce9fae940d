"""Whether a column's values could be what its name says. Each test gives the objection, or None."""

from collections.abc import Callable

import numpy as np
import pyarrow.compute as pc

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.cleaning import is_sentinel
from pcad_stream.readers.tables.names import plain
from pcad_stream.readers.tables.table import Table

LATEST_DAY = 2.6e6  # A Julian date of the 25th century.
_SAMPLE = 64
_FEWEST = 10  # With fewer points, a pattern means nothing.


def sample(values: Array) -> Array:
    """Return a few finite, non-zero values in rising order.

    They come from the whole column, whose start may be unlike it.
    """
    few = values[:: max(len(values) // _SAMPLE, 1)]
    few = few[(np.abs(few) < np.inf) & (few != 0)]
    few.sort()
    return few


def middle(values: Array) -> float:
    few = sample(values)
    if len(few) and abs(few[len(few) // 2]) > 29:
        few = few[~is_sentinel(few)]
    return float(few[len(few) // 2]) if len(few) else np.nan


def against_mag(mag: Array) -> str | None:
    typical = middle(mag)
    return f"values near {typical:.6g}, which are no magnitudes" if abs(typical) > 35 else None


def against_error(error: Array, brightness: Array, is_mag: bool) -> str | None:
    """Object to errors that are negative, or both huge and far above the scatter, as in another unit."""
    is_measured = np.isfinite(brightness) & ~is_sentinel(brightness)  # A missing point's error may be anything.
    typical = middle(error[is_measured] if len(error) == len(brightness) else error)
    if typical < 0 or typical > (2 if is_mag else abs(middle(brightness)) / 2):
        few = sample(brightness[is_measured])
        if typical < 0 or (len(few) >= 3 and typical > 3 * few.std()):
            return f"values near {typical:.2g}, which are no errors of these {'magnitudes' if is_mag else 'fluxes'}"
    return None


def against_time(days: Array) -> str | None:
    few = sample(days)
    if len(few) and few[len(few) // 2] > LATEST_DAY:
        return f"values near {few[len(few) // 2]:.2g}, which are not days"
    if len(few) < _FEWEST:
        return None
    if few[0] > 2**21 and (parts := set((few % 1).round(4))) <= {0, 0.2, 0.25, 0.5, 0.75, 0.8} and len(parts) > 2:
        return "Julian dates that were once float32: the times are rounded to 0.25 d, too coarse for a short period"
    if few[0] == few[-1] == days[-1] == days[1]:
        return "the same time throughout"
    if few[0] < 0.05 and (abs(few[0] + few[-1]) < 0.05 * (few[-1] - few[0]) or (few[0] > 0 and 0.95 < few[-1] <= 1)):
        return "values about 0 or from 0 to 1, like the phases of a folded curve"
    return None


def against_phase(phase: Array) -> str | None:
    few = sample(phase)
    if not len(few) or (few[0] == few[-1] and len(phase) > 2):
        return "one value throughout"
    return "values that span several cycles, or are in days or degrees" if few[-1] - few[0] > 3 else None


def against_id(star: Array, axis: Array, brightness: Array) -> str | None:
    """Object to ids that part the points neither by rows, nor by times, nor by brightness.

    `star` numbers them from zero.
    """
    is_measured = np.isfinite(brightness) & ~is_sentinel(brightness)
    is_shuffled = np.count_nonzero(np.diff(star)) > max(len(star) / 2, 2 * star.max(initial=0))
    if not is_shuffled or is_measured.sum() < _FEWEST or len(np.unique(axis)) < 0.9 * len(axis):
        return None
    # In one star, points that are next in time are at least as alike as points that are next under one id.
    by_time = np.flatnonzero(is_measured)[np.argsort(axis[is_measured])]
    by_star = by_time[np.argsort(star[by_time], kind="stable")]
    together, apart = (np.abs(np.diff(brightness[rows])).mean() for rows in (by_time, by_star))
    return "values that do not part the points into stars" if together < 1.1 * apart else None


def fitting(table: Table, role: str) -> Callable[[str], bool]:
    """Return a test of whether a column's values fit a role, for choosing among the columns that are named for it."""

    def fits(column: str) -> bool:
        try:
            match role:
                case "time":
                    return not against_time(table.days(column))
                case "phase":
                    return not against_phase(table.numbers(column))
                case "mag":
                    return not against_mag(table.numbers(column))
                case "flux" | "period":
                    return not np.isnan(table.numbers(column)).all()
                case "id":  # One that numbers the points names no star, and `source` may name the survey.
                    if table.is_list(column) or plain(column) == "source":
                        return False
                    return any(map(table.is_list, table.columns)) or distinct(column) < len(table.cells(column))
                case "band":  # A name says more than a code.
                    return distinct(column) <= 64 and not table.texts(column)[:1].to_pylist()[0].isdecimal()
        except (ValueError, IndexError, NotImplementedError):
            return False
        return True

    def distinct(column: str) -> int:
        return pc.count_distinct(table.cells(column)).as_py()

    return fits
