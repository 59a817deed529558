"""Representative days, and the replay through every day, on eight like days at one bus."""

import pytest
from builders import lossless, single_bus, unit
from dispatch.schedules import Run, kw, money

import netbess

DAYS = 8
DEAR_FIRST_CHEAP_LAST = [0.5] + [0.3] * 22 + [0.1]
DEAR_LAST = [0.19] * 3 + [0.1] * 20 + [0.5]
FOUR_HOUR_UNIT = unit(min_kw=50, cost_per_kwh=0.2, min_up_h=4)


def like_days(price, **tables):
    return single_bus(price * DAYS, **{"representative_days": 1} | tables)


def replayed(study):
    """Return the sweep, and the selected candidate's replayed row."""
    result = netbess.sweep(study, jobs=1)
    row = result.summary["full_horizon"]["selected"]
    assert row["status"] == "optimal", row["note"]
    assert len(result.schedule) == len(study.site.steps)
    return result, row


@pytest.mark.parametrize("representative_days", [1, 0])
def test_a_representative_day_sells_in_the_morning_what_it_buys_that_night(representative_days):
    battery = lossless(wear_cost_per_kwh=0.01)
    run = Run(like_days(DEAR_FIRST_CHEAP_LAST, battery=battery, representative_days=representative_days))
    assert run["battery_kw"] == kw(([100] + [0] * 22 + [-100]) * (representative_days or DAYS))
    assert run.row.market_benefit_per_day == money(39)


def test_a_representative_day_can_t_live_on_its_first_charge():
    run = Run(like_days([0.3] * 24, battery=lossless(initial_soc=1, final_soc=0)))
    assert run.row.market_benefit_per_day == money(0)


def test_a_run_wraps_round_the_midnight_of_a_representative_day():
    run = Run(like_days(DEAR_LAST, generator=[FOUR_HOUR_UNIT | {"startup_cost": 2}]))
    assert run["G_kw"] == kw([50] * 3 + [0] * 20 + [100])
    assert run.row.market_benefit_per_day == money(30 - 3 * 0.5 - 2)


def test_a_unit_that_never_stops_pays_for_no_start_on_a_representative_day():
    run = Run(like_days([0.5] * 24, generator=[unit(cost_per_kwh=0.2, startup_cost=100, startup_kw=10)]))
    assert run.row.market_benefit_per_day == money(24 * 30)


def test_a_ramp_wraps_round_the_midnight_of_a_representative_day():
    run = Run(like_days(DEAR_LAST, generator=[FOUR_HOUR_UNIT | {"ramp_down_kw_per_h": 20}]))
    assert run["G_kw"] == kw([80, 60, 50] + [0] * 20 + [100])


@pytest.mark.parametrize(("cold_after_h", "start_cost"), [(20, 1), (19, 5)])
def test_hours_off_wrap_round_the_midnight_of_a_representative_day(cold_after_h, start_cost):
    starts = {"startup_cost": 1, "cold_startup_cost": 5, "cold_after_h": cold_after_h}
    run = Run(like_days([0] * 10 + [0.5] * 4 + [0] * 10, generator=[FOUR_HOUR_UNIT | starts]))
    assert run.row.market_benefit_per_day == money(4 * 30 - start_cost)


def test_days_count_by_their_weights():
    price = [0.3] * 24 * 6 + [0.6] * 24 * 2
    run = Run(single_bus(price, generator=[unit(cost_per_kwh=0.2)], representative_days=2))
    assert len(run["G_kw"]) == 48
    assert run.row.market_benefit_per_day == money(24 * (6 * 10 + 2 * 40) / 8)


def test_a_week_is_scheduled_in_one_piece_and_needs_no_replay():
    price = [0.1] + [0.3] * (7 * 24 - 2) + [0.5]
    result = netbess.sweep(single_bus(price, battery=lossless(initial_soc=0)), jobs=1)
    assert result.selected.market_benefit_per_day == money(40 / 7)
    assert result.summary["full_horizon"] is None


@pytest.mark.parametrize(
    ("keys", "start_kwh", "lowest_kwh"),
    [({"initial_soc": 0}, 0, 0), ({"initial_soc": 0.8}, 80, 0), ({}, 50, 0), ({"min_soc": 0.2}, 60, 20)],
)
def test_the_replay_starts_from_the_initial_charge_or_mid_range_and_ends_no_lower(
    keys, start_kwh, lowest_kwh
):
    result, row = replayed(like_days(DEAR_FIRST_CHEAP_LAST, battery=lossless(wear_cost_per_kwh=0.01, **keys)))
    stored_kwh = result.schedule.battery_stored_kwh.tolist()
    assert result.schedule.battery_kw[0] == kw(start_kwh - lowest_kwh)
    assert stored_kwh[23::24] == kw([100] * (DAYS - 1) + [start_kwh])
    sold_kwh = start_kwh - lowest_kwh + (DAYS - 1) * (100 - lowest_kwh)
    assert row["net_benefit_per_day"] == money(0.39 * sold_kwh / DAYS)


def test_the_replayed_rows_stand_under_the_four_names():
    battery = lossless(energy_kwh=[100, 200], initial_soc=0)
    result, _ = replayed(like_days([0.1] * 12 + [0.5] * 12, battery=battery))
    rows = result.summary["full_horizon"]
    gains = {"baseline": 0, "selected": 80, "best_by_loss": 40, "best_by_benefit": 80}
    assert {name: rows[name]["net_benefit_per_day"] for name in gains} == money(gains)
    assert all(rows[name].keys() == result.summary[name].keys() for name in gains)


def test_a_four_hour_unit_started_at_23_stays_on_until_3():
    result, row = replayed(like_days(DEAR_LAST, generator=[FOUR_HOUR_UNIT]))
    assert result.schedule.G_on.tolist() == [0] * 23 + [1] + ([1] * 3 + [0] * 20 + [1]) * (DAYS - 1)
    assert row["market_benefit_per_day"] == money((DAYS * 30 - (DAYS - 1) * 1.5) / DAYS)


def test_a_ramp_holds_across_midnight():
    generator = FOUR_HOUR_UNIT | {"ramp_down_kw_per_h": 20}
    result, _ = replayed(like_days(DEAR_LAST, generator=[generator]))
    assert result.schedule.G_kw[23:28].tolist() == kw([100, 80, 60, 50, 0])


def test_hours_off_add_up_over_days():
    generator = unit(min_kw=50, cost_per_kwh=0.2, min_down_h=60, initial_off_h=5, startup_cost=7)
    result, row = replayed(like_days([0.5] * 24, generator=[generator]))
    assert result.schedule.G_on.tolist() == [0] * 55 + [1] * (24 * DAYS - 55)
    assert row["market_benefit_per_day"] == money((30 * (24 * DAYS - 55) - 7) / DAYS)


def test_a_replayed_start_is_cold_after_days_off():
    price = [0.0] * 24 * DAYS
    price[12] = price[36] = price[5 * 24 + 12] = 0.5
    generator = unit(
        min_kw=100, cost_per_kwh=0.2, initial_off_h=1, startup_cost=1, cold_startup_cost=9, cold_after_h=50
    )
    _, row = replayed(single_bus(price, generator=[generator], representative_days=2))
    assert row["market_benefit_per_day"] == money((3 * 30 - 1 - 1 - 9) / DAYS)


def test_a_peak_that_the_month_pays_for_anyway_is_not_shaved_on_other_days():
    load_kw = [100] * 24 * DAYS
    load_kw[18::24] = [200, 200, 200, 200, 200, 300, 200, 200]
    battery = lossless(power_kw=50, initial_soc=1, wear_cost_per_kwh=0.01)
    grid = {"demand_charge_per_kw_month": 365 / 12}
    _, row = replayed(single_bus(0.1, load_kw, battery, grid=grid, representative_days=2))
    assert row["peak_import_kw"] == kw(250)
    assert row["net_benefit_per_day"] == money(50 - 50 * 0.01 / DAYS)


def test_a_replay_names_the_day_that_breaks_a_limit():
    load_kw = [50] * 24 * DAYS
    load_kw[4 * 24 + 18] = 137
    result = netbess.sweep(single_bus(None, load_kw, generator=[unit()], representative_days=1), jobs=1)
    row = result.summary["full_horizon"]["baseline"]
    assert row["status"] == "infeasible"
    assert "day 5 18:00" in row["note"] and "37" in row["note"]
