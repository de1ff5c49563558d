import re
import sys
from pathlib import Path

from tests.support.broker import Broker, Subscriber
from tests.support.station import alarm, payload, running, vitals

PAGE = Path(__file__).parents[2] / "docs" / "station.md"


def test_the_subscriber_in_the_manual_handles_stale_data_the_will_and_repeats(tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    with (
        Broker(tmp_path) as broker,
        Subscriber(broker.settings) as bed,
        running(tmp_path / "out", sys.executable, "-uc", code, "127.0.0.1", broker.port) as station,
    ):
        bed.publish("ecgd/b/alarms", payload(active=[alarm()]), retain=True)
        station.wait_for("b standing: ['asystole']")
        bed.publish("ecgd/b/vitals", "not JSON")
        bed.publish("ecgd/b/vitals", vitals())
        for step, seq in (("raised", 1), ("raised", 1), ("ended", 2)):
            bed.publish("ecgd/b/alarm", payload(**alarm(event=step, seq=seq)))
        for words in ("b HR 72", "b asystole ended", "b is stale"):
            station.wait_for(words)
        assert station.text.count("b asystole raised") == 1
        bed.publish("ecgd/b/status", payload(state="lost"), retain=True)
        station.wait_for("b is lost")
