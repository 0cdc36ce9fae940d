"""What managed services ask of a client."""

import json

import pytest
from kafka.net.sasl import get_sasl_mechanism

from pcad_stream import settings
from pcad_stream.errors import UserError
from pcad_stream.transport.kafka.clients import open_client

MSK = {"security_protocol": "SASL_SSL", "sasl_mechanism": "AWS_MSK_IAM"}


@pytest.fixture
def aws(monkeypatch, tmp_path):
    """Only the environment is looked in, and never the network."""
    monkeypatch.setattr("os.environ", {"AWS_EC2_METADATA_DISABLED": "true", "HOME": str(tmp_path)})
    return lambda **variables: [monkeypatch.setenv(name, value) for name, value in variables.items()]


def test_msk_needs_no_password_and_says_what_it_lacks(aws):
    with pytest.raises(UserError, match="AWS_DEFAULT_REGION"):
        open_client(dict, settings.Kafka(**MSK))
    aws(AWS_DEFAULT_REGION="eu-west-1")
    with pytest.raises(UserError, match="no credentials"):
        open_client(dict, settings.Kafka(**MSK))
    aws(AWS_ACCESS_KEY_ID="made-up", AWS_SECRET_ACCESS_KEY="made-up")
    options = open_client(dict, settings.Kafka(**MSK))
    login = json.loads(get_sasl_mechanism(options["sasl_mechanism"])(host="broker", **options).auth_bytes())
    assert "/eu-west-1/kafka-cluster/" in login["x-amz-credential"]
    with pytest.raises(UserError, match="SASL_SSL"):
        settings.load(settings.Kafka, **MSK | {"security_protocol": "SASL_PLAINTEXT"})


def test_connections_and_metadata_are_renewed_before_event_hubs_drops_them():
    options = open_client(dict, settings.Kafka())
    assert options["connections_max_idle_ms"] == options["metadata_max_age_ms"] == 180_000
