"""What a broker with MQTT 5 allows, as it says in its answer to the login."""

from typing import NamedTuple

MAX_IN_FLIGHT = 20
"""paho's own bound, and the default of mosquitto."""
MAX_PACKET_BYTES = 1 << 28
PUBLISH_OVERHEAD_BYTES = 10
"""The most that a PUBLISH holds beside its topic and payload: fixed header, topic length, id and property length."""


class BrokerLimits(NamedTuple):
    in_flight: int = MAX_IN_FLIGHT
    """Messages at QoS 1 that may await their acknowledgement."""
    packet_bytes: int = MAX_PACKET_BYTES
    qos: int = 1
    retains: bool = True
    wildcards: bool = True
    keepalive_s: int | None = None
    """Replaces the one that the client asked for."""

    def payload_bytes(self, topic: str) -> int:
        return self.packet_bytes - PUBLISH_OVERHEAD_BYTES - len(topic.encode())


def read_limits(properties: object) -> BrokerLimits:
    """`properties` are those of the CONNACK, or None under MQTT 3.1.1."""
    return BrokerLimits(
        min(getattr(properties, "ReceiveMaximum", MAX_IN_FLIGHT), MAX_IN_FLIGHT),
        getattr(properties, "MaximumPacketSize", MAX_PACKET_BYTES),
        min(getattr(properties, "MaximumQoS", 1), 1),
        bool(getattr(properties, "RetainAvailable", True)),
        bool(getattr(properties, "WildcardSubscriptionAvailable", True)),
        getattr(properties, "ServerKeepAlive", None),
    )
