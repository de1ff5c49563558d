"""Keeps the open pages up to date over WebSockets.

A page asks for each frame once it has shown the last. So nothing queues up behind a slow page, where it would grow
old and still look live, and a page that gets no answer knows at once.
"""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import Callable

from aiohttp import WSMsgType, web

from ecgd.messages.envelope import to_json
from ecgd.station.payload import Payload
from ecgd.station.ward import MAX_BED_NAME_CHARACTERS
from ecgd.station.web import picture
from ecgd.station.web.central import Central
from ecgd.station.web.picture import Json

FRAME_S = 0.1
LEAST_FRAME_S = 0.02
PATIENCE_S = 10.0
MAX_VIEWERS = 64
MAX_TRACES = 256
MAX_REQUEST_BYTES = 65536
MAX_WAITING_PIECES = 1024


class Viewer:
    def __init__(self) -> None:
        self.traces: set[str] = set()
        """The beds whose tiles are in sight."""
        self.opened = ""
        self.can_sound = False
        self.pieces: deque[Json] = deque(maxlen=MAX_WAITING_PIECES)
        self.wanted = asyncio.Event()
        self._tiles: dict[str, Json] = {}

    def take_request(self, request: Payload) -> None:
        traces = request.fields.get("traces")
        traces = traces[:MAX_TRACES] if isinstance(traces, list) else []
        self.traces = {device for device in traces if isinstance(device, str)}
        self.opened, self.can_sound = request.text("opened", MAX_BED_NAME_CHARACTERS), request.flag("can_sound")

    def frame(self, central: Central) -> Json:
        """What has changed since the last."""
        sent, self._tiles = self._tiles, dict(central.tiles)
        pieces, opened = list(self.pieces), central.expected(self.opened)
        self.pieces.clear()
        self.wanted.clear()
        return {
            "calls": picture.calls(central.calls),
            "tiles": [(device, tile) for device, tile in self._tiles.items() if sent.get(device) is not tile],
            "gone": [device for device in sent if device not in self._tiles],
            "pieces": pieces,
            "detail": opened and {"bed": self.opened, **picture.detail(opened, time.monotonic())},
            "revision": central.archive.revision,
        }


class Viewers:
    def __init__(self, central: Central) -> None:
        self.open: dict[Viewer, web.WebSocketResponse] = {}
        self._central = central

    def hurry(self) -> None:
        for viewer in self.open:
            viewer.wanted.set()

    def shows(self, device: str) -> bool:
        return any(device == each.opened or device in each.traces for each in self.open)

    def hear(self, device: str, topic: str, payload: Payload) -> None:
        """Takes a `waveform` or a `beat`."""
        if topic == "beat":
            whole = {"stream": payload.text("stream"), "r_t": payload.number("r_t"), "label": payload.name("label")[:1]}
            part = whole
        elif samples := picture.samples(payload, picture.MAX_WAVEFORM_SAMPLES):
            whole, part = samples, picture.for_tile(samples)
        else:
            return
        for viewer in self.open:
            if piece := whole if device == viewer.opened else part if device in viewer.traces else None:
                viewer.pieces.append({"bed": device, "topic": topic, **piece})

    async def serve(self, request: web.Request, still_allowed: Callable[[], bool]) -> web.WebSocketResponse:
        if len(self.open) >= MAX_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"{MAX_VIEWERS} pages are open already: close one")
        socket = web.WebSocketResponse(timeout=1, max_msg_size=MAX_REQUEST_BYTES, compress=False)
        await socket.prepare(request)
        viewer = Viewer()
        viewer.wanted.set()
        self.open[viewer] = socket
        try:
            with contextlib.suppress(TimeoutError, ConnectionError):
                while (message := await socket.receive(PATIENCE_S)).type == WSMsgType.TEXT and still_allowed():
                    viewer.take_request(Payload.parse(message.data.encode()) or Payload({}))
                    with contextlib.suppress(TimeoutError):
                        await asyncio.wait_for(viewer.wanted.wait(), FRAME_S)
                    await asyncio.wait_for(socket.send_str(to_json(viewer.frame(self._central))), PATIENCE_S)
                    await asyncio.sleep(LEAST_FRAME_S)
        finally:
            del self.open[viewer]
        return socket

    async def close(self) -> None:
        await asyncio.gather(*(socket.close() for socket in self.open.values()), return_exceptions=True)
