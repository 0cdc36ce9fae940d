"""Which of the source's topics are read, and as which consumer group."""

import re
import secrets

from pcad_stream import settings
from pcad_stream.errors import UserError
from pcad_stream.feeds.recognise import chosen_layout
from pcad_stream.store.connection import Client, prefix


def topic_pattern(config: settings.Ingest) -> str:
    """Return a regular expression for the source topics to read."""
    pattern = config.source_topics or chosen_layout(config).topics
    if not pattern:
        raise UserError(f"{config.feed} has a topic for each filter: name yours in PCAD_SOURCE_TOPICS")
    return re.sub(r"\s*,\s*(?![^{]*\})", "|", pattern)  # No topic's name has a comma, so commas make a list.


def default_group(client: Client, config: settings.Ingest, username: str | None) -> str:
    survey = chosen_layout(config).survey.name
    group = f"pcad-ingest.{survey}"
    if username and (config.feed, survey) != ("survey", "ztf"):  # Rubin and Babamul require this prefix.
        return f"{username}-{group}"
    if config.feed == "survey":
        return group
    # On a public broker, two sites in one group would each get half of the alerts, and never know.
    key = prefix(survey) + "site"
    client.set(key, secrets.token_hex(6), nx=True)
    return f"{group}.{client.get(key).decode()}"
