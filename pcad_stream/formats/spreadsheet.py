"""Users' text in a CSV file, where a spreadsheet would run anything that looks like a formula."""

import re

# Text that already begins with the apostrophe gets another, so that `restored` is exact.
FORMULA = r"'*([\t\r]|\s*[=+\-@])"
_FORMULA = re.compile(FORMULA)


def disarmed(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text


def restored(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
