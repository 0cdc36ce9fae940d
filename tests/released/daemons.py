"""Running the daemons on a release's samples, the same way for the recorder and for the tests."""

import secrets

from stack.site import until


def work(site, messages):
    """Returns the worker, still running, and its records. Every scored curve alerts, unless it is cooling down."""
    site.send(messages, site.settings["input_topics"])
    worker = site.worker(alert_rate=1, group_id="")
    until(lambda: worker.metric("pcad_curves_total") == len(messages))
    records = {
        "scores": {score["id"]: score for score in site.read(site.settings["scores_topic"])},
        "alerts": {alert["id"]: alert for alert in site.read(site.settings["alerts_topic"])},
        "dead_letters": site.read(site.settings["dead_letters_topic"]),
    }
    return worker, records


def train(site):
    """Returns the trainer, still running, once it has trained."""
    # Training may change between releases, so how well the new model fits must not decide whether it is published.
    trainer = site.start("pcad-trainer", train_interval_seconds=5, k=4, max_misfit_ratio=100)
    until(lambda: trainer.metric("pcad_trainings_total"))
    return trainer


def ingest(site, run, release, packets):
    """Returns the ingest process, still running, and the curves that it emitted."""
    source, curves = (f"{role}-{secrets.token_hex(4)}" for role in ("survey", "ingested"))
    run("topics", "create", "--partitions", 1, "--input-topics", f"{source},{curves}")
    site.send(packets, source)
    daemon = site.start(
        "pcad",
        "ingest",
        catalog=release.folder / "catalog.csv",
        source_kafka_bootstrap_servers=site.settings["kafka_bootstrap_servers"],
        source_topics=source,
        curves_topic=curves,
        bands="g",
        group_id="",
        batch_size=1,  # So that each packet alone decides whether a curve is due.
    )
    until(lambda: daemon.metric("pcad_ingest_packets_total") == len(packets))
    return daemon, site.read(curves)
