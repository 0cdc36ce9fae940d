"""Keeping a sick Redis from stopping or slowing the loop, and from passing for a sound one."""

import time
from collections.abc import Callable
from typing import TypeVar

import redis

from pcad_stream.daemon import logs, metrics
from pcad_stream.daemon.health import Health
from pcad_stream.store.connection import FAULTS, Client, prefix

_REST_SECONDS, _LONGEST_REST = 2.0, 25.0
_PROBE_SECONDS, _POLICY_SECONDS = 2.0, 60.0
_T = TypeVar("_T")


class RedisGuard:
    def __init__(self, client: Client, population: str, health: Health) -> None:
        self._client, self._health = client, health
        self._probe_key = prefix(population) + "probe"
        self._resting_until = self._refused_until = self._probe_due = self._policy_due = 0.0
        self._policy = "noeviction"
        health.metrics(metrics.REDIS_EVICTS)

    def tend(self) -> None:
        """Write something, since a replica or a full server answers reads as if all were well."""
        if time.monotonic() >= self._probe_due:
            self._probe_due = time.monotonic() + _PROBE_SECONDS
            self.attempt(self._probe, None)

    def attempt(self, call: Callable[[], _T], otherwise: _T) -> _T:
        started = time.monotonic()
        if started < self._resting_until:
            return otherwise
        try:
            result = call()
        except FAULTS as error:
            now = time.monotonic()
            if isinstance(error, redis.ResponseError):  # Reads may still work, and are worth trying.
                self._refused_until = now + 3 * _PROBE_SECONDS
            else:  # A server that hangs costs a timeout a call, so it gets a fifth of the time at most.
                self._resting_until = now + min(max(_REST_SECONDS, 4 * (now - started)), _LONGEST_REST)
                self._probe_due = 0.0
            self._health.dependency("redis", str(error).partition(" script: ")[0][:200])
            return otherwise
        if started >= self._refused_until:
            self._health.dependency("redis", None)
        return result

    def _probe(self) -> None:
        if time.monotonic() >= self._policy_due:
            self._check_policy()
            self._policy_due = time.monotonic() + _POLICY_SECONDS
        self._client.set(self._probe_key, "", ex=60)

    def _check_policy(self) -> None:
        try:
            policy = self._client.info("memory").get("maxmemory_policy", "noeviction")
        except redis.ResponseError:  # The ACL forbids it.
            return
        if policy not in (self._policy, "noeviction"):
            hint = "when full, Redis drops the reservoir and cooldowns in silence: set maxmemory-policy to noeviction"
            logs.warning("redis_may_evict", policy=policy, hint=hint)
        self._policy = policy
        self._health.metrics(metrics.REDIS_EVICTS).set(policy != "noeviction")
