import threading

from ecgd.journal import MAX_WAITING_LINES, REPEAT_BURST, Journal, Level, Line
from tests.support.broker import wait_until
from tests.support.journal import KeptJournal


def test_a_line_has_its_fields_and_outside_text_stays_text():
    journal = KeptJournal()
    journal.log(Level.WARNING, "port", "a\nb\x1b[2J", port="x\ny", seq=None)
    fields = {"ECGD_EVENT": "port", "ECGD_DEVICE": "bed", "ECGD_STREAM": "s1", "ECGD_PORT": "x\\ny"}
    assert journal.written() == [Line(Level.WARNING, "a\\nb\\x1b[2J", fields)]


def test_a_fault_that_repeats_is_thinned_out_and_ends_on_its_true_state():
    journal = KeptJournal()
    for number in range(100):
        journal.log(Level.WARNING, "port", f"fault {number}", repeats="port")
    journal.log(Level.ERROR, "alarm", "asystole")
    assert [line.text for line in journal.written()] == [
        *(f"fault {number}" for number in range(REPEAT_BURST)),
        "asystole",
        f"fault 99 (the last of {100 - REPEAT_BURST} such lines that were held back)",
    ]


def test_a_stalled_journal_blocks_nobody_and_counts_what_it_lost():
    lines, released = [], threading.Event()
    journal = Journal("bed", "s1", lambda line: released.wait() and lines.append(line))
    for number in range(2000):
        journal.log(Level.INFO, "summary", str(number))
    released.set()
    wait_until(lambda: len(lines) >= MAX_WAITING_LINES)
    journal.close()
    wait_until(lambda: "ECGD_HELD_BACK" in lines[-1].fields)
    assert len(lines) - 1 + int(lines[-1].fields["ECGD_HELD_BACK"]) == 2000
    assert len(lines) <= MAX_WAITING_LINES + 2
