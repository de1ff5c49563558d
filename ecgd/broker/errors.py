"""Says why the broker cannot be reached, and what to do about it."""

import socket
import ssl
from datetime import UTC, datetime

from ecgd.config.outputs import MqttSettings
from ecgd.errors import EcgdError

# OpenSSL's verification results.
NOT_YET_VALID, EXPIRED, WRONG_NAME, WRONG_ADDRESS = 9, 10, 62, 64
UNKNOWN_AUTHORITY = (2, 7, 18, 19, 20, 21)
# CONNACK codes of MQTT 3.1.1, then of MQTT 5.
LOGIN_REFUSED = (4, 5, 134, 135)
VERSION_REFUSED = (1, 132)
CLIENT_ID_REFUSED = (2, 133)
# Reason codes of MQTT 5.
FIRST_REFUSAL_CODE = UNSPECIFIED = 0x80
BROKERS_OWN_RULE, NOT_AUTHORISED, TOO_LARGE, QUOTA_EXCEEDED = 0x83, 0x87, 0x95, 0x97
RETAIN_UNSUPPORTED, QOS_UNSUPPORTED = 0x9A, 0x9B
DISMISSED = "the broker ended it"
REASONS = {
    UNSPECIFIED: "no reason given",
    BROKERS_OWN_RULE: "against a rule of its own",
    NOT_AUTHORISED: "not authorised",
    0x88: "unavailable",
    0x89: "busy",
    0x8A: "banned",
    0x8B: "shutting down",
    0x8D: "no sign of life in time",
    0x8E: "another client has the same id",
    0x90: "topic not allowed",
    0x93: "too many messages in flight",
    TOO_LARGE: "too large",
    0x96: "too many messages",
    QUOTA_EXCEEDED: "quota exceeded",
    0x98: "by its administrator",
    0x9F: "too many connections",
}


class BrokerError(EcgdError):
    """The connection failed or broke."""


class LoginError(BrokerError):
    """The broker was reached, and turned the connection down."""

    def __init__(self, text: str, code: int | None) -> None:
        super().__init__(text)
        self.code = code


class NotUnderstoodError(LoginError):
    """The broker hung up on the greeting, as one does that lacks the protocol version asked for."""


def explain_code(code: int) -> str:
    return REASONS.get(code, f"code {code:#04x}")


def explain_failure(error: Exception, settings: MqttSettings) -> BrokerError:
    broker = f"the broker at {settings.address}"
    if isinstance(error, ssl.SSLCertVerificationError):
        if error.verify_code in (NOT_YET_VALID, EXPIRED):
            cure = f"this machine's clock says {datetime.now(UTC):%Y-%m-%d}; set the clock, or renew the certificate"
        elif error.verify_code in (WRONG_NAME, WRONG_ADDRESS):
            cure = "set mqtt.host to the name in the certificate"
        elif error.verify_code in UNKNOWN_AUTHORITY:
            cure = "set mqtt.ca_file to the authority that signed it"
        else:
            cure = "the certificate or its authority is unfit for TLS; make them again, as 'ecgd ward init' does"
        return BrokerError(f"bad certificate from {broker} ({error.verify_message.rstrip('.')}): {cure}")
    if isinstance(error, ssl.SSLError) or (settings.tls and isinstance(error, ConnectionResetError)):
        return BrokerError(
            f"the TLS handshake with {broker} failed ({getattr(error, 'reason', None) or error.strerror}): "
            "check that mqtt.port is its TLS port, and that it accepts mqtt.cert_file"
        )
    if isinstance(error, socket.gaierror | UnicodeError):
        return BrokerError(f"the broker's name {settings.host} does not resolve: check mqtt.host and the name server")
    if isinstance(error, ConnectionRefusedError):
        return BrokerError(
            f"nothing listens at {settings.address} (connection refused): start the broker, or check mqtt.host, "
            "mqtt.port and the broker's listener"
        )
    if isinstance(error, TimeoutError):
        return BrokerError(f"{broker} does not answer: check the network, any firewall and mqtt.host")
    return BrokerError(f"{broker} cannot be reached ({getattr(error, 'strerror', None) or error}): check the network")


def explain_refusal(code: int | None, settings: MqttSettings) -> LoginError:
    """`code` is that of the CONNACK, or None where the broker hung up without one."""
    broker = f"the broker at {settings.address}"
    if code in LOGIN_REFUSED:
        who = f"the login of {settings.username}" if settings.username else "a login without a name"
        return LoginError(f"{broker} refused {who} (not authorised): check mqtt.username and the password", code)
    if code in VERSION_REFUSED:
        return NotUnderstoodError(f"{broker} refused the protocol version: use a broker for MQTT 3.1.1 or 5", code)
    if code in CLIENT_ID_REFUSED:
        return LoginError(f"{broker} refused the client id: let it accept ids that begin with ecgd", code)
    if code is not None:
        return LoginError(f"{broker} refused the connection ({explain_code(code)}): see the broker's log", code)
    if settings.tls:
        cure = "it may want a client certificate that it trusts; check mqtt.cert_file"
    else:
        cure = "if that is a TLS port, set mqtt.tls = true"
    return NotUnderstoodError(f"{broker} hung up before the login: {cure}; else see the broker's log", code)
