"""Gaia's epoch photometry, by the data model of DR3: a row a transit, or, as in DR2, a row a transit and band."""

from pcad_stream.readers.archives.archive import Archive, Columns
from pcad_stream.readers.archives.layout import ColumnLayout, is_set

# Only the fluxes have errors.
_WIDE = {"BP": ("bpobstime", "bpflux"), "RP": ("rpobstime", "rpflux"), "G": ("gtransittime", "gtransitflux")}
_REJECTED = dict.fromkeys(("rejectedbyphotometry", "rejectedbyvariability"), is_set)


def _layouts(columns: Columns) -> list[ColumnLayout]:
    if columns.has("band"):
        return [columns.layout(id="sourceid", flux="flux", err="fluxerror", flags=_REJECTED)]
    layouts = []
    for band, (time, flux) in _WIDE.items():
        of_band = dict.fromkeys((f"{kind}flag{band.lower()}reject" for kind in ("variability", "photometry")), is_set)
        if columns.has(flux):
            flags = _REJECTED | of_band
            layouts.append(columns.layout(time=time, flux=flux, err=f"{flux}error", in_band=band, flags=flags))
    return layouts


def _tells(columns: Columns) -> bool:
    return columns.has("gtransittime gtransitflux") or columns.has("transitid band flux fluxerror")


GAIA = Archive("gaia", _tells, _layouts)
