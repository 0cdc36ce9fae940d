"""What the notifier has sent to one address, so that a restart neither repeats a message nor resets the night's cap."""

from collections.abc import Sequence

from pcad_stream.formats import reports
from pcad_stream.store.connection import Client, prefix

_KEPT_SECONDS = 30 * 86_400  # Longer than the alerts that could be read again.


class Ledger:
    def __init__(self, client: Client, population: str, name: str) -> None:
        self._client, self._prefix = client, f"{prefix(population)}{name}:"

    def are_settled(self, alert_ids: Sequence[str]) -> list[bool]:
        """Return whether each alert has been sent, or counted as left out."""
        keys = [f"{self._prefix}settled:{alert_id}" for alert_id in alert_ids]
        return [reply is not None for reply in self._client.mget(keys)] if keys else []

    def reported_events(self, population: str) -> list[reports.Reported]:
        return reports.decode(self._of_state(population, "events"), reports.Events).reported

    def discovered_kinds(self, population: str) -> list[reports.Discovered]:
        return reports.decode(self._of_state(population, "new_kinds"), reports.NewKinds).discovered

    def _of_state(self, population: str, field: str) -> str:
        """Read a field of the state that `Registry` keeps. That class is not imported, since it brings in numba."""
        return (self._client.hget(f"{prefix(population)}state", field) or b"").decode(errors="replace")

    def sent_in(self, night: int) -> int:
        return self._client.scard(f"{self._prefix}sent:{night}")

    def record(self, night: int, sent: Sequence[str], left_out: Sequence[str]) -> None:
        """Record the ids of the alerts that were sent or left out. Recording them twice is harmless."""
        pipeline = self._client.pipeline(transaction=False)
        if sent:
            pipeline.sadd(f"{self._prefix}sent:{night}", *sent)
            pipeline.expire(f"{self._prefix}sent:{night}", _KEPT_SECONDS)
        for alert_id in (*sent, *left_out):
            pipeline.set(f"{self._prefix}settled:{alert_id}", "", ex=_KEPT_SECONDS)
        pipeline.execute()
