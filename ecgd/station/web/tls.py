"""The station's certificate."""

import ssl
from pathlib import Path
from typing import NoReturn

from cryptography import x509

from ecgd.broker.credentials import find_credential
from ecgd.errors import ConfigError

KEY_CREDENTIAL = "station-key"


def server_context(cert_file: str, key_file: str | None) -> ssl.SSLContext:
    def refuse_passphrase() -> NoReturn:
        raise ConfigError("the key for station.cert_file is encrypted: store it without a passphrase")

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    key_file = key_file or find_credential(KEY_CREDENTIAL)
    try:
        context.load_cert_chain(cert_file, key_file, refuse_passphrase)
    except OSError as error:
        raise ConfigError(
            f"cannot load station.cert_file {cert_file} with the key {key_file or 'in it'} ({error.strerror}): "
            "name a readable PEM certificate and the key that belongs to it"
        ) from None
    return context


def certificate_names(cert_file: str) -> list[str]:
    """The host names and addresses for which browsers accept it."""
    try:
        extensions = x509.load_pem_x509_certificate(Path(cert_file).read_bytes()).extensions
        names = extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (ValueError, x509.ExtensionNotFound):
        return []
    return [*names.get_values_for_type(x509.DNSName), *map(str, names.get_values_for_type(x509.IPAddress))]
