"""The mix-mode paper's winter and summer days, against the rules worked out without an optimiser."""

import pandas as pd
import pytest
from pytest import approx

from netbess import load_study, schedule
from netbess.bundled import NETWORKS

KWH = 2185.4
FUEL = 0.12 / 0.45


def by_hand(season):
    """Return the day's cost, and the battery's kW in each hour."""
    day = pd.read_csv(NETWORKS / "mix-mode" / "day.csv")
    stored, total, battery = KWH, 0.0, []
    for hour, short in enumerate(day.load_kw - 200 * day[f"pv_{season}"]):
        price = 0.45 if 17 <= hour < 21 else 0.30 if 7 <= hour < 22 else 0.16
        most = min(100, 0.95 * (stored - 0.2 * KWH))
        sharing = min(max(short - most, 20), 200) if price > FUEL else 20
        cost, cells = min(
            (FUEL * kw + price * max(short - most - kw, 0), kw) for kw in (0, 100, 200, sharing)
        )
        battery.append(min(short - cells, most))
        stored -= battery[-1] / 0.95 if battery[-1] > 0 else battery[-1] * 0.95
        total += cost
    return total, battery


@pytest.mark.parametrize("season", ["winter", "summer"])
def test_the_battery_charges_and_lasts_the_evening_only_in_summer(season):
    one = schedule(f"mix-mode-{season}", energy_kwh=KWH)
    cost, battery_kw = by_hand(season)
    assert one.status == "feasible"
    assert one.operating_cost_per_day == approx(cost, abs=0.01)
    assert one.table.battery_kw.tolist() == approx(battery_kw, abs=0.02)
    assert (min(battery_kw) < -1) == (battery_kw[21] > 1) == (season == "summer")


@pytest.mark.parametrize("season", ["winter", "summer"])
def test_a_season_differs_from_the_mix_mode_study_only_in_its_pv_and_its_one_size(season):
    changes = {
        "pv.PV.output": f"pv_{season}",
        "battery.energy_kwh": KWH,
        "search.method": "sweep",
        "name": "x",
    }
    own, changed = load_study(f"mix-mode-{season}", {"name": "x"}), load_study("mix-mode", changes)
    assert own.as_dict() | {"origin": None} == changed.as_dict() | {"origin": None}
