"""Every setting, defined once. `PCAD_ALERT_RATE` is also the flag `--alert-rate`, and the flag wins."""

from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from pcad_stream.errors import UserError


def _split(value: Any) -> Any:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


def _power_of_two(value: int) -> int:
    if value & (value - 1):
        raise ValueError("must be a power of two")
    return value


Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,200}$")]
Names = Annotated[list[Name], NoDecode, BeforeValidator(_split), Field(min_length=1)]
Address = Annotated[str, Field(pattern=r"^(\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9._-]+)(:\d{1,5})?$")]
Addresses = Annotated[list[Address], NoDecode, BeforeValidator(_split), Field(min_length=1)]
Seconds = Annotated[float, Field(gt=0, le=1e9)]


class Group(BaseSettings):
    """Settings that commands take together."""

    model_config = SettingsConfigDict(
        env_prefix="PCAD_",
        env_ignore_empty=True,
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
        use_attribute_docstrings=True,
    )

    @classmethod
    def variable(cls, field: str) -> str:
        return (cls.model_config["env_prefix"] + field).upper()

    @classmethod
    def flag(cls, field: str) -> str:
        return "--" + cls.variable(field).removeprefix("PCAD_").lower().replace("_", "-")


class Kafka(Group):
    """Kafka"""

    model_config = SettingsConfigDict(env_prefix="PCAD_KAFKA_")

    bootstrap_servers: Addresses = ["127.0.0.1:9092"]
    """Brokers, as host:port, separated by commas."""
    timeout_seconds: Annotated[float, Field(ge=1, le=120)] = 10
    """How long a connection or a request may take."""


class Redis(Group):
    """Redis"""

    model_config = SettingsConfigDict(env_prefix="PCAD_REDIS_")

    url: SecretStr = SecretStr("redis://127.0.0.1:6379/0")
    """A redis://, rediss:// (TLS) or unix:// address."""


class Population(Group):
    """Population"""

    population: Name = "default"
    """Names a reservoir and its models. Give each survey and band its own."""


class Topics(Group):
    """Topics"""

    input_topics: Names = ["pcad.curves"]
    """Topics of curves, separated by commas. Commands that send curves use the first."""
    alerts_topic: Name = "pcad.alerts"
    """Topic of alerts."""
    scores_topic: Name = "pcad.scores"
    """Topic of score records."""
    dead_letters_topic: Name = "pcad.dead-letters"
    """Topic of malformed messages."""

    @model_validator(mode="after")
    def _no_loop(self) -> Self:
        if {self.alerts_topic, self.scores_topic, self.dead_letters_topic} & set(self.input_topics):
            raise ValueError("an output topic cannot also be in PCAD_INPUT_TOPICS")
        return self


class Alerting(Group):
    """Alerts"""

    alert_rate: Annotated[float, Field(ge=0, le=1)] = 0.002
    """A curve alerts when its p_value is below this, so it is the share of curves that alert."""
    global_threshold: Annotated[float, Field(ge=-1, le=1)] | None = None
    """Also alert when global_score is below this."""
    local_threshold: Annotated[float, Field(ge=-1, le=1)] | None = None
    """Also alert when local_score is below this."""


class Consuming(Group):
    """Consuming"""

    group_id: Name | None = None
    """Consumer group. By default pcad-worker.POPULATION."""
    batch_size: Annotated[int, Field(ge=1, le=100_000)] = 1000
    """Most messages handled at once."""
    session_timeout_seconds: Annotated[float, Field(ge=1, le=300)] = 30
    """How long a dead or frozen process keeps its partitions. Brokers usually refuse less than 6."""
    stuck_seconds: Seconds = 300
    """/healthz fails when one turn of the loop takes longer than this."""


class Worker(Group):
    """Worker"""

    emit_scores: bool = False
    """Write a score record for every curve."""
    model_refresh_seconds: Seconds = 1
    """How often to look for a new model."""


class Reservoir(Group):
    """Reservoir (the same for workers and the trainer)"""

    model_config = SettingsConfigDict(env_prefix="PCAD_RESERVOIR_")

    size: Annotated[int, Field(ge=30, le=1_000_000)] = 10_000
    """Stars kept in each window, and trained on."""
    window_seconds: Annotated[int, Field(ge=1, le=10**9)] = 86_400
    """Length of a window."""
    windows: Annotated[int, Field(ge=1, le=400)] = 7
    """Windows kept. A star not seen for this many is forgotten."""


class Preparing(Group):
    """Preparation (a model carries its own, which wins when scoring)"""

    bins: Annotated[int, Field(ge=32, le=2048), AfterValidator(_power_of_two)] = 256
    """Points in the even grid: a power of two."""
    min_points: Annotated[int, Field(ge=5, le=1_000_000)] = 15
    """A curve with fewer usable points is unscored."""


class Training(Group):
    """Training"""

    k: Annotated[int, Field(ge=1, le=64)] | None = None
    """Number of centroids. By default BIC chooses."""
    max_k: Annotated[int, Field(ge=1, le=64)] = 10
    """Largest k that BIC tries."""
    sample_size: Annotated[int, Field(ge=30)] = 2000
    """Stars that Pk-means runs on."""
    seed: Annotated[int, Field(ge=0)] = 0
    """The same stars and seed give the same model."""


class Trainer(Group):
    """Trainer"""

    train_interval_seconds: Seconds = 3600
    """Time between trainings."""
    min_stars: Annotated[int, Field(ge=30)] = 200
    """Stars that the reservoir must hold before training."""
    keep_models: Annotated[int, Field(ge=2, le=1000)] = 48
    """Models kept for rollback."""
    lease_seconds: Annotated[float, Field(ge=0.1, le=3600)] = 30
    """How long a dead trainer keeps others from publishing."""


class Serving(Group):
    """Metrics and logs"""

    metrics_host: str = "127.0.0.1"
    """Address that /metrics, /healthz and /readyz listen on."""
    metrics_port: Annotated[int, Field(ge=0, le=65535)] | None = None
    """Their port; 0 is off. By default the first free one from 9464 (worker) or 9564 (trainer)."""
    log_level: Literal["info", "warning", "error"] = "info"
    """Least severe events to log."""


GROUPS: tuple[type[Group], ...] = (
    Kafka,
    Redis,
    Population,
    Topics,
    Alerting,
    Consuming,
    Worker,
    Reservoir,
    Preparing,
    Training,
    Trainer,
    Serving,
)
_G = TypeVar("_G", bound=Group)


def load(group: type[_G], **overrides: Any) -> _G:
    """Read a group from the environment, with an error that names the setting but never its value."""
    try:
        return group(**overrides)
    except ValidationError as error:
        first = error.errors()[0]
        field = str(first["loc"][0]) if first["loc"] else None
        where = f" {group.variable(field)} ({group.flag(field)})" if field else "s"
        raise UserError(f"bad setting{where}: {first['msg'].removeprefix('Value error, ')}") from None
