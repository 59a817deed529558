"""Results that several tests read, each solved and drawn once."""

import pytest
from builders import lossless, on_feeder, radial_feeder, single_bus, unit

import netbess

CHEAP_THEN_DEAR = [0.10] * 12 + [0.50] * 12


@pytest.fixture(scope="session")
def arbitrage():
    """100 kWh bought at 0.10 and sold at 0.50 gain 40 a day."""
    battery = lossless(
        initial_soc=0,
        capital_cost_per_kwh=300,
        capital_cost_per_kw=100,
        fixed_capital_cost=10_000,
        om_cost_per_kwh_year=6,
        life_years=5,
        discount_rate=0.10,
    )
    return single_bus(CHEAP_THEN_DEAR, 50, battery, currency="EUR")


@pytest.fixture(scope="session")
def feeder_result():
    """24 batteries on a feeder, with every section that a day can have, and names that look like code."""
    study = on_feeder(
        radial_feeder(7),
        price=[0.1, 0.1, 0.3, 0.2],
        profile=[0.4, 0.5, 1.0, 0.7],
        step_minutes=360,
        name="</title><script>alert(1)</script>",
        currency="$x$",
        grid={"demand_charge_per_kw_month": 10},
        generator=[
            unit("<b>x</b>", bus=3, cost_per_kwh=0.15),
            unit("=1+1", bus=4, cost_per_kwh=0.25),
            unit("_$y^$", bus=5, cost_per_kwh=0.05),
        ],
        battery=lossless(
            energy_kwh=[500, 1000, 2000, 4000], c_rate=0.25, capital_cost_per_kwh=400, reactive_support=True
        ),
        search={"compare_kwh": 1000},
        dispatch={"compare": True},
        uncertainty={"samples": 10, "draws": 3},
    )
    return netbess.sweep(study, jobs=1)


@pytest.fixture(scope="session")
def feeder_folder(feeder_result, tmp_path_factory):
    return feeder_result.save(tmp_path_factory.mktemp("feeder")).parent


@pytest.fixture(scope="session")
def loser_folder(arbitrage, tmp_path_factory):
    """The same battery at ten times the cost for each kWh."""
    folder = tmp_path_factory.mktemp("loser")
    netbess.sweep(arbitrage.replace({"battery.capital_cost_per_kwh": 3000}), jobs=1, folder=folder)
    return folder
