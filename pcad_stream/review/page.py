"""One HTML page that needs no network. Users' text reaches it only as JSON, and the script shows that only as text."""

import base64
import hashlib
from collections.abc import Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import msgspec
import numpy as np

from pcad_stream.formats.atomic import replacing
from pcad_stream.formats.mark import Portrait
from pcad_stream.formats.records import Alert
from pcad_stream.judging.families import KnownTypes
from pcad_stream.judging.levelling import levelled
from pcad_stream.judging.words import event_for, hint_for, known_as, links_for, reason_for
from pcad_stream.review.findings import BINS_A_DECADE, Findings

Clusters = dict[tuple[Any, Any], dict[str, Any]]  # By a model's version and the cluster's number.
FEW_OF_A_FAMILY = 3  # The rest wait behind a button.
_SCRIPTS = ("plots.js", "star.js", "words.js", "card.js", "large.js", "gallery.js")
_OF_A_CORRECTION = ("id", "band", "given_period", "period", "p_value")


def write_page(
    path: Path,
    title: str,
    findings: Findings,
    stars: Sequence[tuple[Alert, bool]],
    population: str = "stars scored",
    known_types: KnownTypes | None = None,
) -> None:
    """`stars` pairs each candidate with whether it alerted. `population` says what the distribution is of."""
    clusters = clusters_of(findings, [alert for alert, _ in stars])
    index = {key: n for n, key in enumerate(clusters)}
    cards, known_types = [], known_types or KnownTypes.of(alert for alert, _ in stars)
    for alert, alerted in sorted(stars, key=lambda star: star[0].p_value or 0):
        cards.append(card_of(alert, alerted, index[alert.model_version, alert.cluster], known_types))
        with suppress(ValueError):
            cards[-1]["portrait"] = Portrait.of_alert(alert).as_text()
    page = render(overview(title, findings, clusters, population) | {"stars": cards}, "offline.js")
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")


def render(data: dict[str, Any], source: str) -> str:
    """`source` is the script that says where the stars come from and where the marks go."""
    script = "\n".join(map(_asset, (*_SCRIPTS, source)))
    return Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        may_reach="'none'" if source == "offline.js" else "'self'",
        data=msgspec.json.encode(data).decode().replace("<", "\\u003c"),
    )


def overview(title: str, findings: Findings, clusters: Clusters, population: str) -> dict[str, Any]:
    return {
        "title": title,
        "population": population,
        "alertRate": findings.rule.alert_rate,
        "alerts": findings.alerts,
        "corrected": findings.corrected,
        "corrections": [{name: getattr(score, name) for name in _OF_A_CORRECTION} for score in findings.corrections],
        "events": [
            event_for(event) for own in findings.models.values() for event in own.preparation.instrument_events()
        ],
        "fewOfAFamily": FEW_OF_A_FAMILY,
        "binsADecade": BINS_A_DECADE,
        "histogram": findings.histogram.tolist(),
        "background": [[float(f"{value:.4g}") for value in point[1:]] for point in findings.background],
        "clusters": list(clusters.values()),
    }


def clusters_of(findings: Findings, alerts: Sequence[Alert]) -> Clusters:
    clusters: Clusters = {}
    for version, model in findings.models.items():
        for n, (centroid, share) in enumerate(zip(model.centroids, model.weights.tolist(), strict=True)):
            clusters[version, n] = {"shape": centroid.astype(float).round(4).tolist(), "share": share}
    for alert in alerts:  # An alert carries its centroid, so a model that is gone is no obstacle.
        clusters.setdefault((alert.model_version, alert.cluster), {"shape": alert.centroid, "share": None})
    several = len({version for version, _ in clusters}) > 1
    for (version, n), cluster in clusters.items():
        bands = findings.models[version].bands if version in findings.models else ()
        cluster["name"] = f"Cluster {n}" + (f" · {' '.join(bands)} {version[:6]}" if several else "")
    return clusters


def card_of(alert: Alert, alerted: bool, cluster: int | None, known_types: KnownTypes) -> dict[str, Any]:
    star = msgspec.to_builtins(alert)
    del star["centroid"]
    star["points"]["brightness"] = levelled(alert)
    star["meta"] = None if alert.meta is None else msgspec.json.encode(alert.meta).decode()  # Keeps 64-bit numbers.
    words = {
        "reason": reason_for(alert),
        "advice": hint_for(alert),
        "known": known_as(alert),
        "resembles": (resembled := known_types.resembled_by(alert)) and "{} ({})".format(*resembled),
        "links": links_for(alert),
    }
    return star | words | {"alerted": alerted, "group": cluster, "curve": np.round(alert.curve, 3).tolist()}


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
