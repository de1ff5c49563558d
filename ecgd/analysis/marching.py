"""Finds the patient's own QRS complexes marching through artefact, at their own pace.

Rhythmic movement, such as tooth brushing, looks like VT or VF. But ventricles in either cannot also make their usual
narrow complexes on time. These are found by their sharp corners, which movement does not have.
"""

import math
from collections import deque
from collections.abc import Collection, Iterable
from itertools import islice, pairwise

from ecgd._core.complexes import HALF_QRS_S, QrsCorners
from ecgd._core.stream import ANALYSIS_RATE_HZ, Stream
from ecgd.analysis.beat import Beat
from ecgd.analysis.findings.ventricular import conducted
from ecgd.analysis.quality import GOOD_QUALITY
from ecgd.analysis.stream import RING_S

MODEL_BEATS = 6
MODEL_LASTS_S = 300.0
WINDOW_S = 4.5
WINDOW_INTERVALS = 3.5
# 1 for the same corners at the same size, and 0 for none.
LEAST_MATCH = 0.55
NEAR_MATCH = 0.4
# A beat this near a complex is that complex.
SAME_BEAT_S = 0.1
FALSE_BEATS = 2
# The intervals may be so much shorter than the shortest known one, or longer than the longest.
SHORTER, LONGER = 0.75, 1.3
# In a rhythm that is less steady than this, a short run of VT would fit between two usual beats.
STEADY = 1.3


class MarchingQrs:
    def __init__(self, stream: Stream) -> None:
        self.seen = False
        """Whether, at the last look, the usual complexes marched through something that could be mistaken."""
        self.false_beats = False
        """Whether that was also being counted."""
        self._stream = stream
        self._in_a_row: deque[float] = deque(maxlen=MODEL_BEATS)
        self._corners = QrsCorners(stream.analysis)
        self._model_s = -math.inf
        """The last beat of the row from which the corners were learnt."""
        self._shortest_s = self._longest_s = 0.0
        """Of that row's intervals."""

    def add(self, beat: Beat, *, narrow_and_usual: bool) -> None:
        times_s = self._in_a_row
        if narrow_and_usual and beat.rr_ms is not None and not self.seen:
            times_s.append(beat.r_t)
        elif times_s:
            self._take_model()
            times_s.clear()

    def look(self, beats: Collection[Beat], *, like_a_run: bool) -> None:
        """`beats` are the recent ones. Once the complexes have been seen, one may be lost in the artefact."""
        times_s = self._marching_s(misses=int(self.seen))
        if not times_s:
            self.seen = self.false_beats = False
            return
        beats = [beat for beat in beats if beat.r_t > times_s[0] - SAME_BEAT_S]
        recognised = any(beat.dominant for beat in beats)
        # One ventricular beat between two usual ones may be real, unless noise distorts all of those too.
        distorted = not recognised and self._stream.quality < GOOD_QUALITY and any(map(conducted, beats))
        between_s: list[float] = []
        extra = 0
        for start_s, end_s in pairwise(times_s):
            between = [beat for beat in beats if start_s + SAME_BEAT_S < beat.r_t < end_s - SAME_BEAT_S]
            between_s += [beat.r_t for beat in between]
            extra += len(between) - (not distorted and any(beat.label == "V" for beat in between))
        mistakable = extra > 0 or (like_a_run and not _are_ventricular(times_s, beats))
        self.seen = mistakable and (recognised or not self._nearly_match(between_s))
        self.false_beats = self.seen and extra >= FALSE_BEATS

    def _marching_s(self, misses: int) -> list[float]:
        """The times of the usual complexes, if they have gone on throughout the last seconds, but for `misses`."""
        self._take_model()
        now_s = self._stream.now_s
        if now_s - self._model_s > MODEL_LASTS_S or self._longest_s > STEADY * self._shortest_s:
            return []
        shortest_s, longest_s = SHORTER * self._shortest_s, LONGER * self._longest_s
        start_s = max(now_s - min(max(WINDOW_S, WINDOW_INTERVALS * longest_s), RING_S), 0.0)
        times_s = self._find_s(start_s, LEAST_MATCH)
        gaps_s = _intervals_s([start_s, *times_s, now_s - 2 * HALF_QRS_S])
        too_soon = min(gaps_s[1:-1], default=math.inf) <= shortest_s
        return [] if too_soon or sum(gap_s // longest_s for gap_s in gaps_s) > misses else times_s

    def _nearly_match(self, between_s: list[float]) -> bool:
        """If most beats between the complexes do, all are one VT, of which every second or third beat has matched."""
        if len(between_s) < FALSE_BEATS:
            return False
        near_s = self._find_s(between_s[0] - 2 * SAME_BEAT_S, NEAR_MATCH)
        return 2 * sum(any(abs(r_t - t) < SAME_BEAT_S for t in near_s) for r_t in between_s) > len(between_s)

    def _find_s(self, start_s: float, least_match: float) -> list[float]:
        stream = self._stream
        leads = stream.independent_leads & ~stream.off_leads
        return self._corners.find_s(round(start_s * ANALYSIS_RATE_HZ), stream.analysis_end, leads, least_match)

    def _take_model(self) -> None:
        """The last beats of the row are left out, as artefact may already have begun in them."""
        times_s = self._in_a_row
        if len(times_s) == MODEL_BEATS and times_s[-1] != self._model_s and self._stream.now_s - times_s[0] < RING_S:
            self._corners.learn([round(t * ANALYSIS_RATE_HZ) for t in islice(times_s, MODEL_BEATS - 2)])
            known_s = _intervals_s(times_s)
            self._model_s, self._shortest_s, self._longest_s = times_s[-1], min(known_s), max(known_s)


def _intervals_s(times_s: Iterable[float]) -> list[float]:
    return [after_s - before_s for before_s, after_s in pairwise(times_s)]


def _are_ventricular(times_s: list[float], beats: Iterable[Beat]) -> bool:
    """If what was found is the ventricular beats themselves, they only resemble the usual ones."""
    return sum(any(abs(beat.r_t - t) < SAME_BEAT_S for t in times_s) for beat in beats if beat.label == "V") >= 2
