"""The ward's own certificate authority. What it makes has the extensions that strict checking (RFC 5280) asks for."""

import ipaddress
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

BACKDATED = timedelta(days=5 * 365)
"""A board without a clock battery boots with the date of its image, and must still trust the broker."""
AUTHORITY_LIFE = timedelta(days=20 * 365)
BROKER_LIFE = timedelta(days=10 * 365)
PAGE_BACKDATED, PAGE_LIFE = timedelta(days=1), timedelta(days=820)
"""Apple's systems refuse a server's certificate that is valid for more than 825 days."""
KEY_USES = (
    "digital_signature",
    "content_commitment",
    "key_encipherment",
    "data_encipherment",
    "key_agreement",
    "key_cert_sign",
    "crl_sign",
    "encipher_only",
    "decipher_only",
)


class Identity(NamedTuple):
    """Both in PEM."""

    certificate: str
    key: str


def make_authority() -> Identity:
    key = ec.generate_private_key(ec.SECP256R1())
    # Two wards' authorities in one browser must differ by name.
    name = _name(f"ecgd ward {x509.SubjectKeyIdentifier.from_public_key(key.public_key()).digest.hex()[:8]}")
    builder = (
        _begin(name, key, BACKDATED, AUTHORITY_LIFE)
        .issuer_name(name)
        .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
        .add_extension(_uses("key_cert_sign", "crl_sign"), critical=True)
    )
    return _finish(builder, key, key)


def make_broker(authority: Identity, names: Sequence[str]) -> Identity:
    return _make_server(authority, "ecgd broker", names, BACKDATED, BROKER_LIFE)


def make_page(authority: Identity, names: Sequence[str]) -> Identity:
    return _make_server(authority, "ecgd station", names, PAGE_BACKDATED, PAGE_LIFE)


def _make_server(authority: Identity, title: str, names: Sequence[str], back: timedelta, life: timedelta) -> Identity:
    """Raises ValueError where the authority is damaged."""
    signer = serialization.load_pem_private_key(authority.key.encode(), None)
    issuer = x509.load_pem_x509_certificate(authority.certificate.encode())
    if not isinstance(signer, ec.EllipticCurvePrivateKey):
        raise ValueError("the key is of another kind")
    key = ec.generate_private_key(ec.SECP256R1())
    builder = (
        _begin(_name(title), key, back, life)
        .issuer_name(issuer.subject)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(_uses("digital_signature"), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .add_extension(x509.SubjectAlternativeName(map(_general_name, names)), critical=False)
    )
    return _finish(builder, key, signer)


def _begin(
    name: x509.Name, key: ec.EllipticCurvePrivateKey, back: timedelta, life: timedelta
) -> x509.CertificateBuilder:
    now = datetime.now(UTC)
    return (
        x509.CertificateBuilder()
        .subject_name(name)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - back)
        .not_valid_after(now + life)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
    )


def _finish(
    builder: x509.CertificateBuilder, key: ec.EllipticCurvePrivateKey, signer: ec.EllipticCurvePrivateKey
) -> Identity:
    signed_by = x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key())
    certificate = builder.add_extension(signed_by, critical=False).sign(signer, hashes.SHA256())
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return Identity(certificate.public_bytes(pem).decode(), private.decode())


def _name(common_name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name)])


def _uses(*allowed: str) -> x509.KeyUsage:
    return x509.KeyUsage(**{use: use in allowed for use in KEY_USES})


def _general_name(name: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(name))
    except ValueError:
        return x509.DNSName(name)
