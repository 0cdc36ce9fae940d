"""Sets of values that between them turn on every part of the chart."""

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
        "discover": {"enabled": True},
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
