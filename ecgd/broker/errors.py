"""Says why the broker cannot be reached, and what to do about it."""

import socket
import ssl
from datetime import UTC, datetime

from ecgd.config.outputs import MqttSettings
from ecgd.errors import EcgdError

# OpenSSL's verification results.
NOT_YET_VALID, EXPIRED, WRONG_NAME, WRONG_ADDRESS = 9, 10, 62, 64
# CONNACK codes of MQTT 3.1.1, then of MQTT 5.
LOGIN_REFUSED = (4, 5, 134, 135)
VERSION_REFUSED = (1, 132)


class BrokerError(EcgdError):
    """The connection failed or broke."""


class NotUnderstoodError(BrokerError):
    """The broker hung up on the greeting, as one does that lacks the protocol version asked for."""


def explain_failure(error: Exception, settings: MqttSettings) -> BrokerError:
    broker = f"the broker at {settings.address}"
    if isinstance(error, ssl.SSLCertVerificationError):
        if error.verify_code in (NOT_YET_VALID, EXPIRED):
            cure = f"this machine's clock says {datetime.now(UTC):%Y-%m-%d}; set the clock, or renew the certificate"
        elif error.verify_code in (WRONG_NAME, WRONG_ADDRESS):
            cure = "set mqtt.host to the name in the certificate"
        else:
            cure = "set mqtt.ca_file to the authority that signed it"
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


def explain_refusal(code: int | None, settings: MqttSettings) -> BrokerError:
    """`code` is that of the CONNACK, or None where the broker hung up without one."""
    broker = f"the broker at {settings.address}"
    if code in LOGIN_REFUSED:
        who = f"the login of {settings.username}" if settings.username else "a login without a name"
        return BrokerError(f"{broker} refused {who} (not authorised): check mqtt.username and the password")
    if code in VERSION_REFUSED:
        return NotUnderstoodError(f"{broker} refused the protocol version: use a broker for MQTT 3.1.1 or 5")
    if code is not None:
        return BrokerError(f"{broker} refused the connection with code {code}: see the broker's log")
    if settings.tls:
        cure = "it may want a client certificate that it trusts; check mqtt.cert_file"
    else:
        cure = "if that is a TLS port, set mqtt.tls = true"
    return NotUnderstoodError(f"{broker} hung up before the login: {cure}")
