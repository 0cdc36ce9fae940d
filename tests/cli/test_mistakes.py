from pathlib import Path

import pytest

from stack.server import free_port


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("rank absent.parquet", "no such file or folder: absent.parquet"),
        ("rank SURVEY --model absent", "absent: No such file"),
        ("rank SURVEY --model SURVEY", "not a sound PCAD model"),
        ("rank SURVEY -o absent/out.csv", "there is no folder absent"),
        ("rank few.jsonl -o few.jsonl", "it is one of the inputs"),
        ("rank --report few.jsonl SURVEY", "must end in .html"),
        ("train few.jsonl -o model", "too few stars to train on: 5 usable"),
        ("run few.jsonl", "too few stars to train on: 5 usable"),
        ("rank SURVEY --bins 100", "PCAD_BINS (--bins): must be a power of two"),
        ("demo --alert-rate 2", "PCAD_ALERT_RATE"),
        ("rank SURVEY --top 0", "a whole number above zero"),
        ("model list --redis-url redis://:hunter2@127.0.0.1:PORT", "cannot reach Redis"),
        ("model list --redis-url hunter2", "PCAD_REDIS_URL"),
        ("publish SURVEY --kafka-bootstrap-servers 127.0.0.1:PORT --kafka-timeout-seconds 1", "cannot reach Kafka"),
        ("alerts --kafka-bootstrap-servers 127.0.0.1:PORT --kafka-timeout-seconds 1", "cannot reach Kafka"),
        ("topics create --kafka-bootstrap-servers 127.0.0.1:PORT --kafka-timeout-seconds 1", "cannot reach Kafka"),
        ("topics create --alerts-topic pcad.curves", "an output topic cannot also be"),
    ],
)
def test_a_mistake_gets_one_line(cli, survey_path, messages, arguments, cause):
    Path("few.jsonl").write_bytes(b"\n".join(messages[:5]))
    result = cli(*arguments.replace("PORT", str(free_port())).replace("SURVEY", str(survey_path)).split())
    assert result.code != 0
    assert cause in result.err
    assert "\n" not in result.err.strip()
    assert "hunter2" not in result.err
