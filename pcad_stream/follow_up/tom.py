"""Sending a star to a Target and Observation Manager (TOM) that is built on TOM Toolkit."""

import csv
import hashlib
import io

from pcad_stream import settings
from pcad_stream.follow_up.api_client import ApiClient
from pcad_stream.follow_up.dossier import ORIGIN, Dossier

_SAME_STAR_DEGREES = 2 / 3600


def send(star: Dossier, config: settings.FollowUp) -> str:
    """Send a star, and return its target's address. A target at its position is the same star, whatever its name."""
    ask = ApiClient("the TOM", config.tom_url or "", "Token", config.token_for("tom"))
    near = ask("GET", "/api/targets/", params={"cone_search": f"{star.ra},{star.dec},{_SAME_STAR_DEGREES}"})["results"]
    target = next((match for match in near if match["name"] == star.name), next(iter(near), None))
    extras = {f"{ORIGIN}_{name}": str(value) for name, value in star.facts.items()}
    if target is None:
        place = {"name": star.name, "type": "SIDEREAL", "ra": star.ra, "dec": star.dec}
        target = ask("POST", "/api/targets/", json=place | {"targetextra_set": [], "aliases": [], "groups": []})
    ids = {extra["key"]: {"id": extra["id"]} for extra in target.get("targetextra_set", ())}
    changes = [ids.get(key, {}) | {"key": key, "value": value} for key, value in extras.items()]
    ask("PATCH", f"/api/targets/{target['id']}/", json={"targetextra_set": changes})
    points = _as_csv(star)
    # The TOM takes only one product of each id, so an id made from the points keeps them from being added twice.
    product = f"{ORIGIN}-{target['id']}-{hashlib.sha256(points.encode()).hexdigest()[:12]}"
    fields = {"target": target["id"], "data_product_type": "photometry", "product_id": product}
    ask("POST", "/api/dataproducts/", data=fields, files={"file": (f"{product}.csv", points, "text/csv")})
    return f"{ask.url}/targets/{target['id']}/"


def _as_csv(star: Dossier) -> str:
    file, bands = io.StringIO(), (band or "unknown" for band in star.bands)
    csv.writer(file).writerows(
        [("time", "filter", "magnitude", "error"), *zip(star.mjd, bands, star.mag, star.err, strict=True)]
    )
    return file.getvalue()
