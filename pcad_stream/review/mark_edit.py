"""An edit of one star's mark, note or kept period. It names the state that it is based on, lest a stale one win."""

from typing import Annotated, Literal

import msgspec
from msgspec import UNSET, Meta, UnsetType

from pcad_stream.errors import UserError
from pcad_stream.formats.mark import Kind, Mark, Portrait, Positive, Sight
from pcad_stream.formats.records import timestamp


class MarkState(msgspec.Struct, frozen=True):
    mark: Kind | Literal[""] = ""
    note: str = ""
    kept_period: float | None = None

    @staticmethod
    def of(mark: Mark | None) -> "MarkState":
        return MarkState(mark.mark, mark.note, mark.kept_period) if mark else MarkState()


class Gone(UserError):
    """What a request names is not here, so sending it again is of no use."""


class Stale(UserError):
    def __init__(self, now: MarkState) -> None:
        super().__init__("the star was changed elsewhere")
        self.now = now


class MarkEdit(msgspec.Struct, forbid_unknown_fields=True):
    """A request to change a star's mark, note or kept period. What it leaves out stays as it is."""

    star: tuple[str | None, Annotated[str, Meta(min_length=1)]]
    mark: Kind | Literal[""] | None = None
    note: Annotated[str, Meta(max_length=100_000)] | None = None
    kept_period: Positive | UnsetType | None = UNSET
    base: MarkState | None = None  # The page always gives it.
    # What the page showed of the star, which may have left the review by the time that this arrives.
    portrait: str | None = None
    ra: float | None = None
    dec: float | None = None

    def state_after(self, before: MarkState) -> MarkState:
        mark = before.mark if self.mark is None else self.mark
        note = before.note if self.note is None else self.note
        return MarkState(
            mark, note if mark else "", before.kept_period if self.kept_period is UNSET else self.kept_period
        )

    def sight(self) -> Sight:
        """Return what the page showed of the star. The portrait is left out if this edit changes the period."""
        is_at_its_period = self.base and self.state_after(self.base).kept_period == self.base.kept_period
        try:
            return Sight(Portrait.from_text(self.portrait or "") if is_at_its_period else None, self.ra, self.dec)
        except ValueError:
            return Sight(None, self.ra, self.dec)

    def applied_to(self, before: Mark | None, band: str | None, sight: Sight) -> Mark | None:
        now = MarkState.of(before)
        state = self.state_after(now)
        if self.base not in (None, now):
            if state != now:
                raise Stale(now)
            return before  # It was sent twice, or a colleague did the same.
        if self.note and self.mark is None and not now.mark:
            raise Gone("a note needs a mark, and the star has none")
        if state == MarkState():
            return None
        mark = before or Mark(id=self.star[1], band=band, mark="")
        portrait = mark.portrait if state.kept_period == now.kept_period else None
        fields = msgspec.structs.asdict(state) | {"marked_at": timestamp(), "portrait": portrait}
        return msgspec.structs.replace(mark, **fields).with_sight(sight)
