import pytest

from ecgd.config.limits import CATEGORY_LIMITS
from ecgd.errors import ConfigError, InputError
from tests.support.alarms import Bed


@pytest.mark.parametrize(
    ("command", "arguments", "complaint"),
    [
        ("silence", {}, "no command 'silence'"),
        ("acknowledge", {"ID": "x"}, "no argument 'ID': use id, name"),
        ("acknowledge", {"id": "gone"}, "no alarm stands whose id is 'gone'"),
        ("acknowledge", {"id": None}, "no alarm stands"),
        ("acknowledge", {"name": ["vt"]}, "no alarm stands"),
        ("pause", {"duration_s": 901}, "from 1 to 900"),
        ("pause", {"duration_s": float("inf")}, "from 1 to 900"),
        ("pause", {"duration_s": float("nan")}, "from 1 to 900"),
        ("pause", {"duration_s": True}, "from 1 to 900"),
        ("pause", {"duration_s": "60"}, "from 1 to 900"),
        ("resume", {"now": 1}, "it takes none"),
        ("limits", {"hr_low": 45, "hr_high": 10**5000}, "hr_high cannot be so large"),
        ("limits", {"hr_low": 45.5}, "a whole number from 15 to 200"),
        ("limits", {"asystole_s": 60}, "from 3 to 10"),
        ("limits", {"hr_low": 130}, r"hr_low \(130\) must be under hr_high \(120\)"),
        ("limits", {"extreme_tachy": 100}, "must not be over extreme_tachy"),
        ("limits", {"latching": False}, "no argument 'latching'"),
        ("limits", {"\n" * 10_000: 1}, "no argument"),
        ("new_patient", {"category": "child"}, "use adult, pediatric, neonatal"),
        ("new_patient", {"category": {}}, "use adult, pediatric, neonatal"),
    ],
)
def test_a_wrong_command_is_refused_in_one_line_and_changes_nothing(command, arguments, complaint):
    bed = Bed()
    bed.present("vt")
    before = bed.board.saved_state(), bed.board.limits
    with pytest.raises(InputError, match=complaint) as refusal:
        bed.command(command, **arguments)
    assert str(refusal.value).isprintable()
    assert len(str(refusal.value)) < 300
    assert (bed.board.saved_state(), bed.board.limits) == before
    assert bed.board.update(bed.now_s, bed.causes) == []


def test_changed_limits_outlive_a_reload_and_a_restart_until_a_new_patient():
    bed = Bed(hr_high=130)
    bed.command("limits", hr_high=110.0, st_low_mv=-0.1)
    assert (bed.reply["limits"]["hr_high"], bed.reply["limits"]["hr_low"]) == (110, 50)
    bed.reload(hr_high=125, hr_low=55)
    bed.restart()
    bed.crash()
    assert (bed.board.limits.hr_low, bed.board.limits.hr_high, bed.board.limits.st_low_mv) == (55, 110, -0.1)
    bed.command("new_patient")
    bed.restart()
    assert (bed.board.limits.hr_high, bed.board.limits.st_low_mv) == (125, -0.2)


def test_null_gives_a_limit_back_to_the_settings():
    bed = Bed(hr_high=130)
    bed.command("limits", hr_high=110, hr_low=45)
    bed.command("limits", hr_high=None)
    assert (bed.board.limits.hr_low, bed.board.limits.hr_high) == (45, 130)


def test_a_newborn_does_not_get_the_limits_that_were_set_for_adults():
    bed = Bed(hr_high=130)
    bed.command("new_patient", category="neonatal")
    bed.crash()
    assert (bed.board.category, bed.board.limits) == ("neonatal", CATEGORY_LIMITS["neonatal"])


def test_settings_that_contradict_changed_limits_are_refused():
    bed = Bed()
    bed.command("limits", hr_low=100)
    with pytest.raises(ConfigError, match="limits set by command"):
        bed.reload(hr_high=90)
    assert bed.board.limits.hr_high == 120
