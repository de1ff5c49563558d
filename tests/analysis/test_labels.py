from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from ecgd.analysis.labels import Labeller
from ecgd.analysis.stream import detect, open_stream
from ecgd.recordings.open import open_recording
from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate
from ecgd.source import Source

TWO_LEADS = ("II", "V1")


class Run:
    """A synthetic patient through the detector and the labeller."""

    def __init__(self, ecg, relearn_at_s=None):
        self.ecg = ecg
        stream = open_stream(ecg.source)
        labeller = Labeller(stream)
        self.detected, self.beats, self.delays_s, self.learning_s = [], [], [], []
        for detected in detect(stream, ecg.samples_mv):
            if relearn_at_s is not None and stream.now_s >= relearn_at_s:
                labeller.relearn()
                relearn_at_s = None
            labelled = labeller.tick(detected)
            self.detected += detected
            self.beats += labelled
            self.delays_s += [stream.now_s - beat.r_t for beat in labelled if beat.r_t > 3]
            if labeller.learning:
                self.learning_s.append(stream.now_s)
        self.beats += labeller.flush()

    def labels(self, start_s=0.0, end_s=np.inf):
        return "".join(beat.label for beat in self.beats if start_s <= beat.r_t < end_s)

    def compared(self, start_s=0.0):
        """The label given to each true beat, or - where it was not found; and the true labels."""
        found_t = np.array([beat.r_t for beat in self.beats])
        true = [beat for beat in self.ecg.beats if start_s <= beat.r_t < found_t[-1] + 0.1]
        nearest = [self.beats[np.argmin(abs(found_t - beat.r_t))] for beat in true]
        given = (
            found.label if abs(found.r_t - beat.r_t) < 0.15 else "-" for found, beat in zip(nearest, true, strict=True)
        )
        return "".join(given), "".join(beat.label for beat in true)


def run(*segments, rate_hz=250, leads=TWO_LEADS, **options):
    return Run(simulate(*segments, rate_hz=rate_hz, leads=leads, seed=9001), **options)


def moved(ecg, from_s):
    """From then on the electrodes are somewhere else."""
    samples_mv = ecg.samples_mv.copy()
    first = round(from_s * ecg.source.rate_hz)
    samples_mv[first:] = samples_mv[first:, ::-1] * 1.5
    return replace(ecg, samples_mv=samples_mv)


@pytest.mark.parametrize(
    ("rate_hz", "leads"),
    [(125, ("II",)), (250, ("V1",)), (360, TWO_LEADS), (500, INDEPENDENT_LEADS), (1000, ("I", "II"))],
)
def test_ectopic_beats_are_labelled_at_any_rate_and_lead_count(rate_hz, leads):
    result = run(Segment(8), Segment(25, pattern="NNNVNNNSNNNWNNVV"), rate_hz=rate_hz, leads=leads)
    given, true = result.compared()
    assert given == true
    assert all(beat.dominant == (beat.label != "V") for beat in result.beats)


@pytest.mark.parametrize("gains", [(-1, -1), (0.5, 0.5), (3, -1)])
def test_polarity_gain_and_order_of_the_leads_change_nothing(gains):
    ecg = simulate(Segment(8), Segment(15, pattern="NNV"), rate_hz=250, leads=TWO_LEADS)
    other = replace(ecg, samples_mv=(ecg.samples_mv * gains)[:, ::-1], source=Source(250, ("A", "B")))
    given, true = Run(other).compared()
    assert given == true


@pytest.mark.parametrize("block", [None, "left", "right"])
@pytest.mark.parametrize("bpm", [45, 75, 110])
def test_a_patients_own_beats_are_normal_from_the_first(block, bpm):
    result = run(Segment(10, bpm=bpm, block=block), leads=INDEPENDENT_LEADS)
    assert {(beat.label, beat.dominant) for beat in result.beats} == {("N", True)}
    assert result.learning_s[-1] < max(2.5, result.beats[2].r_t + 1)


def test_widths_tell_narrow_from_wide():
    beats = run(Segment(8, qrs_ms=90), Segment(10, qrs_ms=90, pattern="NNV")).beats
    assert all(70 < beat.width_ms < 110 for beat in beats if beat.label == "N")
    assert min(beat.width_ms for beat in beats if beat.label == "V") > 120


def test_a_ventricular_beat_stands_out_from_bundle_branch_block():
    given, true = run(Segment(10, block="left"), Segment(20, block="left", pattern="NNNV")).compared()
    assert given == true


def test_paced_beats_are_told_from_ectopic_ones():
    segments = Segment(10, "paced"), Segment(15, "paced", pattern="PPPV"), Segment(10)
    given, true = run(*segments, rate_hz=500, leads=INDEPENDENT_LEADS).compared(2)
    assert given == true
    assert set(true) == set("PVN")


@pytest.mark.parametrize("beats", [2, 5])
def test_every_beat_of_a_short_atrial_run_is_premature(beats):
    given, true = run(Segment(15), Segment(30, pattern="S" * beats + "N" * 12, coupling_ms=520)).compared()
    assert given == true


def test_beats_in_atrial_fibrillation_are_normal():
    labels = run(Segment(90, "af")).labels(10)
    assert set(labels) <= set("NS")
    assert labels.count("S") < 0.05 * len(labels)


@pytest.mark.parametrize("block", [None, "left"])
def test_a_sudden_fast_run_of_the_patients_own_shape_is_not_ventricular(block):
    assert set(run(Segment(20, block=block), Segment(30, bpm=170, block=block, p_mv=0)).labels()) <= set("NS")


@pytest.mark.parametrize("bpm", [115, 170, 220])
def test_long_vt_is_never_learnt_as_normal(bpm):
    result = run(Segment(15), Segment(300, "vt", bpm=bpm), Segment(10))
    assert set(result.labels(15.5, 314.5)) == {"V"}
    assert not any(beat.dominant for beat in result.beats if 15.5 < beat.r_t < 314.5)
    assert set(result.labels(316)) == {"N"}


@pytest.mark.parametrize("leads", [("II",), TWO_LEADS, INDEPENDENT_LEADS])
@pytest.mark.parametrize("bpm", [140, 190])
def test_a_signal_that_starts_in_vt(leads, bpm):
    result = run(Segment(60, "vt", bpm=bpm), Segment(15), leads=leads)
    assert set(result.labels(2, 59.5)) == {"V"}
    assert {(beat.label, beat.dominant) for beat in result.beats if beat.r_t > 64} == {("N", True)}


def test_relearning_in_vt_does_not_make_it_normal():
    assert set(run(Segment(10), Segment(40, "vt"), relearn_at_s=20).labels(22)) == {"V"}


@pytest.mark.parametrize("pattern", ["NV", "VN"])
def test_a_signal_that_starts_in_bigeminy(pattern):
    given, true = run(Segment(60, pattern=pattern)).compared(3)
    assert given == true


def test_relearning_on_command_takes_the_new_shape_at_once():
    result = Run(moved(simulate(Segment(40), rate_hz=250, leads=TWO_LEADS), 20), relearn_at_s=22)
    assert {(beat.label, beat.dominant) for beat in result.beats if beat.r_t > 22} == {("N", True)}
    assert 23 < result.learning_s[-1] < 26


def test_it_relearns_after_the_electrodes_were_off():
    ecg = simulate(Segment(20), Segment(4, off=TWO_LEADS), Segment(8), Segment(15, pattern="NNV"), leads=TWO_LEADS)
    result = Run(moved(ecg, 22))
    given, true = result.compared(26)
    assert given == true
    assert all(beat.dominant for beat in result.beats if beat.r_t > 26 and beat.label == "N")


def test_a_lasting_change_of_shape_becomes_the_usual_one():
    result = run(Segment(60), Segment(180, block="left"))
    assert {(beat.label, beat.dominant) for beat in result.beats if beat.r_t > 220} == {("N", True)}
    assert "VVVVV" not in result.labels(70)


def test_labels_carry_on_while_one_lead_is_off():
    segments = [Segment(12, pattern="NNNV", off=off) for off in ((), ("II",), ())]
    result = run(Segment(6), *segments, leads=INDEPENDENT_LEADS)
    given, true = result.compared()
    assert given == true
    assert result.learning_s[-1] < 6


def test_artefact_in_one_lead_is_checked_against_the_others():
    labels = run(Segment(15), Segment(30, motion_mv=0.6, noisy_leads=("II",)), leads=("II", "V2", "V5")).labels()
    assert "V" not in labels
    assert labels.count("N") >= 0.9 * 54


def test_artefact_in_every_lead_makes_no_ventricular_run():
    assert "VVV" not in run(Segment(15), Segment(60, motion_mv=0.5)).labels()


def test_every_beat_comes_out_in_order_and_in_time():
    result = run(Segment(20, pattern="NNV"), Segment(10, motion_mv=0.3), Segment(8, "vf"), Segment(20, "af"))
    assert [id(beat) for beat in result.beats] == [id(beat) for beat in result.detected]
    assert np.median(result.delays_s) <= 0.4
    assert np.percentile(result.delays_s, 95) <= 1.0


@pytest.mark.parametrize("leads", [("II",), INDEPENDENT_LEADS])
@pytest.mark.parametrize("bpm", [200, 280])
def test_a_narrow_tachycardia_from_the_start_is_not_ventricular(leads, bpm):
    assert set(run(Segment(14, bpm=bpm), rate_hz=500, leads=leads).labels(1)) == {"N"}


def test_pacing_spikes_that_capture_nothing_do_not_hide_vt():
    ecg = simulate(Segment(10), Segment(30, "vt", bpm=160), rate_hz=500, leads=TWO_LEADS)
    samples_mv = ecg.samples_mv.copy()
    for beat in ecg.beats[14::2]:
        samples_mv[round((beat.qrs_onset_t - 0.02) * 500)] += 3
    assert set(Run(replace(ecg, samples_mv=samples_mv)).labels(11, 39)) == {"V"}


def test_pacing_is_known_by_its_shape_where_filters_have_blunted_the_spikes(database):
    recording = open_recording(database("mitdb") / "217")
    source, samples_mv = recording.source, np.concatenate(list(recording.blocks()))
    labels = Run(SimpleNamespace(source=source, samples_mv=samples_mv[: 60 * 360])).labels(5)
    assert labels.count("P") > 0.8 * len(labels)


@pytest.mark.parametrize("leads", [("II",), TWO_LEADS])
@pytest.mark.parametrize("rhythm", [Segment(40, "ventricular", bpm=70), Segment(40, "vt", bpm=115)])
def test_a_ventricular_rhythm_that_began_while_the_electrodes_were_off_is_not_learnt(rhythm, leads):
    assert set(run(Segment(30), Segment(10, off=leads), rhythm, leads=leads).labels(45)) == {"V"}
