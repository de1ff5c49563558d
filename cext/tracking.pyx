"""Follows each bound from one median beat to the next, on the word of the networks of tools/train/wave_bounds."""

from collections import namedtuple

from libc.math cimport fabs, log

View = namedtuple("View", "first step scale low high start middle stop onset usual")

REACH_PLACES = {"p": 6, "qrs": 5, "t": 4}
# A bound moves at least this share of the way to a verdict, and all the way to a certain one.
cdef double LEAST_GAIN = 0.4
cdef double OVERLOOKED = 0.03  # a network that rules a place out is wrong this often
# The most evidence that a place can gather, as log odds. A clear verdict is worth about 3, so one moves a bound of P
# or the QRS to another place. The end of T has rivals, the U wave above all, and it takes several.
cdef dict MOST_EVIDENCE = {"p": 2.0, "qrs": 2.0, "t": 12.0}
cdef double CHANCE_GAIN = 0.3
cdef double SURE_CHANCE = 0.55  # averaged over the last few verdicts
cdef double STILL_SURE_CHANCE = 0.45
cdef double LEAST_CHANCE = 0.15  # in the newest verdict


cdef class Track:
    cdef readonly bint sure
    cdef bint _stop
    cdef int _reach
    cdef long _verdicts
    cdef double _most_evidence, _offset, _evidence, _chance

    def __init__(self, str wave, bint stop):
        self._stop, self._reach, self._most_evidence = stop, REACH_PLACES[wave], MOST_EVIDENCE[wave]

    cpdef double follow(self, waves, int step, double origin, double novelty) except *:
        cdef double best, best_chance, row, chance, held = origin + self._offset
        best, best_chance = waves.likeliest(self._stop, self._reach)
        row, chance = best, best_chance
        if self._verdicts:
            if fabs(best - held) > self._reach * step:
                row, chance = waves.near(self._stop, held, self._reach)
                self._weigh(chance, best_chance, novelty)
            else:
                self._weigh(chance, (1 - chance) / 2, novelty)
        if not self._verdicts or self._evidence < 0:
            row, chance = best, best_chance
            self._verdicts, self._evidence, self.sure = 0, 0, False
            self._weigh(chance, min(chance, (1 - chance) / 2), 1)
        self._verdicts += 1
        self._chance += max(CHANCE_GAIN, 1.0 / self._verdicts) * (chance - self._chance)
        if chance >= LEAST_CHANCE or self._verdicts == 1:
            self._offset += max(LEAST_GAIN, chance * chance, 1.0 / self._verdicts) * (row - origin - self._offset)
        self.sure = chance >= LEAST_CHANCE and self._chance >= (STILL_SURE_CHANCE if self.sure else SURE_CHANCE)
        return origin + self._offset

    cdef void _weigh(self, double chance, double rival_chance, double novelty) noexcept:
        cdef double odds = (chance + OVERLOOKED) / (rival_chance + OVERLOOKED)
        self._evidence = min(self._most_evidence, self._evidence + novelty * log(odds))


cdef class Tracker:
    cdef public double novelty
    cdef object _weights
    cdef Track _p_onset, _p_end, _qrs_onset, _j_point, _t_end

    def __init__(self, weights):
        self.novelty, self._weights = 1, weights
        self._p_onset, self._p_end = Track("p", stop=False), Track("p", stop=True)
        self._qrs_onset, self._j_point = Track("qrs", stop=False), Track("qrs", stop=True)
        self._t_end = Track("t", stop=True)

    def forget(self, str wave):
        if wave == "p":
            self._p_onset._verdicts = self._p_end._verdicts = 0
        else:
            self._qrs_onset._verdicts = self._j_point._verdicts = 0

    def qrs(self, waves, view):
        cdef int step = self._look(waves, "qrs", view)
        return self._qrs_onset.follow(waves, step, 0, self.novelty), self._j_point.follow(waves, step, 0, self.novelty)

    def p_wave(self, waves, view, double qrs_onset):
        cdef int step = self._look(waves, "p", view)
        return (
            self._p_onset.follow(waves, step, qrs_onset, self.novelty),
            self._p_end.follow(waves, step, qrs_onset, self.novelty),
        )

    def t_end(self, waves, view, double qrs_onset):
        cdef double row = self._t_end.follow(waves, self._look(waves, "t", view), qrs_onset, self.novelty)
        return row if self._t_end.sure else None

    cdef int _look(self, waves, str wave, view) except -1:
        """Returns the view's step."""
        waves.look(view)
        waves.weigh(self._weights[wave])
        return view.step
