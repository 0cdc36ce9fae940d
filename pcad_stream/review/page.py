"""One HTML page that needs no network. Users' text reaches it only as JSON, and the script shows that only as text."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import msgspec

from pcad_stream.formats.atomic import replacing
from pcad_stream.formats.spreadsheet import FORMULA, MEASUREMENT
from pcad_stream.reporting.alert_text import event_for, new_kind_for
from pcad_stream.review.cards import BriefAlert, Card, card_of, earlier_than, measurements_of
from pcad_stream.review.clusters import Clusters
from pcad_stream.review.mark_edit import MarkState
from pcad_stream.review.page_contents import BINS_A_DECADE, Candidate, PageContents
from pcad_stream.scoring.families import KnownTypes
from pcad_stream.scoring.marks import Marks

FEW_OF_A_FAMILY = 3  # The rest wait behind a button.
_SHARED = ("dom", "words", "plots", "star_plots", "edits", "list", "star", "population", "export", "start")
OFFLINE, SERVED = ("offline",), ("outbox", "served")  # The scripts that know where stars come from and marks go.
_OF_A_CORRECTION = ("id", "band", "given_period", "period", "p_value")


def write_page(
    path: Path,
    title: str,
    findings: PageContents,
    stars: Sequence[Candidate],
    population: str = "stars scored",
    known_types: KnownTypes | None = None,
    marks: Marks | None = None,
) -> None:
    """Write the offline page of these stars. `population` names the stars that its histogram counts."""
    alerts = [star.alert for star in stars]
    clusters = Clusters(findings.models.values(), alerts)
    cards = _cards(stars, clusters, known_types or KnownTypes.of(alerts))
    for card in cards:
        mark = (marks or Marks()).entry_of((card["band"], card["id"]))
        card |= msgspec.structs.asdict(MarkState.of(mark)) | {"marked_at": mark.marked_at if mark else ""}
    data = {"title": title, "population": population, "alerts": findings.alerts, "stars": cards}
    with replacing(path) as draft:
        draft.write_text(render(data | overview(findings, clusters), OFFLINE), encoding="utf-8")


def render(data: dict[str, Any], source: tuple[str, ...]) -> str:
    script = "\n".join(_asset(f"{name}.js") for name in (*_SHARED, *source))
    return Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        may_reach="'none'" if source == OFFLINE else "'self'",
        data=msgspec.json.encode(data).decode().replace("<", "\\u003c"),
    )


def overview(findings: PageContents, clusters: Clusters) -> dict[str, Any]:
    return {
        "alertRate": findings.rule.alert_rate,
        "corrected": findings.corrected,
        "corrections": [{name: getattr(score, name) for name in _OF_A_CORRECTION} for score in findings.corrections],
        "events": [
            event_for(event) for model in findings.models.values() for event in model.preparation.instrument_events()
        ],
        "groups": [
            {"words": new_kind_for(kind), "ids": kind.ids}
            for model in findings.models.values()
            for kind in model.engine.new_kinds
        ],
        "kinds": findings.kinds.table(clusters),
        "spreadsheet": [f"^{FORMULA}", f"^{MEASUREMENT}$"],
        "fewOfAFamily": FEW_OF_A_FAMILY,
        "binsADecade": BINS_A_DECADE,
        "histogram": findings.histogram.tolist(),
        "background": [[float(f"{value:.4g}") for value in point[1:]] for point in findings.background],
        "clusters": clusters.shown,
    }


def _cards(stars: Sequence[Candidate], clusters: Clusters, known_types: KnownTypes) -> list[Card]:
    """Return a card for each star and band, strangest first.

    A star's card is of its latest alert, and lists the others.
    """
    by_star: dict[object, list[Candidate]] = {}
    for star in sorted(stars, key=lambda star: (star.alert.alerted_at or "", -(star.alert.p_value or 0))):
        by_star.setdefault((star.alert.band, star.alert.id), []).append(star)
    cards: list[Card] = []
    for *others, (alert, alerted) in sorted(by_star.values(), key=lambda alerts: alerts[-1].alert.p_value or 0):
        card = card_of(alert, alerted, clusters.nearest(alert), known_types)
        card["earlier"] = earlier_than(alert.alerted_at or "", (BriefAlert.of(other.alert) for other in others))
        card["kind_of_star"] = clusters.kind_of(alert.star_type, card["group"])
        card["measurements"] = measurements_of(alert)
        cards.append(card)
    return cards


def _asset(name: str) -> str:
    return files(__package__).joinpath("static", name).read_text(encoding="utf-8")
