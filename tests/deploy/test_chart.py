"""Helm's own Go library lints and renders the chart. There is no cluster, so its containers run as processes."""

import json
import os
import tempfile
from pathlib import Path

import helm_python as helm
import kubernetes_validate
import pytest
import yaml

from pcad_stream import settings
from stack.server import HOST
from stack.site import BIN, Daemon, until
from tests.deploy.test_monitoring import PANELS, ROOT, RULES

CHART = ROOT / "helm"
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


def render(values):
    with helm.Chart.load(CHART) as chart:
        chart.validate_schema(values)
        texts = chart.render(values, name="sky", namespace="astro").values()
    return {(doc["kind"], doc["metadata"]["name"]): doc for text in texts for doc in yaml.safe_load_all(text) if doc}


def pods(objects):
    specs = {name: doc["spec"] for (kind, name), doc in objects.items() if kind in ("Deployment", "CronJob")}
    return {name: spec.get("jobTemplate", {"spec": spec})["spec"]["template"]["spec"] for name, spec in specs.items()}


def environment(pod):
    return {entry["name"]: entry["value"] for entry in pod["containers"][0]["env"]}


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


def test_the_rendered_containers_run_unprivileged_and_score_a_curve(site, messages, tmp_path):
    topics = {"PCAD_ALERTS_TOPIC": site.alerts, "PCAD_SCORES_TOPIC": site.scores, "PCAD_DEAD_LETTERS_TOPIC": site.dead}
    values = {
        "population": site.group,
        "inputTopics": [site.curves],
        "kafka": {"bootstrapServers": site.kafka.bootstrap_servers[0]},
        "redis": {"url": site.redis.url},
        "trainer": {"kind": "CronJob"},
        "env": {**topics, "PCAD_EMIT_SCORES": True, "PCAD_METRICS_HOST": HOST},
    }
    rendered = pods(render(values))

    def start(name, cache):
        pod, user = rendered[name], rendered[name]["securityContext"]["runAsUser"]
        # The interpreter may live in root's home, so the process may read anything. It can write nothing of root's.
        reading = "+dac_read_search"
        drop = f"setpriv --reuid {user} --regid {user} --clear-groups --inh-caps {reading} --ambient-caps {reading}"
        env = environment(pod) | {"PATH": f"{BIN}:{os.defpath}", "HOME": "/nonexistent", "NUMBA_CACHE_DIR": cache}
        command = [*(drop.split() if os.geteuid() == 0 else ()), *pod["containers"][0]["command"]]
        site.daemons.append(Daemon(command, env, tmp_path, cwd="/"))
        return site.daemons[-1]

    with tempfile.TemporaryDirectory() as volume:
        os.chmod(volume, 0o777)
        site.send(messages[:250])
        worker = start("sky-pcad-worker", f"{volume}/numba")
        until(lambda: worker.metric("pcad_reservoir_stars") == 250)
        assert Path(f"/proc/{worker.process.pid}").stat().st_uid != 0
        trainer = start("sky-pcad-trainer", "/nonexistent/numba")  # With nowhere at all to cache.
        assert trainer.process.wait(120) == 0, trainer.log.read_text()
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            path = rendered["sky-pcad-worker"]["containers"][0][probe]["httpGet"]["path"]
            until(lambda path=path: worker.get(path)[0] == 200)
        until(lambda: len(site.read(site.scores)) == 250)
        until(lambda: worker.metric("pcad_last_training_result", result="published"))
        assert list(Path(volume).rglob("*.nbi"))
        assert worker.stop() == 0
