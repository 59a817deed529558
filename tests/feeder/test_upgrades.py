"""Reinforced branches, against pandapower's load flow of a network that was built that way."""

from pathlib import Path

import numpy as np
import pandapower as pp
import pytest
from feeders import add_line, branch_loss_kw, by_runpp, flow_of, with_transformer
from pytest import approx

from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.network import read_network
from netbess.feeder.upgraded_network import upgraded
from netbess.feeder.upgrades import with_impedance


def mixed():
    """A cable, two lines in parallel, an uneven impedance, and a transformer off its neutral tap."""
    net = with_transformer()
    net.line.loc[0, "c_nf_per_km"] = 9000
    add_line(net, 2, 1, r_ohm=1.5)
    pp.create_impedance(net, 0, 3, 0.03, 0.02, 1, rtf_pu=0.035, xtf_pu=0.02)
    taps = {"tap_neutral": 0, "tap_pos": -3, "tap_step_percent": 2.5, "tap_side": "hv"}
    net.trafo = net.trafo.assign(**taps, tap_changer_type="Ratio", i0_percent=4.0, pfe_kw=9.0)
    return net


@pytest.mark.parametrize(
    ("buses", "table", "rows", "columns"),
    [
        ((0, 1), "line", [0], ["r_ohm_per_km", "x_ohm_per_km"]),
        ((1, 2), "line", [1, 3], ["r_ohm_per_km", "x_ohm_per_km"]),
        ((3, 0), "impedance", [0], ["rft_pu", "xft_pu", "rtf_pu", "xtf_pu"]),
        ((4, 3), "trafo", [0], ["vk_percent", "vkr_percent"]),
    ],
)
def test_the_factor_scales_the_series_impedance_and_nothing_else(buses, table, rows, columns):
    net, scalings = mixed(), ((*buses, 0.4),)
    network = read_network(net)
    net[table].loc[rows, columns] *= 0.4
    expected, flow = by_runpp(net), flow_of(with_impedance(network.feeder, scalings))
    assert flow.loss_kw[0] == approx(branch_loss_kw(expected), rel=1e-7)
    assert flow.vm_pu[0, network.feeder.node] == approx(expected.res_bus.vm_pu.to_numpy(), abs=1e-8)
    assert flow.loading_percent[0, :4] == approx(expected.res_line.loading_percent.to_numpy(), rel=1e-6)
    judged = by_runpp(upgraded(network, scalings, ()).net)
    assert branch_loss_kw(judged) == approx(branch_loss_kw(expected), rel=1e-9)


def test_a_new_transformer_keeps_its_tap_changer():
    network = read_network(Path(__file__).parent / "faults" / "tap-controller.json", controls="act")
    feeder, net = network.feeder, network.net
    hv, lv = (network.bus_ids[net.trafo[end][0]] for end in ("hv_bus", "lv_bus"))
    stronger = with_impedance(feeder, ((hv, lv, 0.5),))
    flow = solve_flow(stronger, demand_of(stronger), positions=np.array([[3.0]]))
    net.trafo[["vk_percent", "vkr_percent"]] *= 0.5
    net.trafo["tap_pos"] = 3.0
    expected = by_runpp(net)
    assert flow.loss_kw[0] == approx(branch_loss_kw(expected), rel=1e-7)
    assert flow.loading_percent[0, -1] == approx(expected.res_trafo.loading_percent[0], rel=1e-6)
