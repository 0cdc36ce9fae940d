"""The compiled walk gives exactly what fastavro gives, or gives up."""

import io
import random

import fastavro
import numpy as np
import pytest

from pcad_stream.feeds import avro, rubin, ztf
from pcad_stream.feeds.columns import Number, WantedFields
from pcad_stream.formats.curve_message import Malformed
from tests.support import alerts
from tests.support.decoding import saved
from tests.support.fuzz import mutate, rounds

SELECTIONS = {"ztf": ztf.WHOLE, "rubin": rubin.WHOLE}
VALUES = WantedFields(None, ("history",), (Number("x"),))


def walked(schema, data, selection):
    table = schema.plan(selection).table(data, 0)
    return None if table is None else repr(table.tolist())


def plainly(schema, data, selection):
    alert = fastavro.schemaless_reader(io.BytesIO(data), schema.through(selection.parts))
    return repr(selection.table_of(alert).tolist())


def history_of(items):
    return {"type": "record", "name": "a", "fields": [{"name": "history", "type": {"type": "array", "items": items}}]}


def record_of(*types):
    return {"type": "record", "name": "b", "fields": [{"name": "wx"[n], "type": t} for n, t in enumerate(types)]}


@pytest.mark.parametrize(("files", "survey"), [("ztf/*", "ztf"), ("fink/*", "ztf"), ("rubin/*", "rubin")])
def test_the_compiled_walk_reads_every_real_alert_as_python_does(data, files, survey):
    paths = list(data.glob(f"alerts/{files}.avro"))
    assert paths
    for real, definition in map(saved, paths):
        schema, selection = avro.Schema(definition), SELECTIONS[survey]
        for alert in real:
            assert walked(schema, alerts.bare(alert, definition), selection) == repr(selection.table_of(alert).tolist())


@rounds
@pytest.mark.parametrize("survey", SELECTIONS)
def test_damaged_bytes_are_read_alike_or_left_to_fastavro(stars, survey, rounds):
    alert = getattr(alerts, survey)(stars[0], range(6))
    definition, selection, rng = alerts.schema_of([alert]), SELECTIONS[survey], random.Random(0)
    schema, whole = avro.Schema(definition), alerts.bare(alert, definition)
    tokens = (b"\0", b"\1", b"\2", b"\xff" * 9 + b"\1", b"\xfe" + b"\xff" * 8 + b"\1", b"\x80" * 12)
    damaged = [whole[:size] for size in range(len(whole))]
    damaged += [whole[:at] + token + whole[at + 1 :] for at in range(len(whole)) for token in tokens]
    damaged += [mutate(whole, rng) for _ in range(rounds)]
    read = {data: table for data in damaged if (table := walked(schema, data, selection))}
    assert 500 < len(read) < len(set(damaged)) - 500
    for data, table in read.items():
        assert table == plainly(schema, data, selection)


@pytest.mark.parametrize("survey", SELECTIONS)
@pytest.mark.parametrize(
    "value",
    [None, True, False, 0, 1, -999, -(2**63), 0.0, -99.0, 20.5, np.nan, np.inf, *"01tgé", "", "56", "nan", b"t"],
)
def test_any_value_in_any_column_means_the_same_to_the_compiled_walk_as_to_python(survey, value):
    selection = SELECTIONS[survey]
    for column in selection.columns:
        alert = {selection.detection: {column.name: value}}
        definition = alerts.schema_of([alert])
        packet = avro.Bare(alerts.bare(alert, definition), avro.Schema(definition), 0)
        try:
            expected = selection.table_of(alert)
        except Malformed:
            with pytest.raises(Malformed, match=column.name):
                packet.table(selection)
        else:
            assert repr(packet.table(selection).tolist()) == repr(expected.tolist())


@pytest.mark.parametrize(
    ("type_", "value"),
    [
        ({"type": "map", "values": "int"}, {"a": 1}),
        ({"type": "array", "items": "int"}, [1]),
        ({"type": "enum", "name": "e", "symbols": ["p", "q"]}, "q"),
        ({"type": "long", "logicalType": "timestamp-micros"}, 5),
        (["null", "int", "string"], "third"),
        (["null", "b"], {"w": None, "x": 7.0}),
        ("string", "é"),
    ],
)
def test_what_the_walk_does_not_know_is_read_by_fastavro(type_, value):
    definition = history_of(record_of(type_, "float"))
    schema, data = avro.Schema(definition), alerts.bare({"history": [{"w": value, "x": 1.5}]}, definition)
    assert walked(schema, data, VALUES) is None
    assert avro.Bare(data, schema, 0).table(VALUES)["x"].tolist() == [1.5]


def test_an_avro_array_in_several_blocks_is_read_whole():
    schema = avro.Schema(history_of(record_of("null", "int")))
    counted, sized = bytes([4, 2, 4, 2, 6, 0]), bytes([3, 4, 2, 4, 1, 2, 6, 0])
    assert walked(schema, counted, VALUES) == plainly(schema, counted, VALUES)
    assert avro.Bare(sized, schema, 0).table(VALUES)["x"].tolist() == [1, 2, 3]


def test_the_alerts_own_point_comes_first_whatever_the_schemas_order(stars):
    alert = alerts.rubin(stars[0], range(200))
    definition = alerts.schema_of([dict(reversed(alert.items()))])
    table = walked(avro.Schema(definition), alerts.bare(alert, definition), rubin.WHOLE)
    assert table == repr(rubin.WHOLE.table_of(alert).tolist())


@pytest.mark.parametrize("items", ["null", record_of("null")])
def test_a_vast_count_of_empty_items_ends_the_walk(items):
    assert walked(avro.Schema(history_of(items)), b"\xfe" + b"\xff" * 7 + b"\1\0", VALUES) is None
