"""The pipelines of Kepler, K2 and TESS, by their products as MAST serves them.

Where one also gives a flux that is flattened for transit searches, the plain one is taken: flattening removes a star's
own variability.
"""

from pcad_stream.readers.archives.archive import Archive, Columns, described, with_columns
from pcad_stream.readers.archives.layout import ColumnLayout, error_of, is_set, matches

_QUALITY = dict.fromkeys(("quality", "sapquality"), is_set)


def _pipeline(name: str, tells: str, flux: str, err: str | None, flags: dict = _QUALITY) -> Archive:
    return described(name, tells, flux=flux, err=err, flags=flags)


# Stitching normalises `flux` alone, so the pipeline's own columns jump between sectors.
LIGHTKURVE = _pipeline("lightkurve", "time flux sapflux|pdcsapflux|kspsapflux|detflux", "flux", "fluxerr")
QLP = _pipeline("qlp", "time sapflux kspsapflux|detflux", "sapflux", None)
TGLC = _pipeline(
    "tglc",
    "time apertureflux|psfflux calaperflux|calpsfflux|tglcflags",
    "apertureflux psfflux",
    None,
    dict.fromkeys(("tessflags", "tglcflags"), is_set),
)
ELEANOR = _pipeline("eleanor", "time rawflux corrflux", "corrflux", "fluxerr")
K2SFF = _pipeline("k2sff", "t fraw fcor", "fcor", None, {"moving": is_set})
# These two as lightkurve reads them. TASOC's corrected flux is in parts per million about zero.
TASOC = _pipeline("tasoc", "time fluxraw fluxcorr quality", "flux fluxraw", "fluxerr fluxrawerr")
CDIPS = described("cdips", "tmidbjd irm1", time="tmidbjd", mag="irm1", err="ire1", flags={"irq1": matches("^[^G]")})


def _spoc(columns: Columns) -> list[ColumnLayout]:
    layout = columns.layout(flux="pdcsapflux sapflux kspsapflux detflux", flags=_QUALITY)
    if error := error_of(layout.columns["flux"], columns.names):
        layout.columns["err"] = error
    return [layout]


SPOC = Archive("kepler-tess", with_columns("pdcsapflux|sapflux|kspsapflux|detflux"), _spoc)
