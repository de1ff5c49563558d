import os

import pytest

from ecgd.delivery.store import FILE_NAME
from ecgd.errors import InputError


def test_the_newest_events_are_retained_as_they_were_sent_and_outlive_bed_and_broker(connected):
    bed = connected()
    bed.raise_alarms(*range(1, 61))
    bed.until(lambda: len(bed.received()) == 60)
    sent = bed.station.payloads("alarm")
    bed.outbox.close()
    bed.broker.stop()
    bed.broker.start()
    bed.start("s2")
    history = bed.retained("history")
    assert (history["stream"], history["events"]) == ("s2", sent[10:])


def test_a_strip_is_sent_again_on_request_after_a_restart(connected):
    bed = connected()
    for number in range(22):
        bed.send_strip(f"a{number}", samples=10)
    bed.send_strip(None, samples=10)
    bed.until(lambda: len(bed.station.payloads("strip")) == 23 and not bed.outbox)
    bed.outbox.close()
    bed.start("s2")
    bed.until(lambda: bed.station.payloads("history", stream="s2", strips=[f"a{number}" for number in range(2, 22)]))
    for _ in range(5):
        bed.courier.resend({"id": "a2"})
    assert len(bed.outbox) == 1
    bed.until(lambda: len(bed.station.payloads("strip", id="a2")) == 2)
    first, again = bed.station.payloads("strip", id="a2")
    assert first == again
    for wrong in ({"id": "a1"}, {"id": None}, {}, {"id": "a2", "name": "x"}):
        with pytest.raises(InputError, match="history topic"):
            bed.courier.resend(wrong)


def test_undelivered_events_of_an_emptied_outbox_come_from_the_spare_copy(connected, tmp_path):
    bed = connected()
    bed.raise_alarms(1)
    bed.until(lambda: not bed.outbox)
    bed.raise_alarms(2, 3)
    bed.outbox.close()
    os.truncate(tmp_path / "storage" / FILE_NAME, 0)
    bed.start("s2")
    bed.until(lambda: not bed.outbox and len(bed.received()) == 3)
    assert [event["seq"] for event in bed.station.payloads("alarm")] == [1, 2, 3]
