"""The batched load flow, against pandapower and against figures worked out elsewhere."""

import copy

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from feeders import add_line, branch_loss_kw, by_runpp, chain, figures, flow_of, with_shares, with_transformer
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from netbess.errors import InputError
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.network import read_network
from netbess.feeder.saved import empty_net


def assert_flows_as_runpp(net):
    feeder, solved = read_network(net).feeder, by_runpp(net)
    flow, buses = flow_of(feeder), solved.res_bus.loc[list(feeder.buses)]
    voltage = buses.vm_pu * np.exp(1j * np.radians(buses.va_degree))
    assert flow.voltage[0, feeder.node] == approx(voltage.to_numpy(), abs=1e-7)
    assert flow.loss_kw[0] == approx(branch_loss_kw(solved), abs=1e-3)
    grid = solved.res_ext_grid.sum()
    assert flow.grid_kva[0] == approx(1000 * complex(grid.p_mw, grid.q_mvar), abs=1e-3)
    loading = [*solved.res_line.loading_percent, *solved.res_trafo.loading_percent]
    assert flow.loading_percent[0].max() == approx(np.nanmax(loading), abs=1e-4)


def test_one_resistive_line_loses_what_ohms_law_says():
    net = chain((0, 1), kw=1000, kvar=0)
    net.line[["r_ohm_per_km", "x_ohm_per_km"]] = [10.89, 0.0]  # V·(1 − V) = P·R / 11² = 0.09
    assert figures(net) == approx(
        {"buses": 2, "load_kw": 1000, "loss_kw": 1000 / 9, "min_vm_pu": 0.9, "min_vm_bus": 1}
    )


def test_ieee33_has_its_published_loss_and_counts_from_one():
    assert figures("ieee33") == approx(
        {"buses": 33, "load_kw": 3715, "loss_kw": 202.677, "min_vm_pu": 0.91309, "min_vm_bus": 18}, rel=5e-6
    )


def test_a_charging_battery_does_not_follow_the_loads_voltage_law():
    net = with_shares(copy.deepcopy(read_network("ieee33").net), z=100)
    feeder = read_network(net).feeder
    flow = flow_of(feeder, {17: -500})  # bus 18, counted from 0
    assert flow.loss_kw[0] == approx(235.49, abs=0.005)
    assert flow.vm_pu.min() == approx(0.88624, abs=5e-6)
    resistance = (1 / feeder.branches.admittance[:, 0, 0]).real
    heat_kw = flow.branch_amps[0, :, 0] ** 2 @ resistance
    assert flow.grid_kva[0].real == approx(flow.load_kva[0].real + 500 + heat_kw)


@pytest.mark.parametrize("second", [{"p_mw": 0.0}, {"p_mw": 0.5, "in_service": False}])
def test_an_idle_load_does_not_dilute_its_neighbours_voltage_law(second):
    alone, shared = with_shares(chain(), z=100), with_shares(chain(), z=100)
    pp.create_load(shared, 3, **second)
    assert figures(shared) == approx(figures(alone))
    assert figures(alone)["loss_kw"] == approx(branch_loss_kw(by_runpp(alone)))


def test_a_phase_shift_leaves_the_magnitudes_of_constant_current_loads():
    shifted, plain = (flow_of(read_network(with_shares(with_transformer(d), i=100)).feeder) for d in (150, 0))
    assert shifted.vm_pu == approx(plain.vm_pu)
    assert shifted.angle_degree == approx(plain.angle_degree)
    assert plain.vm_pu[0] == approx(by_runpp(with_shares(with_transformer(0), i=100)).res_bus.vm_pu, abs=1e-7)


def test_discharge_at_the_end_raises_its_voltage_and_lowers_the_import():
    feeder = read_network(chain()).feeder
    before, after = flow_of(feeder), flow_of(feeder, {3: 300})
    assert after.vm_pu[0, 3] - before.vm_pu[0, 3] == approx(0.3 * 3 * 0.8 / 11**2, rel=0.05)
    assert 300 < before.grid_kva[0].real - after.grid_kva[0].real < 300 + before.loss_kw[0]


def test_buses_keep_their_numbers_and_a_closed_switch_joins_two():
    net = chain((10, 20))
    pp.create_bus(net, 11.0, index=400)
    pp.create_switch(net, 20, 400, "b")
    pp.create_load(net, 400, 0.4, 0.15)
    feeder = read_network(net).feeder
    assert feeder.buses == (10, 20, 400)
    assert feeder.node_of(20) == feeder.node_of(400)
    assert figures(net) == approx(figures(chain((0, 1), 800, 300)) | {"buses": 3, "min_vm_bus": 20})


def test_a_lateral_behind_an_open_switch_is_named_and_left_out():
    net = chain((1, 2, 3, 4))
    pp.create_switch(net, 2, 1, "l", closed=False)
    network = read_network(net)
    assert (network.feeder.buses, network.unsupplied) == ((1, 2), (3, 4))
    assert any("bus 3, 4" in note and "800.0 kW" in note for note in network.notes)
    assert np.isfinite(flow_of(network.feeder).loading_percent).all()
    assert figures(net) == approx(figures(chain((1, 2))))


def test_scaling_applies_exactly_once():
    net = chain()
    net.load["scaling"] = 0.6
    pp.create_sgen(net, 3, 0.5, scaling=0.0)
    assert figures(net) == approx(figures(chain(kw=240, kvar=90)))
    assert figures(net)["load_kw"] == approx(720)


ADDITIONS = {
    "a second grid": lambda net: pp.create_ext_grid(net, 3, 1.01, -0.5),
    "a held voltage": lambda net: pp.create_gen(net, 2, 0.3, 0.99),
    "a closed loop": lambda net: add_line(net, 0, 3, nf=300),
    "a loop open at one end": lambda net: pp.create_switch(net, 3, add_line(net, 0, 3, nf=900), "l", False),
    "a capacitor": lambda net: pp.create_shunt(net, 2, -0.3),
    "storage that charges": lambda net: pp.create_storage(net, 2, 0.2, 1.0, q_mvar=0.05),
    "a motor": lambda net: pp.create_motor(net, 2, 0.2, 0.85, efficiency_percent=92, loading_percent=70),
    "an impedance": lambda net: pp.create_impedance(net, 1, 3, 0.02, 0.03, 1.0),
}


@pytest.mark.parametrize("addition", ADDITIONS)
def test_each_kind_of_element_flows_as_in_pandapower(addition):
    net = with_transformer()
    ADDITIONS[addition](net)
    assert_flows_as_runpp(net)


@pytest.mark.parametrize("ohm", [1e-8, 0.0])
def test_a_line_of_next_to_no_impedance_is_a_closed_switch(ohm):
    net = chain((0, 1, 2))
    net.line.loc[1, ["r_ohm_per_km", "x_ohm_per_km"]] = ohm
    assert figures(net)["loss_kw"] == approx(branch_loss_kw(by_runpp(chain((0, 1), 800, 300))))


@settings(max_examples=15)
@given(count=st.integers(2, 25), loops=st.integers(0, 2), held=st.booleans(), seed=st.integers(0, 10_000))
def test_random_feeders_flow_as_in_pandapower(count, loops, held, seed):
    random, net = np.random.default_rng(seed), empty_net()
    buses = random.choice(1000, count, replace=False)
    pp.create_buses(net, count, 20.0, index=buses)
    pp.create_ext_grid(net, buses[0], random.uniform(0.98, 1.05))
    ends = [(buses[random.integers(at)], buses[at]) for at in range(1, count)]
    ends += [random.choice(buses, 2, replace=False) for _ in range(loops)]
    r_ohm, x_ohm, nf = random.uniform(0.05, [[1.5], [1.5], [400]], (3, len(ends)))
    pp.create_lines_from_parameters(net, *np.transpose(ends), 1.0, r_ohm, x_ohm, nf, 0.3)
    pp.create_loads(net, buses, random.uniform(0, 0.6, count), random.uniform(-0.1, 0.3, count))
    pp.create_sgen(net, random.choice(buses), random.uniform(0, 3))
    if held:
        pp.create_gen(net, buses[-1], 0.5, net.ext_grid.vm_pu[0] - 0.002)
    assert_flows_as_runpp(net)


def test_a_grid_that_resonates_without_its_generators_flows_as_in_pandapower():
    net = pp.networks.case300()
    feeder = read_network(net, controls="frozen").feeder  # within its kvar limits, pandapower finds no flow
    assert flow_of(feeder).vm_pu[0, feeder.node] == approx(by_runpp(net).res_bus.vm_pu.to_numpy(), abs=1e-7)


def test_a_step_that_collapses_spoils_no_other():
    feeder = read_network(chain()).feeder
    flow = solve_flow(feeder, demand_of(feeder).take(np.zeros(3, int)).served(np.array([1, 100, 0.5])))
    assert flow.converged.tolist() == [True, False, True]
    assert flow.loss_kw[2] == approx(branch_loss_kw(by_runpp(chain(kw=200, kvar=75))))


def test_loads_in_the_wrong_unit_get_a_hint():
    with pytest.raises(InputError, match=r"does not converge with 1,200,000 kW.*kW or MW"):
        figures(chain(kw=400_000))
