"""A pandapower network's own options and its units' limits, against what `runpp` makes of them."""

import pandapower as pp
import pandas as pd
import pytest
from feeders import branch_loss_kw, chain, with_transformer
from pandapower.control.util.auxiliary import create_q_capability_characteristics_object
from pytest import approx

from netbess.errors import InputError
from netbess.feeder.demand import demand_of
from netbess.feeder.judge import flow_by_pandapower
from netbess.feeder.network import read_network
from netbess.feeder.saved import quietly
from netbess.feeder.saved_flow import describe_flow

CURVE = {"id_q_capability_curve": 4, "p_mw": [0, 0.4], "q_min_mvar": [-0.2, -0.1], "q_max_mvar": [0.2, 0.05]}
ON_CURVE = {"id_q_capability_characteristic": 4, "curve_style": "straightLineYValues", "max_q_mvar": 9}


def with_units():
    net = with_transformer()
    near, far = net.bus.index[-2:]
    net.trafo[["pfe_kw", "i0_percent"]] = 30.0, 3.0
    net.line["temperature_degree_celsius"] = 80.0
    pp.create_load(net, net.trafo.lv_bus.iloc[0], 0.3, 0.1)
    pp.create_gen(net, far, 0.3, vm_pu=1.08, max_p_mw=0.1, **ON_CURVE)
    pp.create_sgen(net, near, 0.2, 0.5, scaling=0.8, **ON_CURVE)
    pp.create_sgen(net, near, 0.3, -0.4, min_q_mvar=-0.1, max_p_mw=0.1)
    net["q_capability_curve_table"] = pd.DataFrame(CURVE)
    create_q_capability_characteristics_object(net)
    return net


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"trafo_model": "pi", "algorithm": "nr"},
        {"consider_line_temperature": True},
        {"enforce_p_lims": True},
        {"voltage_depend_loads": False},
    ],
    ids=lambda options: next(iter(options), "curves and kvar limits"),
)
def test_a_saved_network_flows_as_runpp_flows_it(tmp_path, options):
    net = with_units()
    net.load["const_z_p_percent"] = 100.0 * ("voltage_depend_loads" in options)
    pp.set_user_pf_options(net, enforce_q_lims=True, **options)
    with quietly():
        pp.to_json(net, tmp_path / "net.json")
        pp.runpp(net, numba=False)
    network = read_network(tmp_path / "net.json")
    assert describe_flow(network)["loss_kw"] == approx(branch_loss_kw(net), rel=1e-6)
    judged = flow_by_pandapower(network, network.feeder, demand_of(network.feeder))
    assert judged.loss_kw[0] == approx(branch_loss_kw(net), rel=1e-6)


def test_an_option_is_named_if_it_is_not_modelled_and_refused_if_it_is_unknown():
    net = with_transformer()
    pp.set_user_pf_options(net, distributed_slack=True, tdpf=False, numba=False)
    assert any(note.endswith("ignores them: distributed_slack") for note in read_network(net).notes)
    pp.set_user_pf_options(net, trafo_model="tee")
    with pytest.raises(InputError, match="trafo_model in user_pf_options is tee, and must be one of t, pi"):
        read_network(net)


@pytest.mark.parametrize(
    ("generators", "kw", "kvar"),
    [
        ("1 0 0 .2 -.1 1 10 1 1 -.5; 1 0 0 .1 0 1 10 1 2 0; 1 0 0 9 -9 1 10 0 9 0", (3000, 500), (-100, 300)),
        ("1 0 0 0 0 1 10 1 0 0", (float("inf"),) * 2, (-float("inf"), float("inf"))),
    ],
    ids=["summed", "left at 0"],
)
def test_the_generators_at_a_matpower_reference_bus_limit_the_exchange(tmp_path, generators, kw, kvar):
    (tmp_path / "case.m").write_text(
        "mpc.baseMVA = 10;\nmpc.bus = [1 3 0 0 0 0 1 1 0 11 1 1.1 0.9; 2 1 1.5 0.5 0 0 1 1 0 11 1 1.1 0.9];\n"
        f"mpc.gen = [{generators}];\nmpc.branch = [1 2 0.1 0.08 0 0 0 0 0 0 1];\n"
    )
    limits = read_network(tmp_path / "case.m").limits
    assert (limits.import_kw, limits.export_kw, *limits.kvar) == approx((*kw, *kvar))


def test_a_feeder_that_collapses_only_within_its_kvar_limits_says_so():
    net = chain(kw=0, kvar=0)
    pp.create_load(net, 3, 0.0, 500.0)
    pp.create_gen(net, 3, 0.0, 1.0, min_q_mvar=-1, max_q_mvar=1)
    with pytest.raises(InputError, match="converges only if generators exceed their kvar limits"):
        describe_flow(read_network(net))
