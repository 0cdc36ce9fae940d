"""The usual names of columns, best first, in lower case with only letters and digits."""

import re
from functools import lru_cache

_MAG_ERRORS = (
    "magerr magerror emag sigmamag magsigma magunc magnitudeerror magnitudeerr magnitudeuncertainty dmag errmag"
)
_ANY_ERRORS = "err error errors uncertainty sigma unc"
NAMES = {
    role: tuple(names.split())
    for role, names in {
        "id": "id objectid oid objid sourceid starid diaobjectid asassnid targetid ticid kepid snid starname "
        "objectname sourcename name object star target source designation masterid inputid num",
        "time": "bjd bjdtdb hjd hjdutc jdhel hmjd bmjd btjd bkjd timeoriginal time mjd jd jdutc midpointmjdtai obsmjd "
        "mjdobs obstime transittime juliandate dateobs datetime date timestamp timebinstart t epoch",
        "phase": "phase",
        "mag": "mag magnitude mags psfmag magauto transitmag averagemag m",
        "flux": "scienceflux flux psfflux transitflux fluxes fluxcal correctedflux normalizedflux relativeflux "
        "relflux relfluxt1 counts",
        "mag_err": f"{_MAG_ERRORS} psfmagerr magerrauto merr dm {_ANY_ERRORS}",
        "flux_err": f"fluxerr fluxerror eflux sigmaflux fluxunc dflux ferr errflux relfluxerrt1 {_ANY_ERRORS}",
        "values": "values",
        "band": "band filter filtercode passband bandpass photfilter bandname filtername filterid fid flt filt",
        "period": "period per perioddays periodd p pf p1 logp logper logperiod",
        "ra": "ra radeg objra raj2000 raicrs meanra",
        "dec": "dec decl decdeg objdec dej2000 decj2000 deicrs dedeg meandec",
        "meta": "meta",
    }.items()
}
# In a table of no known archive, a point is bad if any of these is set.
FLAGS = frozenset(
    "catflags quality sapquality qualityflag flag flags bad blend grade validationflag dubious "
    "saturated rejectedbyphotometry rejectedbyvariability".split()
)
# The points of each of these may be at a level of their own.
SEGMENTS = ("sector", "quarter", "campaign", "session", "sessionid", "field", "fieldid")
LIMITS = frozenset("upperlimit isupperlimit islimit fainterthan lmag".split())
GOOD_MARKS = {"grade": ("a", "b"), "validationflag": ("v", "z", "u", "g", "p"), "quality": ("g",)}
BANDS = ("bp", "rp", "w1", "w2", "u", "g", "r", "i", "z", "y", "b", "v", "j", "h", "k")
# As in period_hours. A bare h after any other name is a band.
UNIT_SUFFIX = re.compile(r"(?:(?<=^p)|(?<=^per)|(?<=^period)|(?<=^time)(?![_ ]h$))[_ ](h|hrs?|hours|min|s|sec)$", re.I)
OF_A_STAR = frozenset(name for role in ("id", "period", "ra", "dec") for name in NAMES[role])
_KNOWN = FLAGS.union(*NAMES.values())


@lru_cache(4096)
def plain(name: str) -> str:
    """Return a name without its case, punctuation, unit, a prefix like Fink's i:, or an offset like HJD-2450000."""
    name = UNIT_SUFFIX.sub("", name)
    return re.sub(r"^[a-z]:|[(\[].*|\s*-\s*(2\d{6}|[45]\d{4})(\.\d+)?$|[\W_]", "", name.lower())


def is_known(name: str) -> bool:
    return plain(name) in _KNOWN or any(without_band(plain(name), band) in _KNOWN for band in BANDS)


def is_time(name: str) -> bool:
    return plain(name) in NAMES["time"]


def is_brightness(name: str) -> bool:
    """Return whether a name may be a brightness's. It is loose, and tells a list of points from one of limits."""
    return plain(name) in (*NAMES["mag"], *NAMES["flux"]) or bool(re.search("^(?!.*lim).*(mag|flux)", name, re.I))


def without_band(name: str, band: str) -> str | None:
    """Return what a column of one band holds, or None: gmag, magg and g are all mag."""
    if name == band:
        return "mag"
    if name in (f"e{band}mag", f"e{band}"):
        return "emag"
    if name in _KNOWN:
        return None
    return name[len(band) :] if name.startswith(band) else name[: -len(band)] if name.endswith(band) else None
