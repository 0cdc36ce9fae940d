"""The real `helm` against a real API server, in namespaces that enforce the `restricted` policy."""

import subprocess

import pytest

from tests.released.releases import COMMITS
from tests.support.chart import CHART, pods
from tests.support.chart_values import VALUE_SETS
from tests.support.kubernetes import Namespace, Refused, running_cluster
from tests.support.needs import need
from tests.support.paths import ROOT

WORKER, TRAINER = ("Deployment", "sky-pcad-worker"), ("Deployment", "sky-pcad-trainer")
# Values that the first release had, and later ones that rest on defaults which it had not.
FIRST = {
    "redis": {"passwordSecret": "login"},
    "ingest": {"enabled": True, "catalogClaim": "stars", "source": {"bootstrapServers": "survey:9095"}},
    "monitoring": {"serviceMonitor": True, "prometheusRule": True, "dashboard": True},
}
LATER = {
    "worker": {"knownClaim": "vsx"},
    "notify": {"enabled": True, "urlsSecret": "chat"},
    "podSecurityContext": {"runAsUser": 1000},
}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("kubernetes")) as cluster:
        yield cluster


@pytest.fixture
def namespace(cluster):
    return Namespace(cluster)


@pytest.fixture(scope="module")
def newly_installed(cluster):
    namespace = Namespace(cluster)
    namespace.helm("install", "sky", CHART, values=FIRST | LATER)
    return admitted(namespace)


@pytest.fixture(params=COMMITS.values())
def released_chart(request, tmp_path):
    archive = tmp_path / "chart.tgz"
    done = subprocess.run(["git", "archive", "--output", archive, request.param, "helm"], cwd=ROOT)
    need(done.returncode == 0, f"the clone lacks commit {request.param}: `git fetch --unshallow`")
    return archive


def admitted(namespace):
    """What the server holds, without its own bookkeeping. The policy must admit every pod."""
    objects = namespace.objects()
    assert pods(objects)
    for pod in pods(objects).values():
        namespace.admit(pod)
    return {key: (item["metadata"]["labels"], item.get("spec") or item["data"]) for key, item in objects.items()}


def replicas(namespace, key):
    return namespace.objects()[key]["spec"]["replicas"]


def test_the_namespace_refuses_a_pod_that_breaks_the_restricted_policy(namespace):
    with pytest.raises(Refused, match="violates PodSecurity"):
        namespace.admit({"containers": [{"name": "plain", "image": "none"}]})


@pytest.mark.parametrize("name", VALUE_SETS)
def test_the_chart_installs_and_uninstalls(namespace, name):
    namespace.helm("install", "sky", CHART, values=VALUE_SETS[name])
    assert WORKER in admitted(namespace)
    namespace.helm("uninstall", "sky")
    assert namespace.objects() == {}


def test_a_release_upgrades_in_the_documented_order_and_rolls_back(namespace, released_chart, newly_installed):
    namespace.helm("install", "sky", released_chart, values=FIRST)
    before = admitted(namespace)

    namespace.helm("upgrade", "sky", CHART, "--reuse-values", "--set", "trainer.replicas=0")
    assert (replicas(namespace, WORKER), replicas(namespace, TRAINER)) == (2, 0)
    workers = namespace.objects()[WORKER]
    assert workers["spec"]["template"]["spec"]["securityContext"]["fsGroup"] == 65532  # Or no secret can be read.
    namespace.helm("upgrade", "sky", CHART, "--reuse-values", "--set", "trainer.replicas=1")
    assert namespace.objects()[WORKER]["metadata"]["generation"] == workers["metadata"]["generation"]  # No restart.

    namespace.helm("upgrade", "sky", CHART, "--reuse-values", values=LATER)
    assert admitted(namespace) == newly_installed

    namespace.helm("rollback", "sky", 1)
    assert admitted(namespace) == before
    namespace.helm("uninstall", "sky")
    assert namespace.objects() == {}


@pytest.mark.parametrize("name", ["sky.g", "2mass", "a" * 41 + "." + "b" * 11])
def test_any_name_that_helm_takes_installs(namespace, name):
    namespace.helm("install", name, CHART, values=VALUE_SETS["everything"] | {"trainer": {"kind": "CronJob"}})
    assert {"Service", "CronJob", "ScaledObject"} <= {kind for kind, _ in admitted(namespace)}


@pytest.mark.parametrize("server_side", ["true", "false"])  # Helm 4's way to apply a change, and Helm 3's.
def test_with_keda_an_upgrade_keeps_the_workers_that_run(namespace, server_side):
    def upgrade(setting):
        namespace.helm("upgrade", "sky", CHART, "--reuse-values", "--set", setting)
        return replicas(namespace, WORKER)

    namespace.helm("install", "sky", CHART, f"--server-side={server_side}", "--set", "worker.replicas=4")
    assert upgrade("worker.keda.enabled=true") == 4
    assert upgrade("image.tag=second") == 4
    namespace.scale(WORKER[1], 6)
    assert upgrade("image.tag=third") == 6
    namespace.helm("rollback", "sky", 1, f"--force-conflicts={server_side}")
    assert replicas(namespace, WORKER) == 4


def test_with_keda_a_rollback_keeps_the_workers_that_run(namespace):
    namespace.helm("install", "sky", CHART, "--set", "worker.keda.enabled=true")
    namespace.scale(WORKER[1], 5)
    namespace.helm("upgrade", "sky", CHART, "--reuse-values", "--set", "image.tag=second")
    namespace.scale(WORKER[1], 6)
    namespace.helm("rollback", "sky")
    assert replicas(namespace, WORKER) == 6
