"""The public functions: what they take, what they refuse, and what their results promise."""

import pytest
from builders import lossless, on_feeder, single_bus
from feeders import chain
from pytest import approx

import netbess

TWO_POWERS = lossless(energy_kwh=[100, 200], power_kw=[50, 100], initial_soc=0)


@pytest.fixture(scope="module")
def feeder():
    return on_feeder(chain((10, 20, 400)), [0.1, 0.5], battery=TWO_POWERS)


@pytest.fixture(scope="module")
def result():
    return netbess.sweep(single_bus([0.1, 0.5], 10, TWO_POWERS), jobs=1)


def test_power_is_its_own_axis_of_the_sweep(result):
    table = result.candidates
    assert table[["energy_kwh", "power_kw"]].to_numpy().tolist() == [
        [0, 0],
        [100, 50],
        [100, 100],
        [200, 50],
        [200, 100],
    ]
    assert table.net_benefit_per_day.tolist() == approx([0, 240, 480, 240, 480])
    assert (result.selected.energy_kwh, result.selected["power_kw"]) == (100, 100)


def test_a_result_can_t_be_changed_through_what_it_hands_out(result):
    result.candidates.drop(columns="status", inplace=True)
    result.schedule.drop(columns="battery_kw", inplace=True)
    result.summary["selected"]["energy_kwh"] = -1
    assert "status" in result.candidates and "battery_kw" in result.schedule
    assert result.selected.energy_kwh == 100


def test_arguments_replace_the_study_s_axes_and_buses_keep_their_ids(feeder):
    result = netbess.sweep(feeder, buses=400, energy_kwh=[30, 70], power_kw=60, jobs=1)
    rows = result.candidates[1:]
    assert list(zip(rows.bus, rows.energy_kwh, rows.power_kw, strict=True)) == [(400, 30, 60), (400, 70, 60)]
    assert [str(column) for column in result.voltages] == ["time", "10", "20", "400"]
    alone = netbess.schedule(feeder, bus=400, energy_kwh=70, power_kw=60)
    assert alone.net_benefit_per_day == approx(result.selected.net_benefit_per_day, abs=1e-3)


def test_progress_counts_up_to_every_candidate():
    calls = []
    netbess.sweep(single_bus([0.1, 0.5], 10, TWO_POWERS), jobs=1, progress=lambda *call: calls.append(call))
    assert calls == sorted(calls) and calls[-1] == (5, 5)
    assert all(done <= total for done, total in calls)


def test_a_study_with_no_battery_has_only_its_baseline():
    result = netbess.sweep(single_bus([0.1, 0.5], 10), jobs=1)
    assert len(result.candidates) == 1 and result.selected == result.baseline
    assert result.best_by_loss is result.best_by_benefit is None
    assert not result.battery_pays


def test_a_bus_with_no_size_is_the_baseline_and_a_note_says_so(feeder):
    row = netbess.schedule(feeder, bus=20)
    assert (row.bus, row.energy_kwh) == (None, 0)
    assert any("baseline" in note for note in row.notes)


@pytest.mark.parametrize(
    ("candidate", "words"),
    [
        ({"energy_kwh": 100, "power_kw": 50}, "2 buses; choose one"),
        ({"bus": 20, "energy_kwh": 100}, "2 powers; choose one"),
        ({"bus": 20, "power_kw": 50}, "needs a size"),
        ({"bus": 30, "energy_kwh": 100, "power_kw": 50}, "30"),
        ({"bus": 20, "energy_kwh": -100, "power_kw": 50}, "energy_kwh"),
        ({"bus": 20, "energy_kwh": float("nan"), "power_kw": 50}, "energy_kwh"),
    ],
)
@pytest.mark.parametrize("function", [netbess.schedule, netbess.verify])
def test_a_candidate_that_is_unclear_or_impossible_is_refused(feeder, function, candidate, words):
    with pytest.raises(netbess.InputError, match=words):
        function(feeder, **candidate)
