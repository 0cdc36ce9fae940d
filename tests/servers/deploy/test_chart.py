"""There is no cluster, so the chart's containers run as processes."""

import os
import tempfile
from pathlib import Path

from stack.server import HOST
from stack.site import BIN, Daemon, until
from tests.support.chart import environment, pods, render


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
        until(lambda: worker.metric("pcad_reservoir_stars") == 250, 200)  # It compiles everything first.
        assert Path(f"/proc/{worker.process.pid}").stat().st_uid != 0
        trainer = start("sky-pcad-trainer", "/nonexistent/numba")  # With nowhere at all to cache.
        assert trainer.process.wait(240) == 0, trainer.log.read_text()
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            path = rendered["sky-pcad-worker"]["containers"][0][probe]["httpGet"]["path"]
            until(lambda path=path: worker.get(path)[0] == 200)
        until(lambda: len(site.read(site.scores)) == 250)
        until(lambda: worker.metric("pcad_last_training_result", result="published"))
        assert list(Path(volume).rglob("*.nbi"))
        assert worker.stop() == 0
