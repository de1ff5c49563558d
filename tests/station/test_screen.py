from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from ecgd.station.lines import Lines, event_line
from ecgd.station.screen import Screen
from ecgd.station.ward import Ward
from ecgd.station.watch import TRACE_TOPICS, WARD_TOPICS
from tests.support.station import alarm, payload, tell, vitals

STEERING = "[bold]\x1b[2J\x9b\n\u202e:smile:"


def shown(screen, now_s=0.0, size=(120, 40), problem=None):
    return screen.render(problem, now_s, datetime(2026, 3, 2), *size).plain


def traffic(words="II"):
    return {
        "status": payload(state="online"),
        "info": payload(limits={"hr_low": 50, "hr_high": 120}),
        "vitals": vitals(rhythm=words, leads_off=[words]),
        "measurements": payload(qt_ms=381, qtc_fridericia_ms=404, st_mv={words: 0.12}, flags=[words]),
        "hrv": payload(sdnn_ms=41.0),
        "alarm": payload(**alarm(words, event="raised", seq=1, reason=words, value=4.2, limit=4)),
        "alarms": payload(active=[alarm(words)], paused=True, paused_until_t=130, seq=2, standby=False),
        "waveform": payload(start_t=99, rate_hz=125, leads_uv={words: [0, 1000, None, -200] * 25}),
        "beat": payload(r_t=99.5, label="V"),
        "history": payload(events=[payload(**alarm(words, event="ended", seq=2))], strips=[words]),
    }


def ward_with(messages, device="bed-1", *, opened=False):
    ward = Ward()
    ward.open(device if opened else None)
    for topic, body in messages.items():
        tell(ward, device, topic, body)
    return ward, Screen(ward, "broker:1883", one_bed=False)


@pytest.mark.parametrize("opened", [False, True])
def test_a_stale_bed_shows_why_and_no_number(opened):
    _, screen = ward_with(traffic(), opened=opened)
    assert "404" in shown(screen)
    stale = shown(screen, 5)
    assert "STALE: no data (last heard 5 s ago)" in stale
    assert "last known" in stale
    assert not any(number in stale for number in ("72", "381", "404", "0.12"))
    assert not any("\u2800" <= character <= "\u28ff" for character in stale)


@pytest.mark.parametrize("opened", [False, True])
def test_text_from_outside_stays_text(opened):
    ward, screen = ward_with(traffic(STEERING), STEERING, opened=opened)
    rows = shown(screen, problem=STEERING).split("\n")
    assert len(rows) == 40
    assert "[bold]\\x1b[2J" in rows[1]
    assert all(row.isprintable() for row in [*rows, *Lines(ward).news(None, 0), *map(event_line, ward.events)])


@pytest.mark.parametrize("size", [(1, 3), (20, 5), (80, 24), (300, 100)])
@pytest.mark.parametrize("opened", [False, True])
def test_the_screen_is_filled_exactly(size, opened):
    _, screen = ward_with(traffic("病床"), "病床", opened=opened)
    assert [cell_len(row) for row in shown(screen, size=size).split("\n")] == [size[0]] * size[1]


def test_keys_pick_open_and_close_a_bed_beyond_the_last_row():
    ward, screen = ward_with({"vitals": vitals()}, "bed-0")
    for number in range(1, 30):
        tell(ward, f"bed-{number}", "vitals", vitals())
    for _ in range(40):
        screen.press("down", 0)
    assert "▸ bed-29" in shown(screen, size=(80, 12))
    for key, opened in (("enter", "bed-29"), ("up", "bed-28"), ("back", None)):
        screen.press(key, 0)
        assert ward.opened == opened


def test_another_bed_s_alarm_is_counted_above_an_open_bed():
    ward, screen = ward_with({"vitals": vitals()}, opened=True)
    tell(ward, "bed-2", "alarms", payload(active=[alarm()]))
    assert "1 high" in shown(screen).split("\n")[0]


def test_the_trace_puts_a_spike_under_its_label_and_leaves_a_flat_line_flat():
    ward, _ = ward_with({}, opened=True)
    values = [1000 if index == 51 else 10 * (index % 2) for index in range(100)]
    tell(ward, "bed-1", "waveform", payload(start_t=0, rate_hz=100, leads_uv={"II": values, "V1": [0, 10] * 50}))
    tell(ward, "bed-1", "beat", payload(r_t=0.51, label="V"))
    rows, span_mv = ward.trace.draw("II", 40, 5)
    assert span_mv == 1.25
    assert len(rows[0]) - len(rows[0].lstrip()) == ward.trace.labels(40).index("V") == 12
    assert sum(bool(row.strip()) for row in ward.trace.draw("V1", 40, 5)[0]) == 1


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["II", "name", "value"]), inner),
    max_leaves=4,
)


@settings(max_examples=60)
@given(st.data())
def test_no_value_in_any_field_breaks_the_screen(data):
    messages = traffic()
    for topic in (*WARD_TOPICS, *TRACE_TOPICS):
        messages[topic][data.draw(st.sampled_from(sorted(messages[topic].keys() - {"v", "stream"})))] = data.draw(JSON)
    ward, screen = ward_with(messages, opened=data.draw(st.booleans()))
    rows = shown(screen, size=(80, 24)).split("\n")
    assert len(rows) == 24
    assert all(row.isprintable() for row in [*rows, *Lines(ward).news(None, 0), *map(event_line, ward.events)])


def test_the_table_names_the_lead_that_is_off_and_the_trace_is_not_cut_short():
    messages = traffic() | {"alarms": payload(active=[alarm("lead_off", "low", text="Off: V3. Check the electrodes")])}
    assert "Off: V3 " in shown(ward_with(messages)[1])
    assert "…" not in shown(ward_with(messages, opened=True)[1])


@pytest.mark.parametrize("opened", [False, True])
def test_a_long_port_name_does_not_hide_that_the_signal_is_lost(opened):
    text = "/dev/serial/by-id/usb-Silicon_Labs_CP2102_USB_to_UART_Bridge_Controller_0001-if00-port0 is missing"
    messages = traffic() | {"alarms": payload(active=[alarm("signal_lost", "medium", text=text)])}
    assert "Signal lost" in shown(ward_with(messages, opened=opened)[1], size=(80, 24))


@pytest.mark.parametrize("opened", [False, True])
def test_standby_and_a_gap_are_shown(opened):
    ward, screen = ward_with({"vitals": vitals(), "alarms": payload(active=[], seq=0)}, opened=opened)
    tell(ward, "bed-1", "alarms", payload(active=[], seq=2, standby=True))
    for now_s in (0, 6):
        tell(ward, "bed-1", "vitals", vitals(hr_bpm=None), now_s)
        ward.find_gaps(now_s)
    assert "STANDBY: no patient is monitored" in shown(screen, 6)
    assert "MISSED 2 alarm events (seq 1 to 2)" in shown(screen, 6)
