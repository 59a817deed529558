"""Studies that would take all the time or memory that there is, or overwrite a column."""

from pathlib import Path

import pytest
from builders import lossless, on_feeder, single_bus, unit
from command_line import TWO_PRICES, command
from feeders import chain
from pytest import approx

import netbess
from netbess import InputError


@pytest.mark.parametrize(
    "line", ["a" + ".a" * 1000 + " = 1", "[a" + ' . "b"' * 1000 + "]", "a = { b" + ".b" * 1000 + " = 1 }"]
)
def test_a_key_of_a_thousand_parts_is_refused_by_its_line(line):
    Path("study.toml").write_text(f"# {'.a' * 99}\n{line}\n{TWO_PRICES}")
    ran = command("check", "study.toml")
    assert ran.status == 2 and "study.toml: line 2: the key has over 50 parts" in ran.err


def test_deep_tables_are_refused_from_the_command_line_and_from_python_too():
    Path("study.toml").write_text(TWO_PRICES)
    assert "over 50 parts" in command("check", ".", "--set", "a" + ".a" * 1000 + "=1").err
    endless = {}
    endless["grid"] = endless
    with pytest.raises(InputError, match="nested over 50 deep"):
        netbess.Study(**endless)


@pytest.mark.parametrize(("before", "start_cost"), [({"initial_off_h": 5}, 1), ({}, 7)])
def test_a_unit_that_takes_ages_to_cool_starts_warm_unless_it_was_always_off(before, start_cost):
    slow = unit(min_kw=10, startup_cost=1, cold_startup_cost=7, cold_after_h=1e9, **before)
    one = netbess.schedule(single_bus(None, [0] * 12 + [50] * 12, generator=[slow]))
    assert one.operating_cost_per_day == approx(start_cost)


@pytest.mark.parametrize(
    ("name", "service", "battery", "column"),
    [
        ("battery1_reg", "reg", {}, "battery1_reg_kw"),
        ("G", "reserve", {"provides_reserve": True}, "battery1_reserve_kw"),
    ],
)
def test_no_name_may_take_the_column_of_one_battery_s_offer(name, service, battery, column):
    offer = {"name": service, "direction": "up", "price_per_kw_h": 0.01, "sustain_h": 1}
    study = on_feeder(chain(), battery=lossless(**battery), generator=[unit(name, bus=1)], service=[offer])
    with pytest.raises(InputError, match=f"its column {column} is also one of"):
        study.replace({"battery.count": 2})
    with pytest.raises(InputError, match=f"its column {column} is also one of"):
        netbess.schedule(study, batteries=[(1, 100), (2, 100)])
