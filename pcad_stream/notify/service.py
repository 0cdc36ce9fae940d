"""A notifier process, from start-up to its last commit."""

from contextlib import closing
from dataclasses import dataclass

from pcad_stream import settings
from pcad_stream.daemon import logs, startup
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Loop
from pcad_stream.daemon.losses import LossCounter
from pcad_stream.daemon.probes import serve
from pcad_stream.daemon.redis_guard import RedisGuard
from pcad_stream.errors import UserError
from pcad_stream.notify.destination import Destination
from pcad_stream.notify.notifier import Notifier
from pcad_stream.notify.outbox import Outbox
from pcad_stream.notify.reading import NotifierTransport
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.store.connection import connect
from pcad_stream.store.ledger import Ledger
from pcad_stream.transport.kafka.clients import require_topics

_DEFAULT_PORT = 9764
_NAME = "notify"  # In place of a population, since an alerts topic may carry several.


@dataclass(frozen=True)
class NotifySettings:
    notify: settings.Notify
    kafka: settings.Kafka
    redis: settings.Redis
    consuming: settings.Consuming
    alerts_topic: str
    serving: settings.Serving


def run_notifier(config: NotifySettings, labels: Labels) -> None:
    destinations = [Destination(number, url) for number, url in enumerate(config.notify.read_urls(), 1)]
    if not destinations:
        raise UserError("there is nowhere to send to: set PCAD_NOTIFY_URLS or PCAD_NOTIFY_URLS_FILE")
    stop = startup.start(config.serving)
    client, topics = connect(config.redis), [config.alerts_topic]
    require_topics(config.kafka, topics)
    group = config.consuming.group_id or f"pcad-notify.{config.alerts_topic}"
    health = Health(_NAME, startup.stuck_seconds(config.kafka))
    redis = RedisGuard(client, _NAME, health)
    outboxes = [
        Outbox(each, Ledger(client, _NAME, f"{group}:{each.fingerprint}"), config.notify, redis, health)
        for each in destinations
    ]
    notifier = Notifier(outboxes, labels, redis, health)
    port = serve([health], config.serving, _DEFAULT_PORT)
    on_loss = LossCounter(health.metrics)
    transport = NotifierTransport(notifier, config.kafka, config.consuming, group, config.alerts_topic, on_loss)
    with closing(transport):
        services = {each.name: each.service for each in destinations}
        logs.info("notify_started", group=group, topics=topics, addresses=services, metrics_port=port)
        startup.settle_heap()
        Loop(transport, notifier, health, config.consuming.batch_size).run(stop)
    logs.info("notify_stopped")
