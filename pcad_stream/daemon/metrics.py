"""Every metric, with its meaning. Each also has a `population` label; no label ever holds a user's text."""

import threading
from collections.abc import Iterable
from typing import Any, NamedTuple

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)

disable_created_metrics()
_registering = threading.Lock()

P_VALUE_STEPS = (0.001, 0.01, 0.1, 0.5, 1.0)
TRAINING_RESULTS = ("published", "unchanged", "kept", "held", "rejected", "lease_lost", "failed")
_SECONDS = (0.001, 0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 300, 1800, 7200)


class Metric(NamedTuple):
    kind: type[Counter] | type[Gauge] | type[Histogram]
    name: str
    meaning: str
    label: str | None = None


CURVES = Metric(Counter, "pcad_curves_total", "Messages handled: scored, unscored or dead_lettered.", "outcome")
UNSCORED = Metric(Counter, "pcad_unscored_total", "Curves that could not be judged.", "reason")
LEFT_OUT = Metric(Counter, "pcad_bands_left_out_total", "Curves with a band that the joint model never saw.")
DROPPED = Metric(
    Counter, "pcad_points_dropped_total", "Points left out of curves: a sentinel such as 99, or repeated.", "cause"
)
CORRECTED = Metric(Counter, "pcad_periods_corrected_total", "Curves scored at another period than the given one.")
DEAD_LETTERS = Metric(Counter, "pcad_dead_letters_total", "Malformed messages.", "cause")
ALERTS = Metric(Counter, "pcad_alerts_total", "Alerts delivered, by their strongest reason.", "reason")
SUPPRESSED = Metric(
    Counter,
    "pcad_alerts_suppressed_total",
    "Alerts withheld because the star alerted lately, or is marked known or bogus.",
)
OVER_LIKE_RATE = Metric(
    Counter,
    "pcad_like_marked_left_out_total",
    "Alerts for stars like those marked interesting that PCAD_LIKE_RATE left out.",
)
MARKS = Metric(Gauge, "pcad_marks", "Stars marked interesting, known or bogus; and unreadable marks.", "mark")
HELD_BACK = Metric(
    Counter, "pcad_alerts_held_back_total", "Alerts withheld in a storm of alerts, and kept as dead letters."
)
LOST = Metric(Counter, "pcad_lost_messages_total", "Input that Kafka deleted before it was handled.")
SURGE = Metric(Gauge, "pcad_surge", "1 during an alert_storm, a dead_letter_run or a run of no_photometry.", "kind")
ALERT_RATE = Metric(Gauge, "pcad_alert_rate_ratio", "The alert rate that is set.")
LAG = Metric(Gauge, "pcad_consumer_lag_messages", "Messages not yet handled in this process's partitions.")
STAGE = Metric(Histogram, "pcad_stage_duration_seconds", "Time that a batch spends in each stage.", "stage")
LOOKS = Metric(
    Counter,
    "pcad_looks_total",
    "Curves scored (score), searched (second_look), tried at other periods (correct) or described (describe).",
    "stage",
)
LATENCY = Metric(Histogram, "pcad_latency_seconds", "From the timestamp of a batch's oldest message until it is done.")
HEARTBEAT = Metric(Gauge, "pcad_loop_timestamp_seconds", "When the main loop last turned.")
DEPENDENCY_UP = Metric(Gauge, "pcad_dependency_up", "1 if the last call to that service succeeded.", "dependency")
P_VALUES = Metric(
    Counter,
    "pcad_p_values_total",
    "Stars whose p_value is below the label's value, counted once an hour each. About that share should be.",
    "below",
)
CLUSTER_CURVES = Metric(
    Counter, "pcad_cluster_curves_total", "Stars nearest each centroid, counted once an hour each.", "cluster"
)
CLUSTER_SHARE = Metric(Gauge, "pcad_cluster_share_ratio", "The share of each cluster in training.", "cluster")
MODEL_INFO = Metric(Gauge, "pcad_model_info", "1 for the model that a worker is scoring with.", "version")
MODEL_LOADED = Metric(Gauge, "pcad_model_loaded", "1 once a worker has a model.")
MODEL_REFUSED = Metric(
    Gauge, "pcad_model_refused", "1 while the current model is corrupt, missing or a newer_version.", "cause"
)
MODEL_PUBLISHED = Metric(Gauge, "pcad_model_published_timestamp_seconds", "When the current model was published.")
MODEL_HELD = Metric(
    Gauge, "pcad_model_held", "1 while a rollback or an import with --hold keeps the trainer from publishing."
)
SENSITIVITY = Metric(
    Gauge, "pcad_model_sensitivity", "The share of planted oddities that the current model finds.", "kind"
)
SHARED_EVENTS = Metric(
    Gauge, "pcad_shared_events", "Shifts in brightness, shared by many stars, that a worker's model removes."
)
RESERVOIR = Metric(Gauge, "pcad_reservoir_stars", "Stars in the training sample.")
HEALED = Metric(
    Counter, "pcad_reservoir_healed_total", "Repairs of the training sample after Redis evicted a part of it."
)
REDIS_EVICTS = Metric(Gauge, "pcad_redis_may_evict", "1 if Redis's maxmemory-policy is known not to be noeviction.")
TRAININGS = Metric(Counter, "pcad_trainings_total", "Trainings by this process.", "result")
TRAINING_RESULT = Metric(Gauge, "pcad_last_training_result", "1 for how the last training ended.", "result")
TRAINING_TIME = Metric(Gauge, "pcad_last_training_timestamp_seconds", "When the last training ended.")
TRAINING_SECONDS = Metric(Gauge, "pcad_last_training_duration_seconds", "How long the last training took.")
PACKETS = Metric(
    Counter,
    "pcad_ingest_packets_total",
    "Survey alerts read: followed, unlisted, dead_lettered, or the reason for skipping them.",
    "outcome",
)
INGESTED = Metric(
    Counter, "pcad_ingest_curves_total", "Curves sent by ingest. Its population label is the survey's name.", "band"
)
INGESTED_BYTES = Metric(Counter, "pcad_ingest_bytes_total", "The size of the alerts that ingest has read.", "feed")
CATALOG_STARS = Metric(Gauge, "pcad_ingest_catalog_stars", "Stars in the catalogue that ingest follows.")
CATALOG_REFUSED = Metric(Gauge, "pcad_ingest_catalog_refused", "1 while the catalogue's file cannot be used.")
UNLISTED = Metric(
    Gauge,
    "pcad_ingest_unlisted_objects",
    "Objects in no catalogue whose histories are kept: unconfirmed or confirmed.",
    "state",
)
FORGOTTEN = Metric(
    Counter, "pcad_ingest_forgotten_total", "Objects forgotten, with their histories, for PCAD_DISCOVER_OBJECTS."
)
SEARCHES_ASKED = Metric(Counter, "pcad_ingest_searches_total", "Searches for a period that ingest has asked for.")
SEARCHES = Metric(
    Counter,
    "pcad_searches_total",
    "Searches: no_period, candidate, confirmed, refined, withdrawn, repeated or dead_lettered.",
    "outcome",
)
NOTIFIED = Metric(
    Counter, "pcad_notify_alerts_total", "Alerts sent or left_out, once for each address; or unreadable.", "outcome"
)

CATALOGUE = [metric for metric in list(globals().values()) if isinstance(metric, Metric)]


class Metrics:
    """One population's metrics. A series exists from the first time that it is asked for."""

    def __init__(self, population: str, beside: "Metrics | None" = None) -> None:
        self.registry: CollectorRegistry = beside.registry if beside else CollectorRegistry()
        self._families: dict[str, Any] = beside._families if beside else {}
        if not beside:
            ProcessCollector(registry=self.registry)
        self._population = population
        self._series: dict[tuple[str, str | None], Any] = {}

    def __call__(self, metric: Metric, label: str | None = None) -> Any:
        series = self._series.get((metric.name, label))
        if series is None:
            labels = (self._population, label) if metric.label else (self._population,)
            series = self._series[metric.name, label] = self._family(metric).labels(*labels)
        return series

    def start_at_zero(self, metric: Metric, labels: Iterable[str]) -> None:
        """Create the series for each label now, since a rate would otherwise miss each counter's first increase."""
        for label in labels:
            self(metric, label)

    def replace(self, metric: Metric, values: dict[str, float]) -> None:
        for label, value in values.items():
            self(metric, label).set(value)
        for name, stale in list(self._series):
            if name == metric.name and stale not in values:
                self._families[name].remove(self._population, stale)
                del self._series[name, stale]

    def _family(self, metric: Metric) -> Any:
        with _registering:
            if metric.name not in self._families:
                names = ["population", metric.label] if metric.label else ["population"]
                options: dict[str, Any] = {"buckets": _SECONDS} if metric.kind is Histogram else {}
                family = metric.kind(metric.name, metric.meaning, names, registry=self.registry, **options)
                self._families[metric.name] = family
            return self._families[metric.name]
