"""A Target and Observation Manager that is built on TOM Toolkit."""

import csv
import hashlib
import io

from pcad_stream import settings
from pcad_stream.follow_up.api_client import ApiClient
from pcad_stream.follow_up.dossier import ORIGIN, Dossier

_SAME_STAR_DEGREES = 2 / 3600


def send(star: Dossier, config: settings.FollowUp) -> str:
    """Returns the target's address. A target at the same position is the same star, whatever its name."""
    ask = ApiClient("the TOM", config.tom_url or "", "Token", config.token_for("tom"))
    near = ask("GET", "/api/targets/", params={"cone_search": f"{star.ra},{star.dec},{_SAME_STAR_DEGREES}"})["results"]
    target = next((own for own in near if own["name"] == star.name), next(iter(near), None))
    extras = {f"{ORIGIN}_{name}": str(value) for name, value in star.facts.items()}
    if target is None:
        place = {"name": star.name, "type": "SIDEREAL", "ra": star.ra, "dec": star.dec}
        target = ask("POST", "/api/targets/", json=place | {"targetextra_set": [], "aliases": [], "groups": []})
    ids = {own["key"]: {"id": own["id"]} for own in target.get("targetextra_set", ())}
    changes = [ids.get(key, {}) | {"key": key, "value": value} for key, value in extras.items()]
    ask("PATCH", f"/api/targets/{target['id']}/", json={"targetextra_set": changes})
    points = _as_csv(star)
    # The TOM takes no second product of one id.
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
