"""The promises to a station, under any order of causes, commands, reloads, stops and crashes."""

from contextlib import suppress

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from ecgd.alarms.catalog import CATALOG, RANK
from ecgd.alarms.cause import Cause
from ecgd.alarms.life_cycle import UNCOVER_S
from ecgd.alarms.policy import URGENCY
from ecgd.errors import ConfigError, InputError
from tests.support.alarms import Bed

# The related ones are drawn more often, so that covering is met in most runs.
NAMES = st.sampled_from(["vf", "vt", "extreme_tachy", "hr_high", "noise", "leads_off"]) | st.sampled_from(list(CATALOG))


class LifeCycle(RuleBasedStateMachine):
    @initialize(latching=st.booleans())
    def start(self, latching):
        self.bed = Bed(latching=latching)
        self.uncovered_since_s = {}
        self.pause_ends_s = 0

    @rule(names=st.lists(NAMES, min_size=1, max_size=3), observing=st.booleans())
    def causes_come_or_go(self, names, observing):
        self.before = set(self.bed.causes)
        for name in names:
            if self.bed.causes.pop(name, None) is None:
                self.bed.causes[name] = Cause(self.bed.now_s)
        urgent = self.high("physiological") & (self.before | {"asystole", "vf", "vt"})
        self.bed.wait(0, observing)
        assert observing or not urgent or self.high("physiological") or self.high("technical"), "doubt silenced"

    @rule(seconds=st.sampled_from([0.125, 2, 5, 200]))
    def time_passes(self, seconds):
        self.bed.wait(seconds)

    @rule(arguments=st.just({}) | st.fixed_dictionaries({"name": NAMES}))
    def acknowledge(self, arguments):
        with suppress(InputError):
            self.bed.command("acknowledge", **arguments)

    @rule(seconds=st.sampled_from([1, 120, 900]))
    def pause(self, seconds):
        self.bed.command("pause", duration_s=seconds)
        self.pause_ends_s = self.bed.now_s + seconds

    @rule()
    def resume(self):
        self.bed.command("resume")
        self.pause_ends_s = 0

    @rule(hr_low=st.integers(0, 150))
    def change_a_limit(self, hr_low):
        with suppress(InputError):
            self.bed.command("limits", hr_low=hr_low)

    @rule(latching=st.booleans(), hr_high=st.integers(60, 200))
    def reload(self, latching, hr_high):
        with suppress(ConfigError):
            self.bed.reload(latching=latching, hr_high=hr_high)

    @rule()
    def new_patient(self):
        self.bed.command("new_patient")
        self.bed.causes = {name: cause for name, cause in self.bed.causes.items() if CATALOG[name].kind == "technical"}
        self.pause_ends_s = 0

    @rule(restart=st.sampled_from([Bed.restart, Bed.crash]))
    def start_again(self, restart):
        causes, limits = self.bed.causes, self.bed.board.limits
        restart(self.bed)
        assert self.bed.board.limits == limits
        self.bed.present(*causes)
        self.uncovered_since_s, self.pause_ends_s = {}, 0

    @invariant()
    def the_present_causes_are_those_shown(self):
        state = self.bed.state
        shown = [alarm["name"] for alarm in state["active"] if not alarm["latched"]] + self.bed.shown("covered")
        assert len(shown) == len(set(shown))
        assert (
            set(self.bed.causes)
            <= set(shown)
            <= {*self.bed.causes, *self.high("physiological"), *self.high("technical")}
        )
        order = [(URGENCY[alarm["priority"]], RANK[alarm["name"]]) for alarm in state["active"]]
        assert order == sorted(order)

    @invariant()
    def what_matters_most_is_audible(self):
        for alarm in self.bed.state["active"] + self.bed.events[-5:]:
            assert alarm["audible"] or not (alarm["priority"] == "high" or CATALOG[alarm["name"]].blinding)

    @invariant()
    def a_cause_stays_covered_only_briefly_without_a_graver_one(self):
        for name in self.bed.shown("covered"):
            if any(name in CATALOG[other].covers for other in {*self.bed.causes, *self.high("physiological")}):
                self.uncovered_since_s.pop(name, None)
            else:
                assert name not in ("asystole", "vf", "vt")
                assert self.bed.now_s - self.uncovered_since_s.setdefault(name, self.bed.now_s) < UNCOVER_S

    @invariant()
    def a_cause_is_covered_only_by_one_of_its_priority_or_a_higher(self):
        order = ("high", "medium", "low")
        for cause in self.bed.state["covered"]:
            assert order.index(CATALOG[cause["covered_by"]].priority) <= order.index(cause["priority"])

    @invariant()
    def the_events_add_up_to_the_state(self):
        events = self.bed.events
        assert [event["seq"] for event in events] == list(range(1, self.bed.state["seq"] + 1))
        assert self.open_ids() == {alarm["id"] for alarm in self.bed.state["active"] if not alarm["latched"]}

    @invariant()
    def the_pause_lasts_as_long_as_was_asked(self):
        assert self.bed.state["paused"] == (self.bed.now_s < self.pause_ends_s)

    def high(self, kind):
        active = self.bed.state["active"]
        return {a["name"] for a in active if a["priority"] == "high" and a["kind"] == kind and not a["latched"]}

    def open_ids(self):
        lives = {}
        for event in self.bed.events:
            lives.setdefault(event["id"], []).append(event["event"])
        for life in lives.values():
            assert life[0] == "raised"
            assert life.count("raised") == 1 >= life.count("ended")
        return {alarm_id for alarm_id, life in lives.items() if "ended" not in life}

    def teardown(self):
        if hasattr(self, "bed"):
            self.bed.restart()
            assert not self.open_ids()


TestLifeCycle = LifeCycle.TestCase
TestLifeCycle.settings = settings(max_examples=100, stateful_step_count=40, phases=[Phase.generate])
