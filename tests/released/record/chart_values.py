"""Sets of chart values. Each value is unlike the rest, so that it can be found in what is rendered."""


def _secured(name):
    return {
        "username": f"{name}-user",
        "passwordSecret": f"{name}-login",
        "caSecret": f"{name}-authority",
        "clientCertSecret": f"{name}-certificate",
    }


def _kafka(name, protocol, mechanism, timeout):
    return {
        **_secured(name),
        "bootstrapServers": f"{name}.example:9093",
        "securityProtocol": protocol,
        "saslMechanism": mechanism,
        "timeoutSeconds": timeout,
    }


VALUE_SETS = {
    "everything": {
        "image": {"repository": "own/image", "tag": "own-tag", "pullPolicy": "Always", "pullSecrets": ["own-pull"]},
        "population": "own-population",
        "inputTopics": ["first-topic", "second-topic"],
        "env": {"PCAD_ALERT_RATE": 0.00123, "PCAD_EMIT_SCORES": True, "PCAD_ALERTS_TOPIC": "own-alerts"},
        "kafka": _kafka("broker", "SASL_SSL", "SCRAM-SHA-512", 111),
        "redis": {**_secured("store"), "url": "rediss://store.example:6380/0"},
        "worker": {"replicas": 201, "resources": {"limits": {"memory": "202Mi"}}, "maxUnavailable": 203},
        "trainer": {"resources": {"limits": {"memory": "301Mi"}}},
        "ingest": {
            "enabled": True,
            "replicas": 401,
            "survey": "rubin",
            "catalogClaim": "own-claim",
            "catalogFile": "own-stars.csv",
            "source": _kafka("survey", "SASL_PLAINTEXT", "SCRAM-SHA-256", 112),
            "resources": {"limits": {"memory": "402Mi"}},
        },
        "monitoring": {"serviceMonitor": True, "prometheusRule": True, "dashboard": True, "labels": {"a": "own-label"}},
        "networkPolicy": {
            "metricsFrom": [{"podSelector": {"matchLabels": {"app": "own-scraper"}}}],
            "extraEgressPorts": [8443],
        },
        "nodeSelector": {"pool": "own-pool"},
        "tolerations": [{"key": "own-taint"}],
        "affinity": {"podAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": [{"topologyKey": "own-zone"}]}},
    },
    "joint and notifying": {
        "joint": True,
        "ingest": {
            "enabled": True,
            "feed": "fink",
            "catalogClaim": "own-claim",
            "source": {"bootstrapServers": "fink.example:9093"},
        },
        "notify": {"enabled": True, "urlsSecret": "own-addresses"},
    },
    "discovering": {
        "joint": True,
        "ingest": {"enabled": True, "source": {"bootstrapServers": "survey.example:9093"}},
        "discover": {"enabled": True, "replicas": 601, "resources": {"limits": {"memory": "602Mi"}}},
    },
    "scaled and scheduled": {
        "worker": {
            "keda": {
                "enabled": True,
                "minReplicas": 501,
                "maxReplicas": 502,
                "lagThreshold": 503,
                "authenticationRef": "own-authentication",
            }
        },
        "trainer": {"kind": "CronJob", "schedule": "42 3 * * *"},
        "networkPolicy": {"enabled": False},
    },
}
