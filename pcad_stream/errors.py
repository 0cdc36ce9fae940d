"""The faults that are reported in one line, with no traceback."""


class UserError(ValueError):
    """A mistake that the user can mend."""


class Unavailable(Exception):
    """Kafka or Redis cannot do its part now. Trying again later may work."""
