"""Whole studies of pandapower feeders with controllers, saved limits and limits that are broken already."""

from itertools import pairwise

import pandapower as pp
import pytest
from builders import lossless, on_feeder
from feeders import branch_loss_kw, chain, with_transformer
from pandapower.control import DiscreteTapControl
from pytest import approx

import netbess
from netbess.feeder.saved import quietly

SHARES, PRICES = [0.2, 0.4, 1.0, 0.7], [0.05, 0.10, 0.30, 0.20]


def tapped():
    net = with_transformer()
    tap = {"tap_neutral": 0, "tap_pos": 0, "tap_min": -9, "tap_max": 9, "tap_step_percent": 1.5}
    net.trafo = net.trafo.assign(**tap, tap_side="hv", tap_changer_type="Ratio")
    DiscreteTapControl(net, 0, 0.992, 1.008)
    return net


def study_of(net, bus, **network):
    battery = lossless(buses=[bus], energy_kwh=1200, c_rate=1 / 6, capital_cost_per_kwh=100)
    return on_feeder(net, PRICES, SHARES, battery, step_minutes=360, network=network)


def by_pandapower(net, bus, battery_kw, run_control=False, shares=SHARES):
    """Yield the network as solved in each step. The controllers have settled at the saved load before."""
    unit = pp.create_sgen(net, bus, 0)
    for share, kw in [(1, 0), *zip(shares, battery_kw, strict=True)]:
        net.load.scaling, net.sgen.loc[unit, ["p_mw", "q_mvar"]] = (
            float(share),
            (kw.real / 1e3, kw.imag / 1e3),
        )
        with quietly():
            pp.runpp(net, numba=False, run_control=run_control)
        yield net


@pytest.mark.parametrize("controls", ["act", "frozen", None])
def test_a_tap_changer_acts_unless_frozen_and_the_verdict_says_if_it_is(controls):
    result = netbess.sweep(study_of(tapped(), 4, **({"controls": controls} if controls else {})), jobs=1)
    steps = by_pandapower(tapped(), 4, result.schedule.battery_kw, controls != "frozen")
    loss_kw, taps = zip(*[(branch_loss_kw(net), net.trafo.tap_pos[0]) for net in steps][1:], strict=True)
    assert result.selected.bus == 4 and list(result.schedule.loss_kw) == approx(loss_kw, rel=1e-5)
    assert ('set controls = "act"' in str(result)) == (controls == "frozen")
    moves = sum(abs(after - before) for before, after in pairwise(taps))
    assert result.summary["feeder"]["operations_per_day"]["shown"].get("tap", 0) == moves
    assert bool(moves) == (controls != "frozen")


def test_a_battery_that_moves_a_tap_the_wrong_way_is_held_back_and_is_never_infeasible():
    """Its kvar lift the voltage until the tap steps down, to below a limit that the baseline just keeps."""

    def one_load():
        net = tapped()
        net.load = net.load.iloc[3:].assign(p_mw=0.4)
        return net

    shares = [0.7, 1, 0.9, 0.8]
    study = study_of(one_load(), 4, min_vm_pu=0.9991, voltage_limits_at="loads")
    row = netbess.schedule(
        study.replace({"load_class.all.profile": shares, "battery.reactive_support": True}), 4, 600
    )
    assert row.status == "feasible" and "held back" in row.note
    kva = row.table.battery_kw + 1j * row.table.battery_kvar
    assert list(row.table.battery_kw[[0, 2]]) == approx([-100, 100], abs=1)
    assert min([net.res_bus.vm_pu[4] for net in by_pandapower(one_load(), 4, kva, True, shares)][1:]) > 0.999


def test_a_generator_keeps_to_its_kvar_limit_unless_frozen_and_the_verdict_names_it_then():
    net = chain()
    pp.create_gen(net, 3, 0.0, 1.0, min_q_mvar=-0.1, max_q_mvar=0.1)
    frozen = netbess.sweep(study_of(net, 2, controls="frozen"), jobs=1)
    assert "at bus 3 with more kvar than its saved limit" in str(frozen)
    kept = netbess.schedule(study_of(net, 2))
    with quietly():
        pp.runpp(net, numba=False, enforce_q_lims=True)
    assert kept.min_vm_pu == approx(net.res_bus.vm_pu.min(), abs=1e-6)


def test_saved_limits_hold_unless_the_study_says_not():
    net = chain()
    net.ext_grid["max_p_mw"] = 1.1  # under the peak of 1,200 kW and its loss
    named, held = (netbess.sweep(study_of(net, 3, **keys), jobs=1) for keys in ({"saved_limits": False}, {}))
    assert named.baseline.status == "optimal" and "are ignored, since saved_limits" in str(named.notes)
    assert held.baseline.status == "infeasible" and held.selected.peak_import_kw <= 1100.05


def test_no_worse_lets_a_battery_deepen_a_sag_by_the_margin_and_no_more():
    """The cheapest step is under voltage already, so the battery must charge in the second cheapest too."""
    keys = {"min_vm_pu": 0.985, "existing_violations": "no-worse"}
    study = study_of(chain(), 3, **keys).replace({"grid.price_per_kwh": [0.10, 0.30, 0.05, 0.30]})
    result = netbess.sweep(study, jobs=1)
    before, after = (
        [net.res_bus.vm_pu[3] for net in by_pandapower(chain(), 3, kw)][1:]
        for kw in ([0] * 4, result.schedule.battery_kw)
    )
    assert before[2] < 0.985 and result.baseline.status == "optimal"
    assert result.schedule.battery_kw[0] == approx(-200, abs=0.1)
    assert min(after) == after[2] == approx(before[2] - 0.002, abs=1e-5)
    assert result.summary["feeder"]["eased"][0]["most"] == approx(0.985 - before[2] + 0.002, abs=1e-6)


def test_limits_at_loads_spare_a_bus_that_has_none():
    net = chain()
    net.ext_grid.vm_pu, net.load.in_service = 1.06, [False, False, True]
    net.load.p_mw = 3.0
    pp.runpp(net, numba=False)
    most_pu = net.res_bus.vm_pu[[2, 3]].mean()
    study = on_feeder(net, network={"max_vm_pu": most_pu})
    assert "bus 1 rises" in netbess.schedule(study).note
    assert netbess.schedule(study.replace({"network.voltage_limits_at": "loads"})).status == "optimal"
