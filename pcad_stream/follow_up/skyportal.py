"""SkyPortal, and Fritz, which is built on it."""

import math
import re
from typing import Any
from urllib.parse import quote

import numpy as np

from pcad_stream import settings
from pcad_stream.errors import UserError
from pcad_stream.follow_up.api_client import ApiClient, RequestRefused
from pcad_stream.follow_up.dossier import ORIGIN, Dossier
from pcad_stream.readers.catalogs.matching import SAME_STAR_ARCSECONDS, arcseconds_between
from pcad_stream.units import MAGNITUDES_A_FRACTION

_ZERO_POINT = (
    23.9  # That of its own fluxes. In magnitudes it would demand a limit for each point, which we do not know.
)


def send(star: Dossier, config: settings.FollowUp) -> str:
    """Returns the source's address. All is checked before anything is written."""
    client = ApiClient("SkyPortal", config.skyportal_url or "", "token", config.token_for("skyportal"))

    def ask(method: str, path: str, **content: Any) -> Any:
        return client(method, f"/api/{path}", **content).get("data")

    if config.skyportal_instrument_id is None:
        raise UserError("SkyPortal needs the instrument of the points: set PCAD_SKYPORTAL_INSTRUMENT_ID")
    known = ask("GET", f"instrument/{config.skyportal_instrument_id}")["filters"]
    filters = {band: _filter_for(band, known) for band in set(star.bands)}
    name = re.sub(r"[^A-Za-z0-9_;:+.-]|^\.+$", "_", star.name)
    source, groups = (
        f"sources/{quote(name, safe='')}",
        {"group_ids": ids} if (ids := config.skyportal_group_ids) else {},
    )
    try:
        there = ask("GET", source)
    except RequestRefused as refusal:
        if refusal.status not in (400, 404):
            raise
        there = {}
    if (
        there.get("ra") is not None
        and arcseconds_between((star.ra, star.dec), (there["ra"], there["dec"])) > SAME_STAR_ARCSECONDS
    ):
        raise UserError(f"SkyPortal has another star called {name}, at {there['ra']:.5f} {there['dec']:+.5f}")
    if not there:
        ask(
            "POST",
            "sources",
            json={"id": name, "ra": star.ra, "dec": star.dec, "origin": ORIGIN, "varstar": True} | groups,
        )
    flux = 10 ** (0.4 * (_ZERO_POINT - np.array(star.mag)))
    points = {"mjd": star.mjd, "filter": [filters[band] for band in star.bands], "flux": flux.tolist()}
    points["fluxerr"] = (flux * star.err / MAGNITUDES_A_FRACTION).tolist()
    shared = {"obj_id": name, "instrument_id": config.skyportal_instrument_id, "zp": _ZERO_POINT, "magsys": "ab"}
    ask("PUT", "photometry", json=shared | points | {"origin": ORIGIN} | groups)  # Unlike POST, it passes over repeats.
    facts = {key: value for key, value in star.facts.items() if isinstance(value, str) or math.isfinite(value)}
    ours = [own["id"] for own in ask("GET", f"{source}/annotations") if own["origin"] == ORIGIN]
    if ours:
        ask("PUT", f"{source}/annotations/{ours[0]}", json={"data": facts})
    else:
        ask("POST", f"{source}/annotations", json={"origin": ORIGIN, "data": facts} | groups)
    return f"{client.url}/source/{quote(name, safe='')}"


def _filter_for(band: str, known: list[str]) -> str:
    """The instrument's name for a band ends with ours, as ztfg does with g."""
    fitting = [name for name in known if name == band] or [name for name in known if name.endswith(band.lower())]
    if len(fitting) != 1:
        which = f"band {band!r} is" if band else "the points name no band, and so are"
        raise UserError(f"{which} not plainly one of the instrument's filters at SkyPortal: {', '.join(known)}")
    return fitting[0]
