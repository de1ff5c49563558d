"""Failures that a user can cure. Each message is one line that names the cause and the cure."""


class EcgdError(Exception):
    """A failure at run time."""

    exit_status = 1


class InputError(EcgdError, ValueError):
    """Wrong usage, or input that cannot be read."""

    exit_status = 2


class ConfigError(EcgdError):
    """A wrong setting. The unit does not restart on this status (EX_CONFIG), as no retry can cure it."""

    exit_status = 78
