"""Every kind of fault in one stream, in a seeded order, with every input accounted for."""

import random
import signal
import time
from collections import Counter
from contextlib import closing, contextmanager

import pytest
import redis

from stack.redis import RedisServer
from stack.server import HOST
from stack.site import until
from tests.support.forking import new_site
from tests.support.kafka import new_cluster
from tests.support.models import install
from tests.support.stream import QUICK, Stream, both_modes

FAULTS = 200


class System:
    """Each fault is a context: it strikes on entry, and is over on exit."""

    def __init__(self, site, broker, spare_redis, rng):
        self.site, self.broker, self.spare_redis, self.rng = site, broker, spare_redis, rng
        self.redis = redis.from_url(site.redis.url)
        self.workers = [site.worker(), site.worker()]
        self.trainer = site.start("pcad-trainer")

    def faults(self):
        """With their weights. The dearest to recover from are the rarest."""
        return {
            "worker killed": (5, lambda: self._worker_ends(lambda worker: worker.kill())),
            "worker stopped": (2, lambda: self._worker_ends(lambda worker: worker.process.terminate())),
            "worker frozen": (4, lambda: self._frozen(self.rng.choice(self.workers))),
            "trainer killed": (2, self._trainer_killed),
            "trainer frozen": (2, lambda: self._frozen(self.trainer)),
            "broker killed": (1, lambda: self._down(self.broker)),
            "broker frozen": (3, lambda: self._frozen(self.broker)),
            "Redis killed": (2, lambda: self._down(self.site.redis)),
            "Redis frozen": (2, lambda: self._frozen(self.site.redis)),
            "Redis full": (2, lambda: self._redis_told(("CONFIG SET", "maxmemory", 1), ("CONFIG SET", "maxmemory", 0))),
            "Redis read-only": (2, self._redis_read_only),
            "Redis evicts": (1, self._redis_evicts),
        }

    @contextmanager
    def _worker_ends(self, end):
        victim = self.rng.randrange(2)
        end(self.workers[victim])
        self.workers[victim] = self.site.worker()
        yield

    @contextmanager
    def _trainer_killed(self):
        self.trainer.kill()
        yield
        self.trainer = self.site.start("pcad-trainer")

    @contextmanager
    def _frozen(self, victim):
        victim.process.send_signal(signal.SIGSTOP)
        yield
        victim.process.send_signal(signal.SIGCONT)

    @contextmanager
    def _down(self, server):
        server.kill()
        yield
        server.start()

    @contextmanager
    def _redis_told(self, harm, cure):
        self.redis.execute_command(*harm)
        yield
        self.redis.execute_command(*cure)

    def _redis_read_only(self):
        return self._redis_told(("REPLICAOF", HOST, self.spare_redis.port), ("REPLICAOF", "NO", "ONE"))

    @contextmanager
    def _redis_evicts(self):
        self.redis.delete("nothing", *self.redis.keys("*:stars"))
        yield

    def supervise(self):
        """A daemon that starts during an outage exits, for its supervisor to start again."""
        self.workers = [
            worker if worker.process.poll() is None else self._again(worker, "pcad", "worker")
            for worker in self.workers
        ]
        if self.trainer.process.poll() is not None:
            self.trainer = self._again(self.trainer, "pcad-trainer")

    def _again(self, daemon, *command):
        assert "_started" not in daemon.log.read_text(), daemon.log.read_text()[-3000:]
        return self.site.start(*command)


@pytest.mark.long
@pytest.mark.timeout(5400)
@both_modes
def test_no_mix_of_faults_loses_a_message(java, tmp_path, messages, model, exactly_once):
    rng, spare_redis = random.Random(0), RedisServer(tmp_path / "spare")
    with new_cluster(tmp_path) as cluster, closing(new_site(cluster.bootstrap, tmp_path)) as site:
        site.daemons.append(spare_redis)
        spare_redis.start()
        site.settings |= {**QUICK, "exactly_once": exactly_once, "train_interval_seconds": 20, "lease_seconds": 3}
        site.settings |= {"reservoir_size": 600, "k": 5}
        install(site, model)
        with Stream(site, messages) as stream:
            system = System(site, cluster.brokers[0], spare_redis, rng)
            faults = system.faults()
            order = rng.choices(list(faults), [weight for weight, _ in faults.values()], k=FAULTS)
            for name in order:
                before = stream.committed()
                until(lambda before=before: system.supervise() or stream.committed() > before, 200)
                until(lambda: stream.unfinished() > 0)
                with faults[name][1]():
                    time.sleep(rng.choice([0.1, 0.3, 1, 4]))  # The longest outlasts a session, a request and a lease.
            until(lambda: system.supervise() or not any(worker.missing() for worker in system.workers), 200)
            repeats = stream.audit(exactly_once, one_model=False)
        scores = site.read(site.scores)
        logs = "".join(path.read_text() for path in tmp_path.glob("pcad*.log"))
        assert "messages_lost" not in logs
        assert "Traceback" not in logs
        assert set(order) == set(faults)
        models = len({score["model_version"] for score in scores})
        assert models > 1
        print(f"{len(scores):,} scores by {models} models, {repeats:,} repeats, under", dict(Counter(order)))
