"""Sending a star to one of the destinations that are set up."""

from pcad_stream import settings
from pcad_stream.errors import UserError, optional
from pcad_stream.formats.measurements import Described
from pcad_stream.method.points.curve import Curve

_NAMES = {"tom": "the TOM", "skyportal": "SkyPortal"}


def destinations(config: settings.FollowUp) -> dict[str, str]:
    """Return the name of each destination that has an address, keyed by its word for `--to`."""
    return {to: name for to, name in _NAMES.items() if getattr(config, f"{to}_url")}


def check(to: str, config: settings.FollowUp) -> None:
    """Raise UserError unless the destination has an address and a token, and the packages for sending are installed."""
    if to not in destinations(config):
        raise UserError(f"there is no address for {to}: set PCAD_{to.upper()}_URL and PCAD_{to.upper()}_TOKEN_FILE")
    config.token_for(to)
    for package in ("requests", "erfa"):
        optional(package, "sending a star")


def send(to: str, config: settings.FollowUp, curve: Curve, star: Described | None, reason: str) -> str:
    """Send a star, and return what was done, in words. Sending a star again adds only what is new."""
    check(to, config)
    from pcad_stream.follow_up import skyportal, tom
    from pcad_stream.follow_up.dossier import Dossier

    dossier = Dossier.of(curve, star, reason)
    try:
        address = (tom.send if to == "tom" else skyportal.send)(dossier, config)
    except (KeyError, TypeError, AttributeError):
        raise UserError(
            f"the answer from PCAD_{to.upper()}_URL is not that of {_NAMES[to]}; check the address"
        ) from None
    return " ".join([f"{curve.id} and its {len(dossier.mjd):,} points are at {address}", *dossier.caveats])
