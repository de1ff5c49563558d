"""Failures that a user can cure. Each message is one line that names the cause and the cure."""

DEBIAN_EXTRAS = ("rich", "matplotlib", "aiohttp", "cryptography", "scipy")


class EcgdError(Exception):
    """A failure at run time."""

    exit_status = 1


class InputError(EcgdError, ValueError):
    """Wrong usage, or input that cannot be read."""

    exit_status = 2


class ConfigError(EcgdError):
    """A wrong setting. The unit does not restart on this status (EX_CONFIG), as no retry can cure it."""

    exit_status = 78


def explain_missing(error: ImportError) -> EcgdError:
    if (error.name or "").startswith("ecgd._core"):
        return EcgdError(f"the compiled core is missing or does not load ({error}): reinstall with 'pip install .'")
    package = (error.name or "").partition(".")[0]
    debian = f", or beside the Debian package 'apt install python3-{package}'" if package in DEBIAN_EXTRAS else ""
    return EcgdError(f"this command needs the Python package '{package}' ({error}): run 'pip install .[all]'{debian}")
