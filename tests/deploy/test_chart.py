"""What `helm` lints and renders, with no cluster."""

import json
from pathlib import Path

import pytest

from pcad_stream import settings
from pcad_stream.feeds.recognise import chosen_layout
from tests.support.chart import CHART, environment, pods, render
from tests.support.chart_values import SASL, VALUE_SETS
from tests.support.helm import HelmError, helm
from tests.support.monitoring import PANELS, RULES


@pytest.mark.parametrize("name", VALUE_SETS)
def test_the_chart_lints_and_renders_hardened_objects(name):
    helm("lint", "--strict", CHART, values=VALUE_SETS[name])
    objects = render(VALUE_SETS[name])
    known = {group.variable(field) for group in settings.GROUPS for field in group.model_fields}
    for pod in pods(objects).values():
        security = pod["containers"][0]["securityContext"]
        assert (pod["automountServiceAccountToken"], pod["securityContext"]["runAsNonRoot"]) == (False, True)
        assert (security["readOnlyRootFilesystem"], security["capabilities"]["drop"]) == (True, ["ALL"])
        assert set(environment(pod)) - known - {"MPLCONFIGDIR"} == {"NUMBA_CACHE_DIR"}
        mounted = {mount["mountPath"] for mount in pod["containers"][0]["volumeMounts"]}
        assert {str(Path(value).parent) for value in environment(pod).values() if value.startswith("/")} == mounted


def test_the_optional_rules_dashboard_scaler_and_network_policy_are_rendered():
    objects = render(VALUE_SETS["everything"])
    assert objects["PrometheusRule", "sky-pcad"]["spec"]["groups"][0]["rules"] == RULES
    assert objects["PrometheusRule", "sky-pcad"]["spec"]["groups"][1]["rules"][0]["labels"] == {"population": "default"}
    assert json.loads(objects["ConfigMap", "sky-pcad-dashboard"]["data"]["pcad-stream.json"])["panels"] == PANELS
    assert "replicas" not in objects["Deployment", "sky-pcad-worker"]["spec"]
    triggers = [trigger["metadata"] for trigger in objects["ScaledObject", "sky-pcad-worker"]["spec"]["triggers"]]
    assert [(t.get("topic"), t["consumerGroup"]) for t in triggers] == [(None, "pcad-worker.default")]  # It sums them.
    egress = objects["NetworkPolicy", "sky-pcad"]["spec"]["egress"][0]["ports"]
    assert {port["port"] for port in egress} == {53, 443, 6380, 9093, 9094, 9095}
    assert environment(pods(objects)["sky-pcad-worker"])["PCAD_COOLDOWN_SECONDS"] == "2592000"
    assert not any("KAFKA" in name for name in environment(pods(objects)["sky-pcad-trainer"]))


def test_values_can_meet_a_clusters_rules_on_labels_accounts_users_and_egress():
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


@pytest.mark.parametrize("chosen", ["", "theirs"])
def test_ingest_never_joins_the_workers_group(chosen):
    values = VALUE_SETS["house rules"]
    rendered = pods(render(values | {"ingest": values["ingest"] | {"groupId": chosen}}))
    groups = [environment(rendered[f"sky-pcad-{name}"]).get("PCAD_GROUP_ID", "") for name in ("worker", "ingest")]
    assert groups == ["ours", chosen]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"wroker": {}}, "wroker"),
        ({"redis": {"url": "redis://:secret@r"}}, "/redis/url"),
        ({"ingest": {"enabled": True}}, "bootstrapServers is required"),
        ({"ingest": {"enabled": True, "source": {"bootstrapServers": "k"}}}, "catalogClaim is required"),
        ({"discover": {"enabled": True}}, "needs ingest.enabled"),
        ({"kafka": SASL, "worker": {"keda": {"enabled": True}}}, "authenticationRef is required"),
        ({"podSecurityContext": {"runAsUser": 0}}, "runAsUser"),
        ({"trainer": {"replicas": 2}}, "/trainer/replicas"),
        ({"worker": {"keda": {"enabled": True, "minReplicas": 7}}}, "minReplicas"),
    ],
)
def test_bad_values_are_refused(values, cause):
    with pytest.raises(HelmError, match=cause):
        render(values)


def test_the_notifier_alone_has_the_addresses_and_the_workers_the_known_stars():
    environments = {name: environment(pod) for name, pod in pods(render(VALUE_SETS["everything"])).items()}
    assert [name for name, variables in environments.items() if "PCAD_NOTIFY_URLS_FILE" in variables] == [
        "sky-pcad-notify"
    ]
    assert environments["sky-pcad-worker"]["PCAD_KNOWN"] == "/catalog/vsx.parquet"
    with pytest.raises(HelmError, match="urlsSecret is required"):
        render({"notify": {"enabled": True}})


def test_discovery_needs_no_catalogue_and_its_search_has_no_login_to_the_survey():
    ingest = {"enabled": True, "source": {**SASL, "bootstrapServers": "survey:9095"}}
    every = pods(render({"joint": True, "ingest": ingest, "discover": {"enabled": True}}))
    ingest, search = (environment(every[f"sky-pcad-{part}"]) for part in ("ingest", "search"))
    assert (ingest["PCAD_DISCOVER"], "PCAD_CATALOG" in ingest) == ("true", False)
    assert (search["PCAD_JOINT"], search["PCAD_CURVES_TOPIC"]) == ("true", ingest["PCAD_CURVES_TOPIC"])
    assert not any("SOURCE" in name for name in search)


def test_one_joint_release_ingests_every_band_to_the_topic_that_its_workers_read():
    every = pods(render(VALUE_SETS["everything"] | {"joint": True, "inputTopics": ["sky"]}))
    ingest, worker = (environment(every[f"sky-pcad-{part}"]) for part in ("ingest", "worker"))
    assert (ingest["PCAD_JOINT"], ingest["PCAD_CURVES_TOPIC"], worker["PCAD_INPUT_TOPICS"]) == ("true", "sky", "sky")


@pytest.fixture
def ingest_with(monkeypatch, tmp_path):
    """Gives this process the variables of the rendered ingest, with one real file for each that is mounted."""

    def configure(topics="", source=(), **values):
        (tmp_path / "mounted").write_text("secret")
        ingest = {"enabled": True, "catalogClaim": "stars", "source": {"bootstrapServers": "b:1", **dict(source)}}
        pod = pods(render({"ingest": ingest | values, "env": {"PCAD_SOURCE_TOPICS": topics}}))["sky-pcad-ingest"]
        for name, value in environment(pod).items():
            if name.startswith("PCAD_"):
                monkeypatch.setenv(name, str(tmp_path / "mounted") if value.startswith("/") else value)

    return configure


@pytest.mark.parametrize(
    ("values", "survey"),
    [
        ({}, "ztf"),
        ({"feed": "lasair", "topics": "lasair_1stars"}, "rubin"),
        ({"feed": "fink", "topics": "fink_stars_lsst"}, "rubin"),
        ({"feed": "fink", "topics": "fink_stars_ztf"}, "ztf"),
        ({"feed": "fink", "topics": "ftransfer_1", "survey": "rubin"}, "rubin"),
        ({"feed": "babamul", "topics": "babamul.lsst.no-ztf-match.stellar"}, "rubin"),
    ],
)
def test_a_brokers_topic_tells_the_survey_as_it_does_outside_the_chart(ingest_with, values, survey):
    ingest_with(**values)
    assert chosen_layout(settings.Ingest()).survey.name == survey


@pytest.mark.parametrize(
    ("more", "protocol"),
    [({}, "SASL_PLAINTEXT"), ({"caSecret": "ca"}, "SASL_SSL"), ({"securityProtocol": "SASL_SSL"}, "SASL_SSL")],
)
def test_a_name_and_a_password_are_a_whole_login_to_a_broker(ingest_with, more, protocol):
    ingest_with(feed="babamul", source={"username": "babamul-me", "passwordSecret": "login", **more})
    source = settings.SourceKafka()
    assert (source.security_protocol, source.sasl_mechanism) == (protocol, "SCRAM-SHA-512")


def test_volumes_are_mounted_whole_so_that_an_edited_catalogue_or_secret_arrives():
    mounts = [
        m for pod in pods(render(VALUE_SETS["everything"])).values() for m in pod["containers"][0]["volumeMounts"]
    ]
    assert [mount["mountPath"] for mount in mounts].count("/catalog") == 2
    assert {key for mount in mounts for key in mount} == {"name", "mountPath", "readOnly"}


@pytest.mark.parametrize("replicas", [0, 1])
def test_zero_replicas_suspend_a_scheduled_trainer(replicas):
    objects = render({"trainer": {"kind": "CronJob", "replicas": replicas}})
    assert objects["CronJob", "sky-pcad-trainer"]["spec"].get("suspend", False) == (replicas == 0)


def test_a_null_is_not_taken_for_a_value_that_an_older_chart_lacked():
    nulls = {"podSecurityContext": None, "podLabels": None, "env": None, "monitoring": {"labels": None}}
    notify = {"enabled": True, "urlsSecret": "chat", "resources": {"limits": None}}
    pod = pods(render(nulls | {"notify": notify}))["sky-pcad-notify"]
    assert set(pod["securityContext"]) == {"runAsNonRoot", "seccompProfile"}
    assert set(pod["containers"][0]["resources"]) == {"requests"}
