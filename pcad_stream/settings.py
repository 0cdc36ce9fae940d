"""Every setting, defined once. `PCAD_ALERT_RATE` is also the flag `--alert-rate`, and the flag wins."""

import re
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    DirectoryPath,
    Field,
    FilePath,
    SecretStr,
    ValidationError,
    model_validator,
)
from pydantic.fields import FieldInfo
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from pcad_stream.errors import UserError


def _split(value: Any) -> Any:
    """Split text at its commas. Any other value is returned as it is."""
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


def _power_of_two(value: int) -> int:
    if value & (value - 1):
        raise ValueError("must be a power of two")
    return value


def _regular_expression(value: str) -> str:
    try:
        re.compile(f"(?:{value})$")
    except re.error as error:
        raise ValueError(f"not a regular expression: {error}") from None
    return value


def _name_value_pairs(value: str) -> str:
    pairs = _split(value)
    if not pairs or not all(re.fullmatch(r"(?!auth=)[A-Za-z]+=[!-~][ -~]*", pair) for pair in pairs):
        raise ValueError("expected NAME=VALUE, separated by commas; a name has only letters, and is not auth")
    return ",".join(pairs)


Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,200}$")]
Names = Annotated[list[Name], NoDecode, BeforeValidator(_split), Field(min_length=1)]
Address = Annotated[str, Field(pattern=r"^(\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9._-]+)(:\d{1,5})?$")]
Addresses = Annotated[list[Address], NoDecode, BeforeValidator(_split), Field(min_length=1)]
WebAddress = Annotated[str, Field(pattern=r"^https?://[^@\s?#]+$")]
SurveyName = Literal["ztf", "rubin"]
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
    def in_order(cls) -> dict[str, FieldInfo]:
        """Return the fields, with the login and TLS fields that several groups share last."""
        return dict(sorted(cls.model_fields.items(), key=lambda item: item[0] in _Secured.model_fields))

    @classmethod
    def variable(cls, field: str) -> str:
        """Return the name of a field's environment variable."""
        return (cls.model_config["env_prefix"] + field).upper()

    @classmethod
    def flag(cls, field: str) -> str:
        """Return a field's command-line flag."""
        return "--" + cls.variable(field).removeprefix("PCAD_").lower().replace("_", "-")


class _Secured(Group):
    username: str | None = None
    """User to log in as."""
    password: SecretStr | None = None
    """That user's password."""
    password_file: FilePath | None = None
    """A file that holds the password instead."""
    tls_ca_file: FilePath | None = None
    """Certificate authorities to trust, in PEM. By default the system's."""
    tls_cert_file: FilePath | None = None
    """Client certificate, for mutual TLS."""
    tls_key_file: FilePath | None = None
    """The client certificate's unencrypted key, if it is not in the certificate's file."""

    def read_password(self) -> str | None:
        return _either(self.password_file, self.password)


def _either(file: Path | None, secret: SecretStr | None) -> str | None:
    """Return the secret from `file` if one is named, or else from `secret`."""
    return read_secret(file) if file else secret.get_secret_value() if secret else None


def read_secret(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except UnicodeError:
        raise UserError(f"{path} is not UTF-8 text") from None


class Kafka(_Secured):
    """Kafka"""

    model_config = SettingsConfigDict(env_prefix="PCAD_KAFKA_")
    _name_needs_login: ClassVar[bool] = True

    bootstrap_servers: Addresses = ["127.0.0.1:9092"]
    """Brokers, as host:port, separated by commas."""
    timeout_seconds: Annotated[float, Field(ge=1, le=120)] = 10
    """How long a connection or a request may take."""
    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    """PLAINTEXT, SSL, SASL_PLAINTEXT or SASL_SSL."""
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", "AWS_MSK_IAM"] | None = None
    """PLAIN, SCRAM-SHA-256, SCRAM-SHA-512, OAUTHBEARER or AWS_MSK_IAM."""
    oauth_token_url: Annotated[str, Field(pattern=r"^https?://[^@\s]+$")] | None = None
    """Where to get tokens by the client-credentials grant, with the username and password as the client's."""
    oauth_scope: str | None = None
    """The scope to ask that URL for."""
    oauth_token_file: FilePath | None = None
    """Instead of that URL, a file with a token that another program keeps fresh. It is read at every login."""
    oauth_extensions: Annotated[str, AfterValidator(_name_value_pairs)] | None = None
    """SASL extensions to send with the token, as NAME=VALUE, separated by commas. Confluent Cloud needs them."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        name, has_login = self.variable, bool(self.username and (self.password or self.password_file))
        if (self.tls_ca_file or self.tls_cert_file) and not self.security_protocol.endswith("SSL"):
            raise ValueError(f"TLS files need {name('security_protocol')} to be SSL or SASL_SSL")
        if self.oauth_extensions and self.sasl_mechanism != "OAUTHBEARER":
            raise ValueError(f"{name('oauth_extensions')} needs {name('sasl_mechanism')} to be OAUTHBEARER")
        if not self.security_protocol.startswith("SASL"):
            if self.sasl_mechanism or (self.username and self._name_needs_login):
                raise ValueError(f"a login needs {name('security_protocol')} to be SASL_SSL or SASL_PLAINTEXT")
        elif not self.sasl_mechanism:
            raise ValueError(f"SASL needs {name('sasl_mechanism')}")
        elif self.sasl_mechanism == "AWS_MSK_IAM":
            if self.security_protocol != "SASL_SSL":
                raise ValueError(f"AWS_MSK_IAM needs {name('security_protocol')} to be SASL_SSL")
        elif self.sasl_mechanism == "OAUTHBEARER" and not (self.oauth_token_file or self.oauth_token_url):
            raise ValueError(f"OAUTHBEARER needs {name('oauth_token_url')} or {name('oauth_token_file')}")
        elif not has_login and not (self.sasl_mechanism == "OAUTHBEARER" and self.oauth_token_file):
            raise ValueError(f"SASL needs {name('username')}, and {name('password')} or {name('password_file')}")
        return self


class SourceKafka(Kafka):
    """The survey's or broker's Kafka, for ingest (a password alone means SASL with SCRAM-SHA-512)"""

    model_config = SettingsConfigDict(env_prefix="PCAD_SOURCE_KAFKA_")
    _name_needs_login: ClassVar[bool] = False  # Fink gives some users no password.

    @model_validator(mode="before")
    @classmethod
    def _as_the_brokers_do(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Given a username and a password, default to SASL with SCRAM-SHA-512, over TLS if there is a CA file."""
        if not (given.get("password") or given.get("password_file")) or not given.get("username"):
            return given
        protocol = given.get("security_protocol") or ("SASL_SSL" if given.get("tls_ca_file") else "SASL_PLAINTEXT")
        return {"sasl_mechanism": "SCRAM-SHA-512", **given, "security_protocol": protocol}


class Redis(_Secured):
    """Redis"""

    model_config = SettingsConfigDict(env_prefix="PCAD_REDIS_")

    url: SecretStr = SecretStr("redis://127.0.0.1:6379/0")
    """A redis://, rediss:// (TLS) or unix:// address, of one server or a cluster; or redis+sentinel://HOSTS/NAME."""
    sentinel_password: SecretStr | None = None
    """The password of the Sentinels themselves, if they have one."""
    sentinel_password_file: FilePath | None = None
    """A file that holds the Sentinels' password instead."""

    def read_sentinel_password(self) -> str | None:
        return _either(self.sentinel_password_file, self.sentinel_password)


class Population(Group):
    """Population"""

    population: Annotated[str, Field(pattern=r"^([A-Za-z0-9._-]|\{band\}){1,200}$")] = "default"
    """Names a set of stars with its own models and marks. With {band} in it, each of PCAD_BANDS has its own set."""


class Topics(Group):
    """Topics"""

    input_topics: Names = ["pcad.curves"]
    """Topics of curves, separated by commas. Commands that send curves use the first."""
    alerts_topic: Name = "pcad.alerts"
    """Topic of alerts."""
    scores_topic: Name = "pcad.scores"
    """Topic of score records."""
    dead_letters_topic: Name = "pcad.dead-letters"
    """Topic of messages that are set aside: malformed ones, and curves held back in a storm of alerts."""

    @model_validator(mode="after")
    def _no_loop(self) -> Self:
        if {self.alerts_topic, self.scores_topic, self.dead_letters_topic} & set(self.input_topics):
            raise ValueError("an output topic cannot also be in PCAD_INPUT_TOPICS")
        return self


class Alerting(Group):
    """Alerts"""

    alert_rate: Annotated[float, Field(ge=0, le=1)] = 0.002
    """A curve alerts when its p_value is below this, so about this share of the curves alert."""
    global_threshold: Annotated[float, Field(ge=-1, le=1)] | None = None
    """Also alert when global_score is below this."""
    local_threshold: Annotated[float, Field(ge=-1, le=1)] | None = None
    """Also alert when local_score is below this."""


class Consuming(Group):
    """Consuming"""

    group_id: Name | None = None
    """Consumer group. By default pcad-worker.POPULATION, pcad-search or pcad-notify.TOPIC; for ingest, see its page."""
    batch_size: Annotated[int, Field(ge=1, le=100_000)] = 1000
    """Most messages handled at once."""
    session_timeout_seconds: Annotated[float, Field(ge=1, le=300)] = 6
    """How long the consumer group waits for a dead or frozen process. Brokers usually refuse less than 6."""


class Worker(Group):
    """Worker"""

    emit_scores: bool = False
    """Write a score record for every curve."""
    exactly_once: bool = False
    """Write output and offsets in one Kafka transaction, so that a read_committed subscriber sees no repeat."""
    cooldown_seconds: Annotated[float, Field(ge=0, le=1e9)] = 7 * 86_400
    """How long a star that has alerted stays quiet; 0 is off. Unless set, a new model repeats a star only for news."""
    cooldown_factor: Annotated[float, Field(ge=1)] = 10
    """A star alerts again within its cooldown if its p_value falls by this factor."""
    hold_storms: bool = True
    """When far too many stars alert, set most of their curves aside as held_back dead letters, to re-send later."""
    like_rate: Annotated[float, Field(ge=0, le=1)] = 0.001
    """The largest share of the stars that may alert only for being like those marked interesting; 0 is off."""
    model_refresh_seconds: Seconds = 1
    """How often to look for a new model, and for new marks."""


class Known(Group):
    """Known stars"""

    known: FilePath | None = None
    """A catalogue such as VSX. A star in it, by id or position, is labelled with its name and type. Training learns its
    types as classes."""
    known_radius: Annotated[float, Field(gt=0, le=3600)] = 2
    """Arcseconds within which a star matches an entry of that catalogue."""


class Reservoir(Group):
    """Reservoir (the sample of recent stars to train on; set it alike for workers and the trainer)"""

    model_config = SettingsConfigDict(env_prefix="PCAD_RESERVOIR_")

    size: Annotated[int, Field(ge=30, le=1_000_000)] = 10_000
    """Stars kept for each window of time, and also the most that are trained on. Fewer are, if they have over 500
    points each."""
    window_seconds: Annotated[int, Field(ge=1, le=10**9)] = 86_400
    """Length of a window."""
    windows: Annotated[int, Field(ge=1, le=400)] = 7
    """Windows kept. A star that is not seen for this many windows is forgotten."""


class Joint(Group):
    """All bands at once"""

    joint: bool = False
    """Judge each star from all its bands, with one answer a star. A joint model implies it."""


class Preparing(Joint):
    """Preparation of curves (for training; scoring uses the values stored in the model)"""

    bins: Annotated[int, Field(ge=32, le=2048), AfterValidator(_power_of_two)] = 256
    """Bins of phase that a folded curve is resampled to: a power of two."""
    min_points: Annotated[int, Field(ge=5, le=1_000_000)] = 15
    """A curve with fewer usable points is unscored."""
    correct_periods: bool = True
    """Score a star at another period if that is likelier than the given one. If off, the given one is always used."""


class Training(Group):
    """Training"""

    k: Annotated[int, Field(ge=1, le=64)] | None = None
    """Number of centroids, the typical shapes of curve. By default it is chosen by BIC."""
    max_k: Annotated[int, Field(ge=1, le=64)] = 10
    """Largest k that BIC tries."""
    sample_size: Annotated[int, Field(ge=30)] = 2000
    """Stars that the centroids are fitted to."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Random seed. The same stars and seed give the same model."""


class Trainer(Group):
    """Trainer"""

    train_interval_seconds: Seconds = 3600
    """Time between trainings."""
    min_stars: Annotated[int, Field(ge=30)] = 200
    """Stars that the reservoir must hold before training."""
    keep_models: Annotated[int, Field(ge=2, le=1000)] = 48
    """Models kept for rollback."""
    max_misfit_ratio: Annotated[float, Field(ge=1)] = 1.5
    """A new model is not published if its centroids fit held-out stars this many times worse than the current ones."""
    lease_seconds: Annotated[float, Field(ge=0.1, le=3600)] = 30
    """How long a dead trainer keeps others from publishing."""


class Bands(Group):
    """Bands"""

    bands: Annotated[list[Name] | None, NoDecode, BeforeValidator(_split)] = None
    """Bands to follow, separated by commas. By default ingest follows all of the survey's."""
    curves_topic: Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]*(\{band\})?[A-Za-z0-9._-]*$")] = "pcad.curves.{band}"
    """Topic of each band's curves. With PCAD_JOINT all bands share one topic: this name without its .{band}."""

    @model_validator(mode="after")
    def _a_topic_each(self) -> Self:
        if "{band}" not in self.curves_topic and len(self.bands or ()) != 1 and not self._shares_one_topic():
            raise ValueError("PCAD_CURVES_TOPIC needs {band} in it, unless PCAD_BANDS names one band")
        return self

    def topic_of(self, band: str) -> str:
        if self._shares_one_topic():
            return re.sub(r"[._-]?\{band\}", "", self.curves_topic)
        return self.curves_topic.replace("{band}", band)

    def _shares_one_topic(self) -> bool:
        return False


class Schemas(Group):
    """Schemas of Rubin's own alerts"""

    schema_registry_url: Annotated[str, Field(pattern=r"^https?://[^@\s]+$")] | None = None
    """A Confluent schema registry, for Rubin's own stream."""
    schema_registry_username: str | None = None
    """User to log in to the registry as."""
    schema_registry_password: SecretStr | None = None
    """That user's password."""
    schema_registry_password_file: FilePath | None = None
    """A file that holds the password instead."""
    schema_dir: DirectoryPath | None = None
    """A folder of schemas named ID.avsc, tried before the registry."""

    def registry_login(self) -> str | None:
        """Return "user:password" for the schema registry, or None if no user is set."""
        password = _either(self.schema_registry_password_file, self.schema_registry_password)
        return f"{self.schema_registry_username}:{password or ''}" if self.schema_registry_username else None


class Discovering(Group):
    """Discovery"""

    discover: bool = False
    """Ingest also follows stars that no catalogue lists, and asks `pcad search` for their periods."""
    searches_topic: Name = "pcad.searches"
    """Topic on which ingest asks for searches."""

    @property
    def topics_of_searches(self) -> list[str]:
        return [self.searches_topic] if self.discover else []


class Following(Discovering, Bands, Joint):
    """Histories and curves (set them alike for ingest and for search)"""

    emit_points: Annotated[int, Field(ge=1)] = 30
    """Points that a star's first curve needs; 16 by default with PCAD_JOINT. At most 5 count per band and night."""
    emit_new_points: Annotated[int, Field(ge=1)] = 5
    """New points that a star needs before its curve is sent again."""
    history_points: Annotated[int, Field(ge=5, le=50_000)] = 500
    """Points kept for each star and band. Crowded nights are thinned before old ones go."""
    history_days: Annotated[int, Field(ge=1, le=36_500)] = 730
    """A star's points in a band are forgotten if none has been added for this many days."""

    def _shares_one_topic(self) -> bool:
        return self.joint

    @property
    def seconds_beyond_a_history(self) -> int:
        """The lifetime of a key that must outlive a star's history, but is renewed only once a day."""
        return (self.history_days + 2) * 86_400

    @property
    def points_to_emit(self) -> int:
        return 16 if self.joint and "emit_points" not in self.model_fields_set else self.emit_points

    @model_validator(mode="after")
    def _fits_a_history(self) -> Self:
        if self.points_to_emit > self.history_points:
            raise ValueError("PCAD_EMIT_POINTS cannot be more than PCAD_HISTORY_POINTS")
        return self


class Ingest(Schemas, Following):
    """Ingest"""

    feed: Literal["survey", "fink", "lasair", "babamul"] = "survey"
    """Whose stream is read: the survey's own, fink, lasair or babamul."""
    survey: SurveyName = "ztf"
    """ztf or rubin. If it is not set, it is worked out from the broker and its topic."""
    catalog: FilePath | None = None
    """The stars to follow: a table with period, and id or ra and dec."""
    match_radius: Annotated[float, Field(gt=0, le=3600)] = 2
    """Arcseconds within which an alert matches a star of the catalogue."""
    source_topics: Annotated[str, AfterValidator(_regular_expression)] | None = None
    """The topics to read, as a list or a regular expression. By default ZTF's, Rubin's, or Babamul's stellar ones."""
    discover_objects: Annotated[int, Field(ge=1, le=10**10)] = 100_000
    """Most objects with no confirmed period whose histories are kept. The least promising are forgotten first."""

    @model_validator(mode="after")
    def _has_schemas(self) -> Self:
        if (self.feed, self.survey) == ("survey", "rubin") and not (self.schema_registry_url or self.schema_dir):
            raise ValueError("rubin needs PCAD_SCHEMA_REGISTRY_URL or PCAD_SCHEMA_DIR")
        return self


class Notify(Group):
    """Notifications"""

    model_config = SettingsConfigDict(env_prefix="PCAD_NOTIFY_")

    urls: SecretStr | None = None
    """Where to send: Apprise addresses, separated by spaces or lines."""
    urls_file: FilePath | None = None
    """A file that holds the Apprise addresses, instead of PCAD_NOTIFY_URLS."""
    digest_seconds: Annotated[float, Field(ge=1, le=7 * 86_400)] = 6 * 3600
    """Time between digests, which are messages with the best alerts since the last one."""
    digest_size: Annotated[int, Field(ge=1, le=50)] = 5
    """Alerts in a digest."""
    urgent_p_value: Annotated[float, Field(ge=0, le=1)] = 5e-5
    """An alert with a p_value below this is sent at once."""
    cap: Annotated[int, Field(ge=1, le=500)] = 30
    """Most alerts sent to each address in a night."""
    night_start_hour: Annotated[float, Field(ge=0, lt=24)] = 12
    """The hour, in UTC, from which nights and digests are counted."""

    def read_urls(self) -> list[str]:
        """Return the Apprise addresses, without repeats. A line that begins with # is a comment."""
        lines = (_either(self.urls_file, self.urls) or "").splitlines()
        return list(dict.fromkeys(url for line in lines if not line.lstrip().startswith("#") for url in line.split()))


class FollowUp(Group):
    """Follow-up"""

    tom_url: WebAddress | None = None
    """The address of a TOM that stars may be sent to."""
    tom_token: SecretStr | None = None
    """A user's API token there."""
    tom_token_file: FilePath | None = None
    """A file that holds the TOM's token instead."""
    skyportal_url: WebAddress | None = None
    """The address of a SkyPortal that stars may be sent to."""
    skyportal_token: SecretStr | None = None
    """An API token there, which may upload data and annotate."""
    skyportal_token_file: FilePath | None = None
    """A file that holds SkyPortal's token instead."""
    skyportal_instrument_id: Annotated[int, Field(ge=1)] | None = None
    """SkyPortal's number for the instrument that took the points."""
    skyportal_group_ids: Annotated[list[int] | None, NoDecode, BeforeValidator(_split)] = None
    """The groups that a star is shared with there, separated by commas. By default SkyPortal chooses."""

    def token_for(self, service: str) -> str:
        """Return the API token for "tom" or "skyportal". Raises UserError if none is set."""
        if token := _either(getattr(self, f"{service}_token_file"), getattr(self, f"{service}_token")):
            return token
        raise UserError(
            f"there is no token: set {self.variable(f'{service}_token_file')} or {self.variable(f'{service}_token')}"
        )


class Serving(Group):
    """Metrics and logs"""

    metrics_host: str = "127.0.0.1"
    """Address that /metrics, /healthz and /readyz listen on."""
    metrics_port: Annotated[int, Field(ge=0, le=65535)] | None = None
    """Port; 0 is off. By default the first free from 9464 (worker), 9564 (trainer), 9664 (ingest), 9764 (notify) or
    9864 (search)."""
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
    Known,
    Reservoir,
    Preparing,
    Training,
    Trainer,
    Serving,
    Ingest,
    SourceKafka,
    Notify,
    FollowUp,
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
