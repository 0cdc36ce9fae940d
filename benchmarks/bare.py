"""The least that a kafka-python program can do, as processes to compare the worker with."""

import json
import sys
import time

import msgspec
from kafka import KafkaConsumer, KafkaProducer

FETCH = {"max_poll_records": 1000, "fetch_max_bytes": 4 * 2**20, "max_partition_fetch_bytes": 2 * 2**20}


def consumer(bootstrap, topic):
    return KafkaConsumer(
        topic, bootstrap_servers=bootstrap, auto_offset_reset="earliest", metrics_enabled=False, **FETCH
    )


def decode(bootstrap, topic, encoding, count):
    """Poll and decode. Prints the CPU time a message, after the first batch."""
    decoder = (msgspec.json if encoding == "json" else msgspec.msgpack).Decoder()
    source, done, first, started = consumer(bootstrap, topic), 0, 0, 0.0
    while done < int(count):
        for records in source.poll(1000).values():
            for record in records:
                decoder.decode(record.value)
            done += len(records)
        if done and not first:
            first, started = done, time.process_time()
    print((time.process_time() - started) / (done - first) * 1e6)


def relay(bootstrap, topic, target, keys_file):
    """Pass on, undecoded, the same curves that the worker alerts on."""
    with open(keys_file, "rb") as file:
        keys = set(file.read().split())
    producer = KafkaProducer(bootstrap_servers=bootstrap, metrics_enabled=False)
    for record in consumer(bootstrap, topic):
        if record.key in keys:
            producer.send(target, record.value, record.key)


def subscribe(bootstrap, topic):
    """Prints when each key arrives."""
    for record in consumer(bootstrap, topic):
        print(json.dumps([record.key.decode(), time.time()]), flush=True)


if __name__ == "__main__":
    {"decode": decode, "relay": relay, "subscribe": subscribe}[sys.argv[1]](*sys.argv[2:])
