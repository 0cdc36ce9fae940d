"""What a site that discovers has stored of each star."""

import msgspec

from pcad_stream import settings
from pcad_stream.store.counterparts import Counterparts
from pcad_stream.store.discoveries import Discoveries
from pcad_stream.store.history import SPREAD, Histories
from pcad_stream.store.places import Places


def of_stars(client):
    """Return, by each star's name, its points, its place, its counterpart and what its searches found."""
    config = settings.Ingest()
    histories = Histories(client, "ztf", config)
    points = {key.star: history.points.tolist() for key, history in histories.read([*histories.keys(SPREAD)]).items()}
    names = sorted(points)
    places = dict(zip(names, Places(client, "ztf", config).named(names), strict=True))
    facts = {
        "points": points,
        "place": places,
        "counterpart": Counterparts(client, "ztf", config).of(names),
        "searched": Discoveries(client, "ztf").found(names),
    }
    stars = {name: {kind: by_name[name] for kind, by_name in facts.items()} for name in names}
    return msgspec.json.decode(msgspec.json.encode(stars))
