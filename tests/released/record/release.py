"""Recording a release's files and public surface, and then its deployment."""

from contextlib import closing

from stack.kafka import KafkaCluster
from stack.site import Site
from tests.released.record import curves
from tests.released.record.chart_values import VALUE_SETS
from tests.released.record.deployment import record_deployment
from tests.released.record.files import write, write_binary, write_bytes
from tests.released.surface import api, chart, commands, generated, outputs, settings

_TRAINING_STARS = 600


def record(release, scratch):
    with KafkaCluster(scratch) as kafka, closing(Site(kafka.bootstrap, scratch)) as site:

        def run(*arguments):
            return site.run("pcad", *arguments).stdout

        _record_files(release, run, scratch)
        _record_surface(release, run, scratch)
        record_deployment(release, run, site)


def _record_files(release, run, scratch):
    write_bytes(release, release.curves.name, b"\n".join(curves.json_messages()) + b"\n")
    write_binary(release, "messages.json.gz", curves.other_messages())
    archive = scratch / "archive.jsonl"
    archive.write_bytes(b"\n".join(curves.population(_TRAINING_STARS, seed=1)))
    run("train", archive, "-o", release.folder / "model-default.json")
    scores = {model.name: outputs.ranked(run, release, model, scratch / "ranked.jsonl") for model in release.models}
    write(release, "ranked.json.gz", scores, depth=2)


def _record_surface(release, run, scratch):
    write(release, "commands.json.gz", commands.describe(), depth=2)
    write(release, "settings.json", settings.describe())
    write(release, "api.json", api.describe(release), depth=2)
    write(release, "fields.json", generated.messages(), depth=2)
    write(release, "metrics.json", generated.metrics())
    write(release, "alert-rules.json", chart.alert_rules())
    write(release, "chart-schema.json", chart.schema())
    value_sets = {"default": chart.defaults(), **VALUE_SETS}
    renders = {name: {"values": values, "objects": chart.rendered(values)} for name, values in value_sets.items()}
    write(release, "chart-values.json", renders, depth=3)
    write(release, "inspected.json.gz", outputs.inspected(run, release))
    columns = {kind: outputs.rank_columns(run, release, scratch / f"ranked.{kind}") for kind in outputs.TABLE_FORMATS}
    write(release, "rank-columns.json", columns)
