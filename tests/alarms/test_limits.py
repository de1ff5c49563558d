from dataclasses import fields

import pytest

from ecgd.config.alarms import AlarmSettings, PatientSettings, resolve_limits
from ecgd.config.limits import CATEGORY_LIMITS, LIMIT_NAMES
from ecgd.errors import ConfigError


@pytest.mark.parametrize("category", CATEGORY_LIMITS)
def test_every_default_is_within_the_bounds_of_its_setting(category):
    rules = {setting.name: setting.metadata["rule"] for setting in fields(AlarmSettings)}
    limits = resolve_limits(category, {})
    for name in LIMIT_NAMES:
        assert rules[name].low <= getattr(limits, name) <= rules[name].high


@pytest.mark.parametrize(
    ("chosen", "extremes"),
    [
        ({"hr_low": 40, "hr_high": 140}, (40, 140)),
        ({"hr_low": 35, "hr_high": 150}, (30, 170)),
        ({"hr_low": 15, "hr_high": 295}, (15, 295)),
        ({"hr_high": 150, "extreme_tachy": 155}, (40, 155)),
    ],
)
def test_an_extreme_limit_makes_way_only_for_a_rate_limit_beyond_it(chosen, extremes):
    limits = resolve_limits("adult", chosen)
    assert (limits.extreme_brady, limits.extreme_tachy) == extremes


def test_latching_needs_commands():
    with pytest.raises(ConfigError, match=r"mqtt\.commands"):
        AlarmSettings(latching=True).check(PatientSettings(), commands=False)


def test_a_limit_is_checked_against_the_defaults_of_the_category():
    AlarmSettings(hr_high=90).check(PatientSettings("adult"), commands=False)
    with pytest.raises(ConfigError, match=r"neonatal, hr_low \(100\) must be under hr_high \(90\)"):
        AlarmSettings(hr_high=90).check(PatientSettings("neonatal"), commands=False)
