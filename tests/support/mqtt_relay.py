"""A relay that reads MQTT 5 on its way to a real broker, and can be slow or strict as other brokers and links are."""

import contextlib
import socket
import threading
import time

PUBLISH, PUBACK, SUBSCRIBE = 3, 4, 8


def _receive(end, count):
    data = end.recv(count, socket.MSG_WAITALL) if count else b""
    if len(data) < count:
        raise ConnectionError
    return data


def read_packet(end):
    """The fixed header and the rest."""
    header, length, shift = _receive(end, 1), 0, 0
    while True:
        header += (digit := _receive(end, 1))
        length, shift = length | (digit[0] & 0x7F) << shift, shift + 7
        if digit[0] < 0x80:
            return header, _receive(end, length)


class MqttRelay:
    """`refuse` maps a topic to the code that its QoS 1 messages get.

    One on `barred_topic` ends its connection, and one on `held_topic` stalls it, as on a slow link.
    """

    def __init__(self, target_port):
        self._target_port = target_port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.refuse = {}
        self.barred_subscription = None
        self.barred_topic = None
        self.hang_ups = 0
        self.held_topic = None
        self.holding = False
        self.answer_delay_s = 0.0
        self.most_in_flight = 0
        self._sockets = [self._listener]
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                far = socket.create_connection(("127.0.0.1", self._target_port))
                self._sockets += [near, far]
                in_flight = set()
                for end, way in ((near, self._up), (far, self._down)):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._run, args=(way, near, far, in_flight), daemon=True).start()

    def _run(self, way, near, far, in_flight):
        with contextlib.suppress(OSError):
            while True:
                way(near, far, in_flight)
        _hang_up(near, far)

    def _up(self, near, far, in_flight):
        header, body = read_packet(near)
        if header[0] >> 4 == SUBSCRIBE and self.barred_subscription and self.barred_subscription.encode() in body:
            raise ConnectionError
        if header[0] >> 4 == PUBLISH and header[0] & 0x06:
            end = 2 + int.from_bytes(body[:2])
            topic, message_id = body[2:end].decode(), body[end : end + 2]
            if topic == self.barred_topic:
                self.hang_ups += 1
                raise ConnectionError
            while topic == self.held_topic:
                self.holding = True
                time.sleep(0.01)
            if topic in self.refuse:
                near.sendall(bytes([PUBACK << 4, 3, *message_id, self.refuse[topic]]))
                return
            in_flight.add(message_id)
            self.most_in_flight = max(self.most_in_flight, len(in_flight))
        far.sendall(header + body)

    def _down(self, near, far, in_flight):
        header, body = read_packet(far)
        if header[0] >> 4 == PUBACK:
            time.sleep(self.answer_delay_s)
            in_flight.discard(body[:2])
        near.sendall(header + body)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        _hang_up(*self._sockets)
        for end in self._sockets:
            end.close()


def _hang_up(*ends):
    for end in ends:
        with contextlib.suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
