"""The replay by pandapower's runpp."""

import copy

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from feeders import add_line, branch_loss_kw, by_runpp, chain, with_shares, with_transformer
from pytest import approx

from netbess.feeder import judge
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.judge import flow_by_pandapower
from netbess.feeder.network import read_network


def steps_of(network, shares):
    return demand_of(network.feeder).take(np.zeros(len(shares), int)).served(np.array(shares, float))


def test_the_replay_keeps_a_battery_out_of_the_voltage_law_whatever_our_flow_guesses(monkeypatch):
    network = read_network(with_shares(copy.deepcopy(read_network("ieee33").net), z=100))
    injection = np.zeros((1, 33), complex)
    injection[0, 17] = -500
    monkeypatch.setattr(judge, "solve_flow", lambda feeder, demand, kva: solve_flow(feeder, demand, -kva))
    judged = flow_by_pandapower(network, network.feeder, demand_of(network.feeder), injection)
    assert judged.loss_kw[0] == approx(235.49, abs=0.005)
    assert judged.vm_pu.min() == approx(0.88624, abs=5e-6)


def test_steps_replayed_together_match_steps_flowed_alone(monkeypatch):
    monkeypatch.setattr(judge, "_BUSES_IN_A_CALL", 10)
    shares, network = [1.0, 0.2, 1.5, 0.0, 0.7], read_network(with_transformer())
    judged = flow_by_pandapower(network, network.feeder, steps_of(network, shares))
    alone = with_transformer()
    for step, share in enumerate(shares):
        alone.load["scaling"] = share
        solved = by_runpp(alone)
        assert judged.loss_kw[step] == approx(branch_loss_kw(solved), abs=1e-5)
        assert judged.vm_pu[step] == approx(solved.res_bus.vm_pu.to_numpy())


def test_both_flows_agree_on_a_network_with_every_kind_of_element():
    network = read_network(with_shares(pp.networks.example_multivoltage(), z=40, i=30))
    demand = steps_of(network, [1.0, 0.5, 0.8])
    judged, ours = flow_by_pandapower(network, network.feeder, demand), solve_flow(network.feeder, demand)
    assert judged.grid_kva == approx(ours.grid_kva, abs=1e-3)
    assert judged.loss_kw == approx(ours.loss_kw, abs=1e-3)
    assert judged.vm_pu == approx(ours.vm_pu[:, network.feeder.node], abs=1e-7)


def test_only_the_step_that_diverges_has_no_figures():
    network = read_network(chain())
    judged = flow_by_pandapower(network, network.feeder, steps_of(network, [1, 100, 1]))
    assert np.isnan(judged.loss_kw[1])
    assert judged.loss_kw[[0, 2]] == approx(branch_loss_kw(by_runpp(chain())))


def test_a_cable_with_no_reactance_replays():
    net = chain((0, 1), kw=1000, kvar=0)
    net.line[["r_ohm_per_km", "x_ohm_per_km"]] = [10.89, 0.0]
    network = read_network(net)
    assert flow_by_pandapower(network, network.feeder, steps_of(network, [1, 0])).loss_kw == approx(
        [1000 / 9, 0], abs=1e-5
    )


def test_a_network_of_one_bus_replays_without_loss():
    net = chain((0, 1))
    net.line["in_service"] = False
    pp.create_load(net, 0, 0.1, const_z_p_percent=100)
    net.ext_grid["vm_pu"] = 1.1
    network = read_network(net)
    judged = flow_by_pandapower(network, network.feeder, steps_of(network, [1, 2]))
    assert judged.grid_kva == approx([121, 242])
    assert judged.loss_kw == approx([0, 0], abs=1e-9)


def resistive_transformer(net):
    net.trafo["vkr_percent"] = net.trafo.vk_percent
    net.trafo[["pfe_kw", "i0_percent"]] = 0.0


def resistive_transformer_and_buses_inside_elements(net):
    resistive_transformer(net)
    pp.create_xward(net, 2, 0.1, 0.02, 0.0, 0.0, r_ohm=0.0, x_ohm=50.0, vm_pu=1.0)
    low, lower = pp.create_bus(net, 3.3), pp.create_bus(net, 0.4)
    mva, vk_percent, vkr_percent = [1.0] * 3, [5.0] * 3, [1.0] * 3
    pp.create_transformer3w_from_parameters(
        net, 2, low, lower, 11, 3.3, 0.4, *mva, *vk_percent, *vkr_percent, 0, 0, 150, 330
    )
    pp.create_loads(net, [low, lower], 0.1, 0.02)


def impedance(r_pu, x_pu):
    def add(net):
        pp.create_load(net, bus := pp.create_bus(net, 11), 0.1, 0.02)
        pp.create_impedance(net, 2, bus, r_pu, x_pu, 1.0)

    return add


def lines(column):
    def blank(net):
        net.line[column] = 0.0
        pp.create_switch(net, 3, add_line(net, 1, 3, x_ohm=0.0), "l", closed=False)

    return blank


@pytest.mark.parametrize(
    "change",
    [
        resistive_transformer,
        resistive_transformer_and_buses_inside_elements,
        impedance(0.01, 0),
        impedance(0, 0.01),
        lines("x_ohm_per_km"),
        lines("r_ohm_per_km"),
    ],
)
def test_any_branch_may_lack_reactance_or_resistance(change):
    change(net := with_transformer())
    network = read_network(net)
    demand = steps_of(network, [1.0, 0.4])
    judged, ours = flow_by_pandapower(network, network.feeder, demand), solve_flow(network.feeder, demand)
    assert judged.grid_kva == approx(ours.grid_kva, abs=1e-3)
    assert judged.vm_pu == approx(ours.vm_pu[:, network.feeder.node], abs=1e-7)
