"""Published models, and the one pointer that says which is current."""

from dataclasses import asdict, dataclass

import msgspec

from pcad_stream.errors import UserError
from pcad_stream.formats import model_file, reports
from pcad_stream.method.model import Model
from pcad_stream.store.clock import RedisClock
from pcad_stream.store.connection import Client, prefix
from pcad_stream.store.lease import lease_key

# KEYS: state, models, history, lease. ARGV: who, lease token, version, bytes, time, models to keep, hold.
# It is one script, so that a trainer killed at any moment has published all or nothing.
_PUBLISH = """
if ARGV[1] == 'trainer' then
  if redis.call('GET', KEYS[4]) ~= ARGV[2] then return 'lease_lost' end
  if redis.call('HGET', KEYS[1], 'held') == '1' then return 'held' end
elseif ARGV[1] == 'worker' and redis.call('HEXISTS', KEYS[1], 'current') == 1 then
  return 'unchanged'
end
redis.call('HSET', KEYS[2], ARGV[3], ARGV[4])
redis.call('ZADD', KEYS[3], ARGV[5], ARGV[3])
redis.call('HSET', KEYS[1], 'current', ARGV[3], 'published_at', ARGV[5], 'narrower_since', 0)
if ARGV[7] == '1' then redis.call('HSET', KEYS[1], 'held', '1') end
for _, old in ipairs(redis.call('ZRANGE', KEYS[3], 0, -1 - ARGV[6])) do
  if old ~= ARGV[3] then
    redis.call('HDEL', KEYS[2], old)
    redis.call('ZREM', KEYS[3], old)
  end
end
return 'published'
"""
_KEEP_ALL = 10**6
_MOST_WITHDRAWN, _MOST_EVENTS = 1000, 100


class NoModel(UserError):
    """No model has been published yet."""


@dataclass(frozen=True)
class RegistryState:
    """Which model of a population is current, and how its last training went. Dates are in seconds since 1970."""

    current: str | None = None
    published_at: float = 0.0
    held: bool = False
    trained_at: float = 0.0
    training_result: str | None = None
    training_seconds: float = 0.0
    training_stars: int = 0
    surprised: str = ""  # The version under which a worker met a storm since the last training began.
    narrower_since: float = 0.0  # Since when every candidate has had enough stars, but of fewer kinds.
    withdrawn: str = ""  # The versions that were rolled back from, separated by spaces.
    # These three hold the JSON of `reports.Sensitivity`, `reports.Events` and `reports.NewKinds`.
    sensitivity: str = ""
    events: str = ""
    new_kinds: str = ""

    def recall_of(self, version: str | None) -> dict[str, float]:
        """Return the recall that the last training measured, or an empty dict if it measured another model."""
        sensitivity = reports.decode(self.sensitivity, reports.Sensitivity)
        return sensitivity.recall if sensitivity.version == version else {}

    def reported_events(self) -> list[reports.Reported]:
        return reports.decode(self.events, reports.Events).reported

    def discovered_kinds(self) -> list[reports.Discovered]:
        return reports.decode(self.new_kinds, reports.NewKinds).discovered


class Registry:
    def __init__(self, client: Client, population: str) -> None:
        self._client, self._population = client, population
        self._state, self._models, self._history = (prefix(population) + key for key in ("state", "models", "history"))
        self._publish = client.register_script(_PUBLISH)
        self.now = RedisClock(client)

    def state(self) -> RegistryState:
        stored = self._client.hgetall(self._state)
        fields = {name.decode(errors="replace"): value.decode(errors="replace") for name, value in stored.items()}
        return msgspec.convert(fields, RegistryState, strict=False)

    def history(self) -> dict[str, float]:
        """Return when each kept model was published, by version, newest first."""
        return {version.decode(): at for version, at in self._client.zrevrange(self._history, 0, -1, withscores=True)}

    def load(self, version: str | None = None) -> Model:
        version = version or self.state().current
        if version is None:
            raise NoModel(f"no model has been published for population {self._population!r}")
        data = self._client.hget(self._models, version)
        if data is None:
            raise model_file.BadModel(f"there is no model {version!r}; see `pcad model list`", "missing")
        model = model_file.decode(data)
        if model.version != version:
            raise model_file.BadModel(f"the model stored as {version!r} is really {model.version!r}")
        return model

    def publish(self, model: Model, lease_token: str, keep: int) -> str:
        """Publish a trainer's model, and keep only the newest `keep`. Returns "published", "held" or "lease_lost"."""
        return self._swap("trainer", model, self._after_all(), lease_token, keep)

    def install(self, model: Model, hold: bool) -> None:
        """Publish an operator's model. Neither a lease nor a hold stops this."""
        self._swap("operator", model, self._after_all(), hold=hold)

    def restore(self, model: Model, last_seen: RegistryState) -> bool:
        """Put back a worker's model and the state that it last saw, if Redis has no model. Returns whether it did."""
        # The state goes first: if this worker is killed between the two steps, another finds no model and repeats both.
        for name, value in asdict(last_seen).items():
            if value and name not in ("current", "published_at", "held"):
                self._client.hsetnx(self._state, name, value)
        return self._swap("worker", model, last_seen.published_at, hold=last_seen.held) == "published"

    def rollback(self, version: str | None) -> str:
        """Point at an earlier model, and hold it against the trainer until `release`."""
        history, state = self.history(), self.state()
        versions = list(history)
        if version is None:
            earlier = versions[versions.index(state.current) + 1 :] if state.current in history else versions
            if not earlier:
                raise UserError("there is no earlier model to roll back to")
            version = earlier[0]
        model = self.load(version)
        later = versions[: versions.index(version)] if version in history else []
        withdrawn = dict.fromkeys([*later, state.current, *state.withdrawn.split()])
        kept = [other for other in withdrawn if other and other != version][:_MOST_WITHDRAWN]
        self._client.hset(self._state, "withdrawn", " ".join(kept))
        self._swap("operator", model, history.get(version, self.now()), hold=True)
        return version

    def release(self) -> bool:
        """Let the trainer publish again, and return whether there was a hold."""
        return bool(self._client.hdel(self._state, "held"))

    def report_surprise(self, version: str) -> None:
        """Ask for a training soon, because a worker has met a storm under this version."""
        self._client.hset(self._state, "surprised", version)

    def begin_training(self) -> None:
        self._client.hdel(self._state, "surprised")

    def record_narrower(self, since: float) -> None:
        self._client.hset(self._state, "narrower_since", since)

    def record_sensitivity(self, version: str, recall: dict[str, float]) -> None:
        self._client.hset(self._state, "sensitivity", msgspec.json.encode(reports.Sensitivity(version, recall)))

    def record_events(self, reported: list[reports.Reported]) -> None:
        self._client.hset(self._state, "events", msgspec.json.encode(reports.Events(reported[-_MOST_EVENTS:])))

    def record_kinds(self, discovered: list[reports.Discovered]) -> None:
        self._client.hset(self._state, "new_kinds", msgspec.json.encode(reports.NewKinds(discovered[-_MOST_EVENTS:])))

    def record_training(self, result: str, seconds: float, stars: int) -> None:
        """Store a training's outcome, so that workers can report it when the trainer is a job that has ended."""
        outcome = {"training_result": result, "training_seconds": seconds, "training_stars": stars}
        self._client.hset(self._state, mapping={"trained_at": self.now(), **outcome})

    def _after_all(self) -> float:
        """Return the time now, after redating to just before it any model that a wrong clock dated in the future.

        That keeps the history in order of publication.
        """
        now = self.now()
        ahead = [version for version, at in self.history().items() if at >= now]
        if ahead:
            self._client.zadd(self._history, {version: now - n / 1000 for n, version in enumerate(ahead, 1)}, xx=True)
        return now

    def _swap(
        self, who: str, model: Model, at: float, token: str = "", keep: int = _KEEP_ALL, hold: bool = False
    ) -> str:
        keys = [self._state, self._models, self._history, lease_key(self._population)]
        return self._publish(keys, [who, token, model.version, model.document, at, keep, int(hold)]).decode()
