"""Giving a site its model."""

import redis

from pcad_stream.store.registry import Registry


def install(site, model):
    """As `pcad model import` does, without the seconds that it takes to start."""
    with redis.from_url(site.redis.url) as client:
        Registry(client, "default").install(model, hold=False)
