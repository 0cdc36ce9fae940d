"""What a notification says. Chat services read markup, mentions and links into plain text, so users' is disarmed."""

import re
from datetime import UTC, datetime

from pcad_stream.formats.records import Alert
from pcad_stream.method.points.event import Event
from pcad_stream.method.population.new_kind import NewKind
from pcad_stream.reporting.alert_text import (
    event_for,
    hint_for,
    kind_for,
    links_for,
    model_note,
    new_kind_for,
    reason_for,
)

_LONGEST = 80
_TO_FULL_WIDTH = 0xFEE0  # From an ASCII sign to its twin, which no service gives a meaning.
_DOTTED_NUMBERS = re.compile(r"\d\.\d+\.\d")


def inert(text: str) -> str:
    """Return text that looks the same but holds no markup.

    Only letters, digits, spaces, signs and a number's point are kept.
    """
    text = text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"
    may_be_an_address = _DOTTED_NUMBERS.search(text)

    def twin(match: re.Match[str]) -> str:
        sign, at = match[0], match.start()
        if sign == ".":  # Even its full-width twin can be part of a host's name.
            is_decimal = text[at - 1 : at].isdigit() and text[at + 1 : at + 2].isdigit()
            return sign if is_decimal and not may_be_an_address else "·"
        return chr(ord(sign) + _TO_FULL_WIDTH) if "!" <= sign <= "~" else "\N{REPLACEMENT CHARACTER}"

    return re.sub(r"[^\w +…-]|_", twin, text)


def entry(alert: Alert, more: int = 0, resembled: tuple[str, str] | None = None) -> str:
    """Return the paragraph for one alert, of whose family `more` were left out.

    Users' text never begins a line, where a sign could make a list.
    """
    facts = [
        f"Star {inert(alert.id)}",
        alert.band and f"band {inert(alert.band)}",
        alert.bands and f"bands {', '.join(map(inert, alert.bands))}",
        alert.population != "default" and f"in {inert(alert.population)}",
        alert.period and f"period {alert.period:.6g} d",
        f"p = {alert.p_value:.2g}",
        alert.interest is not None and f"interest {alert.interest:.2f}",
    ]
    known = ", ".join(inert(text) for text in (alert.known_name, alert.known_type) if text)
    lines = [
        ", ".join(fact for fact in facts if isinstance(fact, str) and fact),
        known and f"Known as {known}",
        alert.family
        and f"Family: {', '.join(map(inert, alert.family.split(', ', 3)))}"
        + bool(more) * f", and {more:,} more like it",
        resembled and f"{resembled[1]} are {inert(resembled[0])}",
        f"{reason_for(alert)} {hint_for(alert)}".strip(),
        kind_for(alert, inert),
        model_note(alert.model_version),
        *(f"{name} {link}" for name, link in links_for(alert).items()),
    ]
    return "\n".join(filter(None, lines))


def instrument_event(population: str, event: Event) -> str:
    return _in(population) + event_for(event, inert)


def new_kind(population: str, kind: NewKind) -> str:
    return _in(population) + new_kind_for(kind, inert)


def _in(population: str) -> str:
    return "" if population == "default" else f"In {inert(population)}: "


def urgent_title(count: int) -> str:
    return "pcad: a very strange star" if count == 1 else f"pcad: {count} very strange stars"


def digest_title(sent: int, left_out: int, now: float) -> str:
    return f"pcad: {sent} of {sent + left_out:,} new alerts, {datetime.fromtimestamp(now, UTC):%Y-%m-%d %H:%M} UTC"


def ending(left_out: int, reached_cap: int | None) -> str:
    if not left_out:
        return ""
    cause = f", as tonight's cap of {reached_cap} is reached" if reached_cap else ""
    return (
        f"{left_out:,} {'alert was' if left_out == 1 else 'alerts were'} left out{cause}. Run pcad review to see all."
    )
