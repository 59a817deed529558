"""Demand charges, outages and services that a study refuses, or notes."""

import numpy as np
import pytest
from builders import lossless, single_bus, unit

SERVICE = {"name": "S", "direction": "up", "price_per_kw_h": 0.01, "sustain_h": 1}


def charged(*charges):
    return {"demand_charge": [{"name": f"charge {n}"} | charge for n, charge in enumerate(charges)]}


@pytest.mark.parametrize(
    ("charge", "words"),
    [
        ({"ratchet_share": 0.8}, 'grid.demand_charge "charge 0": ratchet_share: a ratchet looks back'),
        ({"ratchet_months": 3}, "ratchet_months: needs ratchet_share"),
        ({"weekdays": ["mon"]}, "a period with weekdays needs dates"),
        ({"name": "charge 1"}, "name: another charge has this name"),
    ],
)
def test_a_charge_that_can_t_be_billed_is_refused_by_its_key(charge, words, refusal):
    grid = charged({"per_kw_month": 1} | charge, {"per_kw_month": 1})
    assert words in refusal(lambda: single_bus(0.1, [1] * 24, grid=grid))


def test_a_period_that_cuts_a_step_or_misses_the_series_is_noted():
    grid = charged({"per_kw_month": 1, "hours": [8.5, 10]}, {"per_kw_month": 1, "hours": [20, 22]})
    study = single_bus(0.1, [1] * 12, grid=grid)
    assert np.flatnonzero(study.site.steps.in_charge_period[:, 0]).tolist() == [8, 9]
    assert "cuts through a step" in str(study.notes) and "no step of the series lies" in str(study.notes)


@pytest.mark.parametrize(
    ("price", "outage", "words"),
    [
        (None, {}, "outage: needs a [grid]; an island has none to lose"),
        (0.1, {"outages_per_year": 2}, "outage.outages_per_year: needs lost_load_cost_per_kwh"),
        (0.1, {"lost_load_cost_per_kwh": 2}, "outage.lost_load_cost_per_kwh: needs outages_per_year"),
        (0.1, {"critical_share": 50}, "so 50 % is 0.5"),
    ],
)
def test_an_outage_that_means_nothing_is_refused_by_its_key(price, outage, words, refusal):
    assert words in refusal(lambda: single_bus(price, [1] * 24, outage={"duration_h": 4} | outage))


def test_the_day_of_the_hardest_required_outage_stands_for_itself():
    load_kw = np.tile([50.0] * 23 + [100], 30) + np.arange(720) / 100
    load_kw[246:258] = 70  # no peak, but the most energy in twelve hours
    study = single_bus(0.1, load_kw, outage={"duration_h": 12, "required": True}, representative_days=2)
    assert 240 in [period.start for period in study.site.periods]


@pytest.mark.parametrize(
    ("service", "tables", "words"),
    [
        ({"block_h": 1.5}, {}, 'service "S": block_h: 1.5 h is no whole number of the study\'s steps of 60'),
        ({"block_h": 0.25}, {}, "block_h: 0.25 h is no whole number"),
        ({"direction": "out"}, {}, 'direction: must be "up", "down" or "both"'),
        ({"name": "grid"}, {}, "name: its column grid_kw is also one of"),
        ({"name": "G_reserve"}, {"generator": [unit()]}, "name: its column G_reserve_kw is also one of"),
        ({}, {"price": None}, "service: needs a [grid]"),
        ({}, {"battery": lossless(cycle={"charge_h": 1, "discharge_h": 3})}, "fixed [battery.cycle]"),
    ],
)
def test_a_service_that_can_t_be_offered_is_refused_by_its_key(service, tables, words, refusal):
    tables = {"price": 0.1, "battery": lossless(), "service": [SERVICE | service]} | tables
    assert words in refusal(lambda: single_bus(load_kw=[1] * 24, **tables))


def test_a_service_s_price_does_not_escalate_and_a_note_says_so():
    horizon = {"years": 2, "price_escalation_per_year": 0.5}
    study = single_bus([0.1] * 24, 1, lossless(), service=[SERVICE], horizon=horizon)
    assert (study.site.steps.service_price_per_kw_h == 0.01).all()
    assert "service: its prices are the same in every year" in str(study.notes)


@pytest.mark.parametrize(
    "unit",
    [
        " (EUR/MWh)",
        " [€/MW/h]",
        " ($/MW-h)",
        " [(EUR/MW)/h]",
        " £/MW/hr",
        "_eur_per_mw_h",
        " (EUR per MW per hour)",
    ],
)
def test_a_service_s_price_is_converted_from_a_megawatt_or_doubted(unit, tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text(f"Regulation{unit},block (EUR/MW)\n" + "4,4\n" * 24, "utf-8")
    stated, bare = (
        single_bus(
            0.1, 1, lossless(), service=[SERVICE | {"price_per_kw_h": {"file": str(path), "column": name}}]
        )
        for name in ("Regulation", "block")
    )
    assert stated.site.steps.service_price_per_kw_h[0, 0] == pytest.approx(0.004)
    assert "very high for a kW and an hour" in str(bare.notes)
