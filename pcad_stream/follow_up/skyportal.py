"""Sending a star to SkyPortal, or to Fritz, which is built on it."""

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

# Points are sent as fluxes, since with magnitudes SkyPortal demands a limit for each point, which we do not know.
_ZERO_POINT = 23.9  # The zero point of SkyPortal's own fluxes.


def send(star: Dossier, config: settings.FollowUp) -> str:
    """Send a star, and return the address of its source's page. All is checked before anything is written."""
    client = ApiClient("SkyPortal", config.skyportal_url or "", "token", config.token_for("skyportal"))

    def ask(method: str, path: str, **content: Any) -> Any:
        return client(method, f"/api/{path}", **content).get("data")

    if config.skyportal_instrument_id is None:
        raise UserError("SkyPortal needs the instrument of the points: set PCAD_SKYPORTAL_INSTRUMENT_ID")
    instrument_filters = ask("GET", f"instrument/{config.skyportal_instrument_id}")["filters"]
    filters = {band: _filter_for(band, instrument_filters) for band in set(star.bands)}
    name = re.sub(r"[^A-Za-z0-9_;:+.-]|^\.+$", "_", star.name)
    source, groups = (
        f"sources/{quote(name, safe='')}",
        {"group_ids": ids} if (ids := config.skyportal_group_ids) else {},
    )
    try:
        existing = ask("GET", source)
    except RequestRefused as refusal:
        if refusal.status not in (400, 404):
            raise
        existing = {}
    if (
        existing.get("ra") is not None
        and arcseconds_between((star.ra, star.dec), (existing["ra"], existing["dec"])) > SAME_STAR_ARCSECONDS
    ):
        raise UserError(f"SkyPortal has another star called {name}, at {existing['ra']:.5f} {existing['dec']:+.5f}")
    if not existing:
        ask(
            "POST",
            "sources",
            json={"id": name, "ra": star.ra, "dec": star.dec, "origin": ORIGIN, "varstar": True} | groups,
        )
    flux = 10 ** (0.4 * (_ZERO_POINT - np.array(star.mag)))
    points = {"mjd": star.mjd, "filter": [filters[band] for band in star.bands], "flux": flux.tolist()}
    points["fluxerr"] = (flux * star.err / MAGNITUDES_A_FRACTION).tolist()
    shared = {"obj_id": name, "instrument_id": config.skyportal_instrument_id, "zp": _ZERO_POINT, "magsys": "ab"}
    ask("PUT", "photometry", json=shared | points | {"origin": ORIGIN} | groups)  # Unlike POST, PUT skips repeats.
    facts = {key: value for key, value in star.facts.items() if isinstance(value, str) or math.isfinite(value)}
    annotation_ids = [
        annotation["id"] for annotation in ask("GET", f"{source}/annotations") if annotation["origin"] == ORIGIN
    ]
    if annotation_ids:
        ask("PUT", f"{source}/annotations/{annotation_ids[0]}", json={"data": facts})
    else:
        ask("POST", f"{source}/annotations", json={"origin": ORIGIN, "data": facts} | groups)
    return f"{client.url}/source/{quote(name, safe='')}"


def _filter_for(band: str, filters: list[str]) -> str:
    """Return the instrument's filter for a band: the one of that name, or else one that ends with it, as ztfg does."""
    matches = [name for name in filters if name == band] or [name for name in filters if name.endswith(band.lower())]
    if len(matches) != 1:
        which = f"band {band!r} is" if band else "the points name no band, and so are"
        raise UserError(f"{which} not plainly one of the instrument's filters at SkyPortal: {', '.join(filters)}")
    return matches[0]
