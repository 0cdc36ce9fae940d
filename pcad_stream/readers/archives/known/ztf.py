"""ZTF: its data releases; its forced-photometry service; and tables of its alerts, as the brokers give them.

The last two measure only the change from a reference image, so the reference source is added back. From the alert
schema, and the header of the service's files.
"""

import re
from typing import Any

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.readers.archives.archive import Archive, Columns, with_columns, with_line
from pcad_stream.readers.archives.layout import UPPER_LIMIT, ColumnLayout, is_set, matches, where
from pcad_stream.readers.tables.columns import filled
from pcad_stream.readers.tables.table import Table
from pcad_stream.units import MAGNITUDES_A_FRACTION

_NO_REFERENCE = "no reference source", where(lambda distance: ~((distance >= 0) & (distance < 1.4)))
_BAD_CALIBRATION = 2**25  # In `infobitssci`.
# ALeRCE has added the reference to these.
_CORRECTED = {"magpsfcorr": "sigmapsfcorrext sigmapsfcorr", "magcorr": "emagcorrext emagcorr"}


def _flux(columns: Columns, name: str) -> Array:
    magnitude = columns.table.numbers(columns[name])
    return 10 ** (-0.4 * np.where((magnitude > 0) & (magnitude < 40), magnitude, np.nan))


def _add_whole(columns: Columns, reference: str, source: str, change: Array, error: Array) -> dict[str, Any]:
    """Add the whole star's magnitudes and errors, and return their roles.

    The reference's error is common to all, and left out.
    """
    total = _flux(columns, reference) + change
    total[total <= 0] = np.nan
    name = f"{columns[reference]}+{columns[source]}"
    mag = columns.add(name, -2.5 * np.log10(total), source)
    return {"mag": mag, "err": columns.add(f"error({name})", MAGNITUDES_A_FRACTION * error / total, source)}


def _forced(columns: Columns) -> list[ColumnLayout]:
    table, unit = columns.table, _flux(columns, "zpdiff")
    for fact, name in (("ra", r"R\.A\."), ("dec", r"Dec\.")):
        if found := re.search(rf"Requested input {name} = ([-+]?\d+\.?\d*)", table.preamble):
            table.facts[fact] = float(found[1])
    change, error = (table.numbers(columns[name]) for name in ("forcediffimflux", "forcediffimfluxunc"))
    change = np.where(change == -99999, np.nan, change)
    whole = _add_whole(columns, "nearestrefmag", "forcediffimflux", change * unit, error * unit)
    flags = {"procstatus": is_set, "infobitssci": where(lambda bits: bits >= _BAD_CALIBRATION)}
    return [columns.layout(flags=flags, faults={"dnearestrefsrc": _NO_REFERENCE}, **whole)]


def _alerts(columns: Columns) -> list[ColumnLayout]:
    if columns.has("ztfmagpsf"):  # ANTARES's, where `id` is the alert's.
        columns.drop_prefix("ztf")
        columns.names.pop("id", None)
    for mag, error in _CORRECTED.items():
        if columns.has(mag) and filled(columns.table, columns[mag]):
            return [columns.layout(mag=mag, err=error, flags={"dubious": is_set})]
    if not columns.has("magpsf magnr isdiffpos sigmapsf"):
        raise ValueError(
            "ZTF's magpsf is only the difference from a reference image: export magnr, isdiffpos and sigmapsf too."
            " Only if it is the whole star's here, say so with --mag-column"
        )
    table, signs = columns.table, columns["isdiffpos"]
    is_up, is_down = (matches(rf"(?i)^({words})$")(table, signs) for words in ("t|true|1", "f|false|0|-1"))
    change = _flux(columns, "magpsf") * np.select([is_up, is_down], [1, -1], np.nan)
    error = np.abs(change) * table.numbers(columns["sigmapsf"]) / MAGNITUDES_A_FRACTION
    whole = _add_whole(columns, "magnr", "magpsf", change, error)
    faults = {"tag": (UPPER_LIMIT, matches("upperlim")), "distnr": _NO_REFERENCE}
    return [columns.layout(flags={"tag": matches("badquality")}, faults=faults, **whole)]


def _release(columns: Columns) -> list[ColumnLayout]:
    return [columns.layout(mag="mag", err="magerr err", flags={"catflags": is_set})]


def _antares(columns: Columns) -> list[ColumnLayout]:
    columns.drop_prefix("ant")
    if not (columns.has("magcorrected") and filled(columns.table, columns["magcorrected"])):
        raise ValueError(
            "ant_mag is only the difference from a reference image, and there is no ant_mag_corrected."
            " Only if it is the whole star's here, say so with --mag-column"
        )
    return [columns.layout(id="locusid", time="mjd", mag="magcorrected", err="magerrcorrected", band_names={"R": "r"})]


def _parse_bulk(text: str) -> Table:
    """Parse the first releases' text, in which a line that begins with # describes the star whose points follow."""
    rows, star = [], [""] * 7
    for cells in filter(None, map(str.split, text.splitlines())):
        if cells[0] == "#":
            star = cells[1:]
        else:
            rows.append(star + cells)
    names = "objectid nepochs filterid fieldid rcid ra dec hmjd mag magerr clrcoeff catflags".split()
    if any(len(row) != len(names) for row in rows):
        raise ValueError("its rows are not those of ZTF's bulk files")
    return Table.of_rows(names, rows)


def _zubercal(columns: Columns) -> list[ColumnLayout]:
    """Read Zubercal.

    Its bulk files keep errors as whole numbers, in units of 0.0001 mag, and the band in their names.
    """
    errors, error = columns.table.numbers(columns["magerr"]), "magerr"
    if not (errors % 1 > 0).any():
        error = columns.add(f"{columns[error]}/10000", errors / 1e4, error)
    band = None if columns.has("band") else re.search(r"_([gri])$", columns.table.path.stem)
    return [columns.layout(mag="mag", err=error, in_band=band and band[1], flags={"info": is_set, "flag": is_set})]


def _are_alerts(columns: Columns) -> bool:
    is_alerces = columns.has("magcorr emagcorr|emagcorrext fid")
    return is_alerces or (columns.has("magpsf|magpsfcorr|ztfmagpsf") and not columns.has("mag"))


FORCED = Archive("ztf-forced", with_columns("jd forcediffimflux"), _forced)
ALERTS = Archive("ztf-alerts", _are_alerts, _alerts)
ANTARES = Archive("antares", with_columns("antmjd antmag|antmagcorrected"), _antares)
RELEASE = Archive("ztf", with_columns("mag catflags"), _release)
BULK = Archive("ztf-bulk", lambda columns: False, _release, with_line(r"# +\d{15,16}( +[-.\d]+){6}\s"), _parse_bulk)
ZUBERCAL = Archive("zubercal", with_columns("mjd mag magerr info flag rcid|rcidin|fieldid|objra"), _zubercal)
