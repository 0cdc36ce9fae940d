"""Users' text in a CSV file, where a spreadsheet would run anything that looks like a formula."""

import re

# Text that already begins with the apostrophe gets another, so that `restored` is exact.
FORMULA = r"'*([\t\r]|\s*[=+\-@])"
# A signed number followed by plain words, as in "-0.3 mag", cannot be a formula.
MEASUREMENT = r"[+-]\d+(\.\d+)?( [A-Za-z][A-Za-z0-9.,;]*)+"
_FORMULA, _MEASUREMENT = re.compile(FORMULA), re.compile(MEASUREMENT)


def disarmed(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return "'" + text if _FORMULA.match(text) and not _MEASUREMENT.fullmatch(text) else text


def restored(cell: str) -> str:
    """Remove the apostrophe that `disarmed` added, if any."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
