"""The station's state: the ward as `watch` sees it, who is expected, what sounds, and what the pages are to show."""

from collections import Counter
from collections.abc import Iterator

from ecgd.station.bed import Bed
from ecgd.station.payload import Payload
from ecgd.station.sequence import Sequence
from ecgd.station.ward import MAX_BEDS, Ward
from ecgd.station.web import history, picture
from ecgd.station.web.archive import Archive
from ecgd.station.web.attention import ABSENT, Attention, Call, Silences
from ecgd.station.web.history import KnownBed
from ecgd.station.web.logbook import Logbook
from ecgd.station.web.picture import Json

TREND_SAMPLE_S = 1.0
MAX_RETIRED_BEDS = MAX_BEDS // 4
WHOLE_WARD = ""


class Central:
    def __init__(self, ward: Ward, archive: Archive, logbook: Logbook, now_s: float) -> None:
        self.ward, self.archive, self.logbook = ward, archive, logbook
        self.broker_problem: str | None = None
        self.side_problem: str | None = None
        """Why a connection for traces or the history is down while that for alarms stands."""
        self.calls: list[Call] = []
        """Those that concern the whole ward."""
        self.tiles: dict[str, Json] = {}
        """Of the beds that are expected. A tile that changes is replaced, never altered."""
        self.urgent = False
        """Set when an alarm or a bed's state has changed, for whoever tells the pages."""
        self.missed_events: Counter[str] = Counter()
        self._attention: dict[str, Attention] = {}
        self._silences = Silences()
        self._retired: dict[str, None] = {}
        """Their retained messages keep coming, so they stay in the ward until they are live again."""
        self._trend_s = now_s
        for known in history.known_beds(archive.database):
            if bed := ward.find_bed(known.bed, now_s):
                bed.sequence = Sequence(
                    known.accounted, known.stream, history.latest_events(archive.database, known.bed)
                )
                if known.retired:
                    self._retired[known.bed] = None

    def receive(self, device: str, topic: str, payload: Payload, retained: bool, now_s: float) -> None:
        """For a bed that is in the ward."""
        bed = self.ward.beds[device]
        if topic == "strip":
            self.logbook.strip(device, payload)
            return
        accounted = bed.sequence.accounted
        for event in self.ward.update(device, topic, payload, retained, now_s):
            self.logbook.event(device, event, late=accounted is not None and event.seq <= accounted)
            # What a new bed's `history` holds happened before it was expected.
            if topic == "alarm" or (accounted is not None and event.seq > accounted):
                self._attention_to(device).note_event(event, now_s)
        if topic in ("alarms", "status"):
            self.review_bed(device, now_s)

    def review(self, now_s: float) -> None:
        """Call it several times a second: silence, too, changes what is shown."""
        self.review_ward(now_s)
        if not self.broker_problem:
            for gap in self.ward.find_gaps(now_s):
                self.logbook.gap(gap)
                self.missed_events[gap.device] += len(gap.seqs)
                self._attention_to(gap.device).note_gap(gap)
        for device in self.ward.beds:
            self.review_bed(device, now_s)
        if now_s - self._trend_s >= TREND_SAMPLE_S:
            self._trend_s = max(self._trend_s + TREND_SAMPLE_S, now_s - TREND_SAMPLE_S)
            self.logbook.sample_trends(self.ward.beds, now_s)

    def review_ward(self, now_s: float) -> None:
        calls = self._silences.apply(self._ward_calls(), now_s)
        if calls != self.calls:
            self.calls, self.urgent = calls, True
            self.logbook.own_alarms(WHOLE_WARD, "", calls)

    def review_bed(self, device: str, now_s: float) -> None:
        bed = self.ward.beds[device]
        if device in self._retired and bed.state(now_s) == "live":
            del self._retired[device]
        self.logbook.bed(KnownBed(device, device in self._retired, bed.sequence.accounted, bed.sequence.stream))
        if device in self._retired:
            return
        attention, broker_lost = self._attention_to(device), self.broker_problem is not None
        attention.review(bed, now_s, broker_lost=broker_lost)
        tile, before = picture.tile(bed, attention.calls, now_s, broker_lost=broker_lost), self.tiles.get(device)
        if tile != before:
            self.tiles[device] = tile
            if before is None or (tile["state"], tile["calls"]) != (before["state"], before["calls"]):
                self.urgent = True
                self.logbook.own_alarms(device, bed.admission, [call for call in attention.calls if call.key == ABSENT])

    def expected(self, device: str) -> Bed | None:
        return self.ward.beds[device] if device in self.tiles else None

    def calls_of(self, device: str) -> list[Call]:
        return self.calls if device == WHOLE_WARD else self._attention_to(device).calls

    def silence(self, device: str, call: Call, now_s: float) -> None:
        """Acknowledges a call at this station alone."""
        if device == WHOLE_WARD:
            self._silences.add(call, now_s)
            self.review_ward(now_s)
        elif device in self.tiles:
            self._attention_to(device).acknowledge(call, now_s)
            self.review_bed(device, now_s)

    def retire(self, device: str, now_s: float) -> None:
        self.logbook.own_alarms(device, self.ward.beds[device].admission, [])
        del self.tiles[device], self._attention[device]
        self._retired[device], self.urgent = None, True
        self.review_bed(device, now_s)
        if len(self._retired) > MAX_RETIRED_BEDS:
            oldest = next(iter(self._retired))
            for table in (self._retired, self.ward.beds, self._attention, self.missed_events):
                table.pop(oldest, None)
            self.logbook.forget(oldest)
            self.ward.overfull = False

    def _attention_to(self, device: str) -> Attention:
        if device not in self._attention:
            self._attention[device] = Attention()
        return self._attention[device]

    def _ward_calls(self) -> Iterator[Call]:
        if problem := self.broker_problem:
            yield Call("broker", "broker_lost", "high", "Broker lost: no bed is monitored here", problem, reminds=True)
        elif problem := self.side_problem:
            yield Call("side", "broker_partly_lost", "low", "Traces or history interrupted", problem)
        if problem := self.ward.problem:
            yield Call("overfull", "too_many_beds", "medium", "Too many beds", problem)
        if problem := self.archive.problem:
            yield Call("history", "history_fault", "low", "History not kept", problem)
