"""A sweeping trace in Braille dots. As on a bedside monitor the picture stands still, and a gap moves across it."""

import math

from ecgd.station.payload import MAX_LEADS, MAX_RATE_HZ, Payload, as_name, as_number

DOT_S = 0.02
DOTS_ACROSS, DOTS_DOWN = 2, 4
KEPT_DOTS = 1000
SWEEP_GAP_DOTS = 6
KEPT_BEATS = 128
MAX_SAMPLES_PER_MESSAGE = 5000
SCALE_STEP_UV = 250
# The scale never closes in on a flat line, whose noise would then look like fibrillation.
LEAST_RANGE_UV = (-250, 750)
_BLANK = 0x2800
_DOT_BITS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))


class Trace:
    def __init__(self) -> None:
        self._stream = ""
        self._spans_uv: dict[str, dict[int, tuple[float, float]]] = {}
        """By lead and by column of dots since the stream began: the lowest and the highest value."""
        self._labels: dict[int, str] = {}
        self._newest = 0
        self._last_uv: dict[str, float | None] = {}

    @property
    def leads(self) -> list[str]:
        return list(self._spans_uv)

    def add_waveform(self, payload: Payload) -> None:
        start_t, rate_hz = payload.number("start_t"), payload.number("rate_hz")
        if start_t is None or rate_hz is None or not 1 <= rate_hz <= MAX_RATE_HZ:
            return
        first = round(start_t / DOT_S)
        if payload.text("stream") != self._stream or first < self._newest - KEPT_DOTS:
            self._stream, self._spans_uv, self._labels, self._newest = payload.text("stream"), {}, {}, first
        if abs(first - self._newest) > 2:
            self._last_uv = {}
        given = list(payload.child("leads_uv").fields.items())[:MAX_LEADS]
        leads = {as_name(lead): values for lead, values in given if isinstance(values, list)}
        self._spans_uv = {lead: self._spans_uv.get(lead, {}) for lead in leads}
        self._last_uv = {lead: self._add(lead, values, start_t, rate_hz) for lead, values in leads.items()}

    def _add(self, lead: str, values: list[object], start_t: float, rate_hz: float) -> float | None:
        spans, before = self._spans_uv[lead], self._last_uv.get(lead)
        for index, value in enumerate(map(as_number, values[:MAX_SAMPLES_PER_MESSAGE])):
            self._newest = column = math.floor((start_t + index / rate_hz) / DOT_S)
            if value is not None:
                # A column starts where the last one ended, so that steep strokes are joined.
                low, high = spans.get(column) or (value if before is None else before,) * 2
                spans[column] = (min(low, value), max(high, value))
            before = value
        while len(spans) > KEPT_DOTS:
            del spans[next(iter(spans))]
        return before

    def add_beat(self, payload: Payload) -> None:
        r_t, label = payload.number("r_t"), payload.name("label")
        if r_t is not None and payload.text("stream") == self._stream:
            self._labels[math.floor(r_t / DOT_S)] = label if len(label) == 1 and label.isascii() else "?"
            if len(self._labels) > KEPT_BEATS:
                del self._labels[next(iter(self._labels))]

    def _visible(self, width: int) -> range:
        return range(self._newest + 1 - min(KEPT_DOTS, width * DOTS_ACROSS - SWEEP_GAP_DOTS), self._newest + 1)

    def labels(self, width: int) -> str:
        """Each beat's label above its place in the trace."""
        cells, visible = [" "] * width, self._visible(width)
        for column, label in self._labels.items():
            if column in visible:
                cells[column // DOTS_ACROSS % width] = label
        return "".join(cells)

    def draw(self, lead: str, width: int, height: int) -> tuple[list[str], float]:
        """The rows, and the millivolts from the bottom to the top."""
        spans = self._spans_uv[lead]
        shown = {column: spans[column] for column in self._visible(width) if column in spans}
        values_uv = [value for span in shown.values() for value in span]
        bottom_uv = math.floor(min([LEAST_RANGE_UV[0], *values_uv]) / SCALE_STEP_UV) * SCALE_STEP_UV
        top_uv = math.ceil(max([bottom_uv + LEAST_RANGE_UV[1] - LEAST_RANGE_UV[0], *values_uv]) / SCALE_STEP_UV)
        top_uv *= SCALE_STEP_UV
        dots_per_uv = (height * DOTS_DOWN - 1) / (top_uv - bottom_uv)
        cells = [[0] * width for _ in range(height)]
        for column, (low, high) in shown.items():
            for dot in range(round((top_uv - high) * dots_per_uv), round((top_uv - low) * dots_per_uv) + 1):
                bit = _DOT_BITS[column % DOTS_ACROSS][dot % DOTS_DOWN]
                cells[dot // DOTS_DOWN][column // DOTS_ACROSS % width] |= bit
        rows = ["".join(chr(_BLANK + cell) if cell else " " for cell in row) for row in cells]
        return rows, (top_uv - bottom_uv) / 1000
