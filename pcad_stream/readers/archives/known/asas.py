"""ASAS-3, by the description at the top of its downloads; and ASAS-SN, by its Sky Patrol exports."""

import re

import numpy as np

from pcad_stream.readers.archives.archive import Archive, Columns, with_columns, with_line
from pcad_stream.readers.archives.layout import ColumnLayout, is_set, matches
from pcad_stream.readers.tables.table import Table

_NAMES = ["HJD", *(f"{kind}_{aperture}" for kind in ("MAG", "MER") for aperture in range(5)), "GRADE"]
_SAME_STAR_DEGREES = 20 / 3600  # Its pixels are 15 arcseconds wide.
_FAINTEST_FOR_APERTURE = (99, 12, 11, 10, 9)  # A brighter star needs a wider one.


def _parse_datasets(text: str) -> Table:
    """Parse ASAS-3's datasets.

    Each field that saw the star gives one, with its own order of columns, and some are a neighbour's.
    """
    rows: list[list[str]] = []
    stars: list[tuple[str, float, float]] = []
    order = _NAMES
    for block in re.split(r"^#ndata=", text, flags=re.M):
        given = dict(re.findall(r"^#(\w+)= *(\S+)", block, re.M))
        star = _star_of(given, stars)
        for line in block.splitlines():
            cells = line.lstrip("# ").split()
            if cells[:1] == ["HJD"] and "GRADE" in cells:
                order = cells
            elif len(cells) >= len(_NAMES) and not line.startswith("#"):
                by_name = dict(zip(order, cells, strict=False))
                rows.append([*(by_name.get(name, "") for name in _NAMES), *map(str, star)])
    return Table.of_rows([*_NAMES, "desig", "ra", "dec"], rows)


def _star_of(given: dict[str, str], stars: list[tuple[str, float, float]]) -> tuple[str, float, float]:
    hours, dec = (float(given.get(name) or given.get(f"c{name}", "nan")) for name in ("ra", "dec"))
    ra = 15 * hours
    for star in stars:
        if np.hypot((star[1] - ra) * np.cos(np.radians(dec)), star[2] - dec) < _SAME_STAR_DEGREES:
            return star
    stars.append((given.get("desig", ""), ra, dec))
    return stars[-1]


def _asas_3(columns: Columns) -> list[ColumnLayout]:
    seen = columns.table.numbers(columns["mag2"])
    typical = np.median(seen[seen < 29]) if (seen < 29).any() else 20
    aperture = sum(typical < faintest for faintest in _FAINTEST_FOR_APERTURE) - 1
    has_name = columns.has("desig") and matches(".")(columns.table, columns["desig"]).all()
    name, flags = "desig" if has_name else None, {"grade": matches("^[CDF]")}
    return [columns.layout(id=name, mag=f"mag{aperture}", err=f"mer{aperture}", in_band="V", flags=flags)]


def _asas_sn(columns: Columns) -> list[ColumnLayout]:
    layout = columns.layout(mag="mag", err="magerr magerror", flags={"quality": is_set})
    if "band" not in layout.columns and columns.has("camera|cam"):
        camera = "camera" if columns.has("camera") else "cam"
        is_v, is_g = (matches(pattern)(columns.table, columns[camera]) for pattern in ("^b[a-h]$", "^b[i-zA-Z]$"))
        if is_v.any() and is_g.any():  # Older files tell V from g only by the camera.
            layout.columns["band"] = columns.add(f"band of {columns[camera]}", np.where(is_g, "g", "V"), camera)
    return [layout]


ASAS_3 = Archive(
    "asas-3",
    with_columns("hjd mag0 mag2 mer0"),
    _asas_3,
    with_line("#(ndata=|dataset=| The All Sky Automated Survey Data)"),
    _parse_datasets,
)
ASAS_SN = Archive("asas-sn", with_columns("hjd|jd mag magerr|magerror flux camera|cam|asassnid"), _asas_sn)
