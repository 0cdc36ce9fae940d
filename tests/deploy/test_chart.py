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
        "worker": {"keda": {"enabled": True, "authenticationRef": "auth"}},
        "ingest": {"enabled": True, "catalogClaim": "stars", "source": {**SASL, "bootstrapServers": "survey:9095"}},
        "monitoring": {"serviceMonitor": True, "prometheusRule": True, "dashboard": True, "labels": {"release": "x"}},
        "nodeSelector": {"pool": "a"},
        "tolerations": [{"operator": "Exists"}],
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
        assert set(environment(pod)) - known == {"NUMBA_CACHE_DIR"}
        mounted = {mount["mountPath"] for mount in pod["containers"][0]["volumeMounts"]}
        assert {str(Path(value).parent) for value in environment(pod).values() if value.startswith("/")} == mounted


def test_the_optional_parts():
    objects = render(VALUE_SETS["everything"])
    assert objects["PrometheusRule", "sky-pcad"]["spec"]["groups"][0]["rules"] == RULES
    assert json.loads(objects["ConfigMap", "sky-pcad-dashboard"]["data"]["pcad-stream.json"])["panels"] == PANELS
    assert "replicas" not in objects["Deployment", "sky-pcad-worker"]["spec"]
    triggers = [trigger["metadata"] for trigger in objects["ScaledObject", "sky-pcad-worker"]["spec"]["triggers"]]
    assert [(t["topic"], t["consumerGroup"]) for t in triggers] == [(topic, "pcad-worker.default") for topic in "ab"]
    egress = objects["NetworkPolicy", "sky-pcad"]["spec"]["egress"][0]["ports"]
    assert {port["port"] for port in egress} == {53, 443, 6380, 9093, 9094, 9095}
    assert environment(pods(objects)["sky-pcad-worker"])["PCAD_COOLDOWN_SECONDS"] == "2592000"
    assert not any("KAFKA" in name for name in environment(pods(objects)["sky-pcad-trainer"]))


@pytest.mark.parametrize(
    "values", [{"wroker": {}}, {"redis": {"url": "redis://:secret@r"}}, {"ingest": {"enabled": True}}]
)
def test_bad_values_are_refused(values):
    with pytest.raises(helm.HelmError):
        render(values)
