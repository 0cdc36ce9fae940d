"""Helm's own Go library lints and renders the chart."""

import json
from pathlib import Path

import helm_python as helm
import kubernetes_validate
import pytest

from pcad_stream import settings
from tests.support.chart import CHART, environment, pods, render
from tests.support.monitoring import PANELS, RULES

CUSTOM = {"ScaledObject", "ServiceMonitor", "PrometheusRule"}
SECURED = {"username": "u", "passwordSecret": "a", "caSecret": "b", "clientCertSecret": "c"}
SASL = {**SECURED, "securityProtocol": "SASL_SSL", "saslMechanism": "SCRAM-SHA-512"}
VALUE_SETS = {
    "default": {},
    "cron": {"trainer": {"kind": "CronJob"}, "networkPolicy": {"enabled": False}, "worker": {"replicas": 0}},
    "everything": {
        "image": {"tag": "1", "pullSecrets": ["pull"]},
        "inputTopics": ["a", "b"],
        "env": {"PCAD_ALERT_RATE": 0.001, "PCAD_EMIT_SCORES": True, "PCAD_COOLDOWN_SECONDS": 2592000},
        "kafka": {**SASL, "bootstrapServers": "k1:9093,k2:9094"},
        "redis": {**SECURED, "url": "rediss://r:6380/0"},
        "worker": {"keda": {"enabled": True, "authenticationRef": "auth"}, "knownClaim": "vsx"},
        "notify": {"enabled": True, "urlsSecret": "chat"},
        "ingest": {
            "enabled": True,
            "catalogClaim": "stars",
            "source": {**SASL, "bootstrapServers": "survey:9095"},
            "feed": "fink",
            "schemaRegistry": {"url": "https://registry/path", "username": "me", "passwordSecret": "registry"},
        },
        "monitoring": {"serviceMonitor": True, "prometheusRule": True, "dashboard": True, "labels": {"release": "x"}},
        "nodeSelector": {"pool": "a"},
        "tolerations": [{"operator": "Exists"}],
    },
    "house rules": {
        "image": {"tag": 20261220},
        "env": {"PCAD_GROUP_ID": "ours"},
        "kafka": {"bootstrapServers": ["k1:9093", "k2.kafka:9094", "10.0.0.1"], "securityProtocol": "SSL"},
        "redis": {"url": "redis+sentinel://s1,s2:5000/sky", "sentinelPasswordSecret": "watch"},
        "worker": {"keda": {"enabled": True}},
        "ingest": {"enabled": True, "catalogClaim": "stars", "source": {"bootstrapServers": ["survey:9095"]}},
        "podAnnotations": {"a/scrape": True},
        "podLabels": {"team": 7, "app.kubernetes.io/name": "other"},
        "serviceAccountName": "sky",
        "podSecurityContext": {"runAsUser": 1000680000, "fsGroup": None},
    },
}


@pytest.mark.parametrize("name", VALUE_SETS)
def test_it_lints_and_renders_valid_hardened_objects(name):
    report = helm.lint(CHART, VALUE_SETS[name], strict=True, kube_version="v1.33.0")
    assert not report["errors"]
    objects = render(VALUE_SETS[name])
    for (kind, _), doc in objects.items():
        if kind not in CUSTOM:
            kubernetes_validate.validate(doc, "1.33", strict=True)
    known = {group.variable(field) for group in settings.GROUPS for field in group.model_fields}
    for pod in pods(objects).values():
        security = pod["containers"][0]["securityContext"]
        assert (pod["automountServiceAccountToken"], pod["securityContext"]["runAsNonRoot"]) == (False, True)
        assert (security["readOnlyRootFilesystem"], security["capabilities"]["drop"]) == (True, ["ALL"])
        assert set(environment(pod)) - known - {"MPLCONFIGDIR"} == {"NUMBA_CACHE_DIR"}
        mounted = {mount["mountPath"] for mount in pod["containers"][0]["volumeMounts"]}
        assert {str(Path(value).parent) for value in environment(pod).values() if value.startswith("/")} == mounted


def test_the_optional_parts():
    objects = render(VALUE_SETS["everything"])
    assert objects["PrometheusRule", "sky-pcad"]["spec"]["groups"][0]["rules"] == RULES
    assert objects["PrometheusRule", "sky-pcad"]["spec"]["groups"][1]["rules"][0]["labels"] == {"population": "default"}
    assert json.loads(objects["ConfigMap", "sky-pcad-dashboard"]["data"]["pcad-stream.json"])["panels"] == PANELS
    assert "replicas" not in objects["Deployment", "sky-pcad-worker"]["spec"]
    triggers = [trigger["metadata"] for trigger in objects["ScaledObject", "sky-pcad-worker"]["spec"]["triggers"]]
    assert [(t["topic"], t["consumerGroup"]) for t in triggers] == [(topic, "pcad-worker.default") for topic in "ab"]
    egress = objects["NetworkPolicy", "sky-pcad"]["spec"]["egress"][0]["ports"]
    assert {port["port"] for port in egress} == {53, 443, 6380, 9093, 9094, 9095}
    assert environment(pods(objects)["sky-pcad-worker"])["PCAD_COOLDOWN_SECONDS"] == "2592000"
    assert not any("KAFKA" in name for name in environment(pods(objects)["sky-pcad-trainer"]))


def test_a_clusters_own_rules_can_be_met():
    objects = render(VALUE_SETS["house rules"])
    for name, pod in pods(objects).items():
        metadata = objects["Deployment", name]["spec"]["template"]["metadata"]
        assert metadata["annotations"] == {"a/scrape": "true"}
        assert (metadata["labels"]["team"], metadata["labels"]["app.kubernetes.io/name"]) == ("7", "pcad-stream")
        assert (pod["serviceAccountName"], pod["containers"][0]["image"]) == ("sky", "pcad-stream:20261220")
        assert (pod["securityContext"]["runAsUser"], "fsGroup" in pod["securityContext"]) == (1000680000, False)
    assert (
        environment(pods(objects)["sky-pcad-worker"])["PCAD_KAFKA_BOOTSTRAP_SERVERS"]
        == "k1:9093,k2.kafka:9094,10.0.0.1"
    )
    egress = objects["NetworkPolicy", "sky-pcad"]["spec"]["egress"][0]["ports"]
    assert {port["port"] for port in egress} == {53, 443, 5000, 6379, 9092, 9093, 9094, 9095, 26379}


def test_keda_can_reach_the_brokers():
    [trigger] = render(VALUE_SETS["house rules"])["ScaledObject", "sky-pcad-worker"]["spec"]["triggers"]
    assert trigger["metadata"]["bootstrapServers"] == "k1.astro.svc:9093,k2.kafka:9094,10.0.0.1:9092"
    assert (trigger["metadata"]["tls"], trigger["metadata"]["consumerGroup"]) == ("enable", "ours")


@pytest.mark.parametrize("own", ["", "theirs"])
def test_ingest_never_joins_the_workers_group(own):
    values = VALUE_SETS["house rules"]
    rendered = pods(render(values | {"ingest": values["ingest"] | {"groupId": own}}))
    groups = [environment(rendered[f"sky-pcad-{name}"]).get("PCAD_GROUP_ID", "") for name in ("worker", "ingest")]
    assert groups == ["ours", own]


@pytest.mark.parametrize(
    "values",
    [
        {"wroker": {}},
        {"redis": {"url": "redis://:secret@r"}},
        {"ingest": {"enabled": True}},
        {"kafka": SASL, "worker": {"keda": {"enabled": True}}},
        {"podSecurityContext": {"runAsUser": 0}},
    ],
)
def test_bad_values_are_refused(values):
    with pytest.raises(helm.HelmError):
        render(values)


def test_the_notifier_alone_has_the_addresses_and_the_workers_the_known_stars():
    environments = {name: environment(pod) for name, pod in pods(render(VALUE_SETS["everything"])).items()}
    assert [name for name, own in environments.items() if "PCAD_NOTIFY_URLS_FILE" in own] == ["sky-pcad-notify"]
    assert environments["sky-pcad-worker"]["PCAD_KNOWN"] == "/catalog/vsx.parquet"
    with pytest.raises(helm.HelmError, match="urlsSecret is required"):
        render({"notify": {"enabled": True}})


def test_one_joint_release_ingests_every_band_to_the_topic_that_its_workers_read():
    every = pods(render(VALUE_SETS["everything"] | {"joint": True, "inputTopics": ["sky"]}))
    ingest, worker = (environment(every[f"sky-pcad-{part}"]) for part in ("ingest", "worker"))
    assert (ingest["PCAD_JOINT"], ingest["PCAD_CURVES_TOPIC"], worker["PCAD_INPUT_TOPICS"]) == ("true", "sky", "sky")
