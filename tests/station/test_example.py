import re
import sys
from pathlib import Path

from tests.support.broker import Subscriber
from tests.support.station import alarm, event, payload, running, vitals

PAGE = Path(__file__).parents[2] / "docs" / "station.md"
(CODE,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
EXAMPLE = (sys.executable, "-uc", CODE, "127.0.0.1")


def test_the_subscriber_in_the_manual_handles_stale_data_the_will_and_repeats(tmp_path, broker):
    with Subscriber(broker.settings) as bed, running(tmp_path / "out", *EXAMPLE, broker.port) as station:
        bed.publish("ecgd/b/alarms", payload(active=[alarm()], seq=0), retain=True)
        station.wait_for("b standing: ['asystole']")
        bed.publish("ecgd/b/vitals", "not JSON")
        bed.publish("ecgd/b/vitals", vitals())
        for step, seq in (("raised", 1), ("raised", 1), ("ended", 2)):
            bed.publish("ecgd/b/alarm", event(seq, step))
        for words in ("b HR 72", "b asystole ended", "b is stale"):
            station.wait_for(words)
        assert station.text.count("b asystole raised") == 1
        bed.publish("ecgd/b/status", payload(state="lost"), retain=True)
        station.wait_for("b is lost")


def test_it_logs_in_over_tls_recovers_from_the_history_and_names_the_rest(tmp_path, shipped_broker):
    login = (shipped_broker.port, tmp_path / "ca.crt", "station", tmp_path / "password")
    with Subscriber(shipped_broker.login("bed-1")) as bed, running(tmp_path / "out", *EXAMPLE, *login) as station:
        bed.publish("ecgd/bed-1/alarms", payload(active=[], seq=2), retain=True)
        station.wait_for("bed-1 standing: []")
        bed.publish("ecgd/bed-1/alarms", payload(active=[], seq=6), retain=True)
        bed.publish("ecgd/bed-1/history", payload(events=[event(5), event(6, "ended")]), retain=True)
        station.wait_for("bed-1 asystole raised")
        station.wait_for("bed-1 missed 2 of the events 3 to 6")


def test_it_says_that_its_login_is_refused(tmp_path, shipped_broker):
    login = (shipped_broker.port, tmp_path / "ca.crt", "stranger", tmp_path / "password")
    with running(tmp_path / "out", *EXAMPLE, *login) as station:
        station.wait_for("the broker refused the login")
