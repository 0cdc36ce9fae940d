"""A real etcd and API server on loopback. There is no controller or kubelet, so objects are stored and nothing runs."""

import json
import secrets
import ssl
import urllib.error
import urllib.request
from contextlib import ExitStack, contextmanager

import trustme

from stack.server import HOST, Server, free_port
from stack.site import until
from tests.support.helm import helm, kubernetes_tool

_KEYS = ("tls-cert", "tls-private-key", "service-account-key", "service-account-signing-key")
_BUILT_IN = {
    "Deployment": "apps/v1",
    "CronJob": "batch/v1",
    "Service": "v1",
    "ConfigMap": "v1",
    "PodDisruptionBudget": "policy/v1",
    "NetworkPolicy": "networking.k8s.io/v1",
}
# Stand-ins for the operators' definitions, which accept any object.
_CUSTOM = {
    "ScaledObject": "keda.sh/v1alpha1",
    "ServiceMonitor": "monitoring.coreos.com/v1",
    "PrometheusRule": "monitoring.coreos.com/v1",
}


class Refused(Exception):
    pass


class Cluster:
    def __init__(self, folder):
        self.port, self.kubeconfig, self._token = free_port(), folder / "kubeconfig", secrets.token_hex()
        self._url = f"https://{HOST}:{self.port}"
        authority = trustme.CA()
        authority.cert_pem.write_to_path(folder / "ca.pem")
        authority.issue_cert(HOST).private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
        (folder / "tokens.csv").write_text(f"{self._token},admin,admin,system:masters\n")
        config = {
            "clusters": [{"name": "test", "cluster": {"server": self._url, "certificate-authority": "ca.pem"}}],
            "users": [{"name": "test", "user": {"token": self._token}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
            "current-context": "test",
        }
        self.kubeconfig.write_text(json.dumps(config))
        tls = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=folder / "ca.pem"))
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), tls)

    def call(self, path, body=None, method=None):
        kind = "application/merge-patch+json" if method == "PATCH" else "application/json"
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": kind}
        request = urllib.request.Request(self._url + path, body and json.dumps(body).encode(), headers, method=method)
        try:
            with self._opener.open(request, timeout=60) as response:
                return response.read().decode()
        except urllib.error.HTTPError as error:
            raise Refused(error.read().decode()) from None

    def answers(self, path):
        try:
            return self.call(path)
        except (Refused, OSError):
            return None


class Namespace:
    """A new one, which enforces the `restricted` pod security policy."""

    def __init__(self, cluster):
        self.cluster, self.name = cluster, f"n{secrets.token_hex(4)}"
        labels = {"pod-security.kubernetes.io/enforce": "restricted"}
        cluster.call("/api/v1/namespaces", {"metadata": {"name": self.name, "labels": labels}})

    def helm(self, *words, values=None):
        return helm(*words, "--namespace", self.name, values=values, kubeconfig=self.cluster.kubeconfig)

    def objects(self):
        """Everything of the kinds that the chart makes, by kind and name."""
        found = {}
        for kind, version in (_BUILT_IN | _CUSTOM).items():
            items = json.loads(self.cluster.call(self._path(version, kind)))["items"]
            found |= {(kind, item["metadata"]["name"]): item for item in items}
        return found

    def admit(self, pod):
        """Ask to make the pod, as a controller would. The policy is enforced only then."""
        self.cluster.call(
            self._path("v1", "Pod") + "?dryRun=All&fieldValidation=Strict", {"metadata": {"name": "a"}, "spec": pod}
        )

    def scale(self, deployment, replicas):
        """As an autoscaler does."""
        path = f"{self._path('apps/v1', 'Deployment')}/{deployment}/scale?fieldManager=autoscaler"
        self.cluster.call(path, {"spec": {"replicas": replicas}}, "PATCH")

    def _path(self, version, kind):
        return f"/{'apis' if '/' in version else 'api'}/{version}/namespaces/{self.name}/{_plural(kind)}"


@contextmanager
def running_cluster(folder):
    cluster, store, peer = Cluster(folder), free_port(), free_port()
    etcd = [
        kubernetes_tool("etcd"),
        *(f"--{flag}=http://{HOST}:{store}" for flag in ("listen-client-urls", "advertise-client-urls")),
        *(f"--{flag}=http://{HOST}:{peer}" for flag in ("listen-peer-urls", "initial-advertise-peer-urls")),
        f"--initial-cluster=default=http://{HOST}:{peer}",
        "--unsafe-no-fsync",
    ]
    api = [
        kubernetes_tool("kube-apiserver"),
        f"--etcd-servers=http://{HOST}:{store}",
        f"--bind-address={HOST}",
        f"--advertise-address={HOST}",
        f"--secure-port={cluster.port}",
        "--endpoint-reconciler-type=none",  # It would refuse a loopback address.
        "--disable-admission-plugins=ServiceAccount",  # It would wait for a controller to make the accounts.
        "--service-cluster-ip-range=10.0.0.0/24",
        f"--service-account-issuer=https://{HOST}",
        "--token-auth-file=tokens.csv",
        *(f"--{flag}-file=server.pem" for flag in _KEYS),
    ]
    with ExitStack() as running:
        for server in (Server(etcd, folder / "etcd", store), Server(api, folder, cluster.port)):
            running.callback(server.kill)
            server.start()
        until(lambda: cluster.answers("/readyz"))
        for kind, version in _CUSTOM.items():
            _define(cluster, kind, *version.split("/"))
        yield cluster


def _define(cluster, kind, group, version):
    schema = {"openAPIV3Schema": {"type": "object", "x-kubernetes-preserve-unknown-fields": True}}
    spec = {
        "group": group,
        "scope": "Namespaced",
        "names": {"kind": kind, "plural": _plural(kind)},
        "versions": [{"name": version, "served": True, "storage": True, "schema": schema}],
    }
    definition = {"metadata": {"name": f"{_plural(kind)}.{group}"}, "spec": spec}
    cluster.call("/apis/apiextensions.k8s.io/v1/customresourcedefinitions", definition)
    until(lambda: kind in (cluster.answers(f"/apis/{group}/{version}") or ""))


def _plural(kind):
    return kind.lower().replace("policy", "policie") + "s"
