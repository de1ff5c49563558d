"""The password and the certificates for the broker. They are read at each connection, so a renewed one is taken up."""

import os
import ssl
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from ecgd.config.document import decode
from ecgd.config.outputs import MqttSettings
from ecgd.errors import ConfigError

PASSWORD_CREDENTIAL = "mqtt-password"
KEY_CREDENTIAL = "mqtt-key"
MAX_PASSWORD_BYTES = 16384


def find_credential(name: str) -> str | None:
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    return str(Path(folder, name)) if folder and Path(folder, name).is_file() else None


def has_credentials() -> bool:
    """Whether systemd has given this process a password or a key."""
    return any(map(find_credential, (PASSWORD_CREDENTIAL, KEY_CREDENTIAL)))


def read_password(settings: MqttSettings) -> str | None:
    path = settings.password_file or find_credential(PASSWORD_CREDENTIAL)
    if settings.password or path is None:
        return settings.password
    try:
        with Path(path).open("rb") as file:
            return decode(file.read(MAX_PASSWORD_BYTES)).partition("\n")[0]
    except OSError as error:
        raise ConfigError(f"cannot read the password file {path} ({error.strerror}): let this user read it") from None


def tls_context(settings: MqttSettings) -> ssl.SSLContext:
    def refuse_passphrase() -> NoReturn:
        # OpenSSL would otherwise ask on the terminal, and wait.
        raise ConfigError("the key for mqtt.cert_file is encrypted: store it without a passphrase")

    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise ConfigError(
            f"cannot load mqtt.ca_file {settings.ca_file} ({error.strerror}): name a readable PEM certificate"
        ) from None
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    # Python 3.13 adds checks of form that an authority made as mosquitto-tls(7) says does not pass, so an upgrade of
    # the system would cut the bed off. Signatures, dates and the name are verified as on every version.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if settings.cert_file:
        key_file = settings.key_file or find_credential(KEY_CREDENTIAL)
        try:
            context.load_cert_chain(settings.cert_file, key_file, refuse_passphrase)
        except OSError as error:
            raise ConfigError(
                f"cannot load mqtt.cert_file {settings.cert_file} with the key {key_file or 'in it'} "
                f"({error.strerror}): name a readable PEM certificate and the key that belongs to it"
            ) from None
    return context


def check_credentials(settings: MqttSettings) -> None:
    """Raises ConfigError for a file that the settings name and that cannot be used."""
    read_password(settings)
    if settings.tls:
        # Without key_file the key may be a credential, which only the service itself is given.
        tls_context(settings if settings.key_file else replace(settings, cert_file=None))
