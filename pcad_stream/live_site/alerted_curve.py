"""The curve that raised an alert, read back from Kafka. The alert has at most 500 of its points, and no errors."""

from dataclasses import replace

from pcad_stream import settings
from pcad_stream.errors import Unavailable
from pcad_stream.formats import curve_message, records
from pcad_stream.formats.records import Alert
from pcad_stream.method.points.cleaning import cleaned
from pcad_stream.method.points.curve import Curve
from pcad_stream.transport.kafka.reader import read_one


def curve_that_raised(kafka: settings.Kafka, alert: Alert) -> Curve | None:
    """Return the alert's curve, at the alert's period. It is None if Kafka no longer has it, or cannot be reached."""
    if (source := alert.source) is None:
        return None
    try:
        message = read_one(kafka, source.topic, source.partition, source.offset)
    except Unavailable:
        return None
    # A topic that was made again has another message in that place.
    if not message or records.alert_id(alert.population, source, message.value or b"") != alert.alert_id:
        return None
    [curve], _ = cleaned([curve_message.decode(message.value)])
    return replace(curve, period=alert.period, period_source=alert.period_source)
