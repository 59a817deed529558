"""Tap changers, switched shunts and kvar limits of balanced feeders, against pandapower's own."""

from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from feeders import add_line, branch_loss_kw, chain, with_transformer
from pandapower.control import ConstControl, ContinuousTapControl, DiscreteShuntController, DiscreteTapControl
from pandapower.io_utils import to_dict_of_dfs
from pytest import approx

from netbess.errors import InputError
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.network import read_network
from netbess.feeder.saved import quietly
from netbess.feeder.saved_flow import describe_flow
from netbess.feeder.sensitivity import Sensitivity
from netbess.feeder.settle import settle

FILES = Path(__file__).parent / "faults"
TAP = {"tap_neutral": 0, "tap_pos": 0, "tap_min": -9, "tap_max": 9, "tap_step_percent": 1.5}
SHARES = np.array([1.0, 0.2, 0.25, 0.7, 1.3, 0.6])


@pytest.mark.parametrize(
    ("file", "loss_kw", "min_vm_pu", "frozen_kw"),
    [  # by pandapower's run_control and enforce_q_lims
        ("gen-kvar-limit.json", 32.0896, 0.967557, 82.6),
        ("gen_kvar_limit.m", 32.0897, 0.967557, 82.6),
        ("tap-controller.json", 63.0266, 0.981952, 69.8),
        ("shunt-controller.json", 45.9407, 0.977188, 48.3),
    ],
)
def test_controls_act_unless_frozen_and_are_named_then(file, loss_kw, min_vm_pu, frozen_kw):
    acting, frozen = (describe_flow(read_network(FILES / file, **k)) for k in ({}, {"controls": "frozen"}))
    assert (acting["loss_kw"], acting["min_vm_pu"]) == approx((loss_kw, min_vm_pu), rel=2e-6)
    assert "frozen" not in str(acting["notes"])
    assert frozen["loss_kw"] == approx(frozen_kw, abs=0.05)
    assert "the controls are frozen" in "".join(frozen["notes"])


def tapped(side="hv", **tap):
    net = with_transformer()
    net.trafo = net.trafo.assign(**(TAP | tap), tap_side=side, tap_changer_type="Ratio").set_axis([7])
    return net


def discrete(**tap):
    net = tapped(**tap)
    DiscreteTapControl(net, 7, 0.99, 1.01)
    return net


def unbounded():
    net = tapped(tap_min=-1, tap_max=1)
    ContinuousTapControl(net, 7, 1.04, tol=1e-5, check_tap_bounds=False)
    return net


def continuous():
    net = tapped()
    ContinuousTapControl(net, 7, 1.0, tol=1e-5)
    return net


def with_shunt_too():
    net = discrete()
    pp.create_shunt(net, 3, -0.2, 0.001, vn_kv=10.5, step=1, max_step=6)
    DiscreteShuntController(net, 0, 0.975, tol=0.004)
    return net


def three_windings():
    net = chain(kw=2500, kvar=900)
    pp.create_bus(net, 110, index=10), pp.create_bus(net, 20, index=11)
    net.ext_grid["bus"] = 10
    pp.create_load(net, 11, 9, 4)
    sizes = 110, 20, 11, 25, 15, 10, 10, 10, 10, 0.3, 0.3, 0.3, 20, 0.1
    pp.create_transformer3w_from_parameters(
        net, 10, 11, 0, *sizes, tap_side="hv", tap_changer_type="Ratio", **TAP
    )
    DiscreteTapControl(net, 0, 1.02, 1.04, side="lv", element="trafo3w")
    return net


def limited_generators():
    net = discrete()
    pp.create_gen(net, 2, 0.2, 0.985, min_q_mvar=-0.1, max_q_mvar=0.4)
    return net


NETWORKS = {
    "a tap on the high side": discrete,
    "a tap on the low side": lambda: discrete(side="lv"),
    "a tap that counts backwards and runs out": lambda: discrete(tap_step_percent=-0.6, tap_max=3),
    "a continuous tap": continuous,
    "a continuous tap with no bounds": unbounded,
    "a tap and a shunt": with_shunt_too,
    "three windings at the source": three_windings,
    "a tap and a generator's limits": limited_generators,
}


def scaled(feeder):
    saved = demand_of(feeder).take(np.zeros(len(SHARES), int))
    return saved.served(SHARES)


@pytest.mark.parametrize("build", NETWORKS.values(), ids=NETWORKS)
def test_each_step_starts_from_the_step_before_as_in_run_control(build):
    net = build()
    feeder = read_network(net, controls="act").feeder
    flow = settle(feeder, scaled(feeder))
    assert len(np.unique(flow.positions, axis=0)) > 1
    for step, share in enumerate(SHARES):
        net.load["scaling"] = share
        with quietly():
            pp.runpp(net, run_control=True, enforce_q_lims=True, numba=False, tolerance_mva=1e-10)
        assert flow.phase_vm_pu[step] == approx(net.res_bus.vm_pu.to_numpy(), abs=1e-6)
        assert flow.loss_kw[step] == approx(branch_loss_kw(net) + 1000 * net.res_shunt.p_mw.sum(), rel=2e-5)
        loadings = [net[f"res_{kind}"].loading_percent.max() for kind in ("line", "trafo", "trafo3w")]
        assert flow.loading_percent[step].max() == approx(np.nanmax(loadings), rel=1e-4)


@pytest.mark.parametrize("build", [with_shunt_too, three_windings, limited_generators])
def test_the_loss_gradient_holds_with_the_controls_where_they_settled(build):
    feeder = read_network(build(), controls="act").feeder
    flow = settle(feeder, scaled(feeder))
    gradient = Sensitivity(flow).loss_gradient()[:, feeder.node_of(3)]
    for kva, slope in ((1, gradient.real), (1j, gradient.imag)):
        up, down = (
            solve_flow(
                feeder, flow.demand, feeder.outlets([3]).inject(np.array([[way]])), None, flow.positions
            )
            for way in (kva / 10, -kva / 10)
        )
        assert slope == approx(5 * (up.loss_kw - down.loss_kw), abs=1e-5)


def test_a_band_narrower_than_a_step_hunts_and_is_stopped():
    net = tapped()
    DiscreteTapControl(net, 7, 1.0, 1.0001)
    found = describe_flow(read_network(net, controls="act"))
    assert "the controls hunt at the saved load" in "".join(found["notes"])
    assert -9 < found["controls"]["transformer 3–4"] < 0


def test_a_controller_acts_from_a_workbook_too(tmp_path):
    with quietly(), pd.ExcelWriter(tmp_path / "net.xlsx", engine="openpyxl") as book:
        for name, table in to_dict_of_dfs(discrete(), include_empty_tables=False).items():
            table.to_excel(book, sheet_name=name)
    from_file, from_python = (
        describe_flow(read_network(source, controls="act")) for source in (tmp_path / "net.xlsx", discrete())
    )
    assert from_file["controls"] == from_python["controls"] != {"transformer 3–4": 0}


def test_other_controllers_are_named_and_those_out_of_service_are_not():
    net = discrete()
    net.controller["in_service"] = False
    ConstControl(net, "load", "p_mw", [0])
    found = describe_flow(read_network(net, controls="act"))
    assert "controls" not in found and "these are not run: ConstControl" in "".join(found["notes"])


def test_a_controller_of_a_missing_transformer_is_refused():
    net = discrete()
    net.trafo = net.trafo.set_axis([8])
    with pytest.raises(
        InputError, match=r"controller 0 \(DiscreteTapControl\) can't act: the network has no trafo 7"
    ):
        read_network(net, controls="act")


def test_saved_limits_are_named_and_a_switch_rates_its_line():
    net = chain()
    net.line["max_loading_percent"] = [80.0, 100.0, np.nan]
    net.ext_grid[["min_p_mw", "max_p_mw", "max_q_mvar"]] = [-0.5, 2.0, 1e9]
    pp.create_switch(net, 0, 0, "l", in_ka=0.1)
    pp.create_buses(net, 2, 11.0)
    pp.create_switch(net, 3, 4, "b", in_ka=0.05)
    add_line(net, 4, 5)
    pp.create_load(net, 5, 0.5)
    network = read_network(net, hold_saved_limits=True)
    assert network.limits.named[:2] == (
        "the max_loading_percent of 1 branch",
        "the external grid's range (from -500 up to 2,000 kW)",
    )
    with quietly():
        pp.runpp(net, numba=False)
    loading = solve_flow(network.feeder, demand_of(network.feeder)).loading_percent[0]
    assert loading[0] / 80 == approx(net.res_line.i_from_ka[0] / 0.1, rel=1e-5)
    assert loading[-1] / 100 == approx(net.res_line.i_from_ka[3] / 0.05, rel=1e-5)
