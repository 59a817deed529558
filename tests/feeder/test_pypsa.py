"""PyPSA's exports, against PyPSA's own load flow."""

from pathlib import Path
from shutil import copytree

import numpy as np
import pandas as pd
import pytest
from five_buses import ROWS, found, notes
from pytest import approx

from netbess.errors import InputError
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.network import read_network

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore")


def feeder(snapshots=None):
    net = pypsa.Network()
    if snapshots is not None:
        net.set_snapshots(snapshots)
    starts, ends, r, x, kw, kvar = (np.array(column) for column in zip(*ROWS, strict=True))
    net.add("Bus", list("12345"), v_nom=11)
    net.add("Line", list("abcd"), bus0=starts.astype(str), bus1=ends.astype(str), r=r, x=x)
    net.add("Load", list("efgh"), bus=ends.astype(str), p_set=kw / 1000, q_set=kvar / 1000)
    net.add("Generator", "grid", bus="1")
    return net


def by_pypsa(net):
    """Return the load, the loss and the lowest voltage, by snapshot."""
    assert net.pf(x_tol=1e-10).converged.all(axis=None)
    load = net.loads_t.p.sum(axis=1)
    loss = net.buses_t.p.sum(axis=1)
    return list(zip(1000 * load, 1000 * loss, net.buses_t.v_mag_pu.min(axis=1), strict=True))


def test_every_kind_of_component_flows_as_in_pypsa(tmp_path):
    net = feeder()
    net.buses.loc[["1", "3"], "v_mag_pu_set"] = [1.02, 1.0]
    net.add("Bus", ["lv", "far", "low"], v_nom=0.4)
    net.add(
        "Transformer", "typed", bus0="4", bus1="lv", type="0.4 MVA 10/0.4 kV", tap_position=-1, phase_shift=0
    )
    net.transformer_types.loc["own"] = net.transformer_types.loc["0.4 MVA 10/0.4 kV"]
    net.transformer_types.loc["own", ["phase_shift", "i0"]] = [0.0, 1.5]
    net.transformers.loc["typed", "type"] = "own"
    net.add(
        "Transformer",
        "plain",
        bus0="5",
        bus1="low",
        s_nom=0.5,
        r=0.01,
        x=0.05,
        g=0.004,
        b=-0.02,
        tap_ratio=1.03,
        tap_side=1,
        phase_shift=5,
        model="pi",
    )
    net.add("Line", "cable", bus0="lv", bus1="far", type="NAYY 4x150 SE", length=0.2, num_parallel=2)
    net.add("Line", "ring", bus0="4", bus1="5", r=2, x=2, b=1e-4, g=1e-5)
    net.add("Line", "tie", bus0="1", bus1="4", r=1, x=1, active=False)
    net.add("Load", ["shop", "farm"], bus=["far", "low"], p_set=0.1, q_set=0.03)
    net.add("Generator", "held", bus="3", control="PV", p_set=0.2)
    net.add("Generator", "fixed", bus="5", p_set=0.1, q_set=-0.02)
    net.add("Generator", "unset", bus="5", p_nom=1)
    net.add("StorageUnit", "charging", bus="2", p_set=-0.15)
    net.add("ShuntImpedance", "capacitor", bus="4", b=0.002)
    net.export_to_csv_folder(tmp_path / "before")
    (expected,) = by_pypsa(net)
    net.export_to_csv_folder(tmp_path / "after")
    for source in ("before", "after", "before/lines.csv"):
        assert found(tmp_path / source) == approx(expected, rel=1e-6)
    assert "generators with no p_set give nothing, as in PyPSA's load flow: unset" in notes(
        tmp_path / "before"
    )


def test_snapshots_become_profiles_of_the_one_with_most_load(tmp_path):
    net = feeder(pd.date_range("2025-06-01", periods=4, freq="6h"))
    net.add("Load", "homes", bus="3", p_set=[0.1, 0.2, 0.3, 0.5], q_set=0.05)
    net.add("Generator", "solar", bus="4", p_set=[0, 0.4, 0.6, 0], q_set=[0.02, 0, 0.1, 0.02])
    net.export_to_csv_folder(tmp_path)
    expected = by_pypsa(net)
    assert found(tmp_path) == approx(expected[3], rel=1e-6)
    network = read_network(tmp_path)
    assert list(network.profiles.index) == list(net.snapshots)
    flow = solve_flow(network.feeder, demand_of(network.feeder, network.profiles.to_numpy()))
    assert flow.loss_kw == approx([row[1] for row in expected], rel=1e-6)


def test_snapshots_that_are_no_times_are_said_to_be_left_out(tmp_path):
    net = feeder(["low", "high"])
    net.add("Load", "homes", bus="3", p_set=[0.1, 0.5])
    net.export_to_csv_folder(tmp_path)
    assert found(tmp_path) == approx(by_pypsa(net)[1], rel=1e-6)
    assert "high has the most load" in notes(tmp_path) and "uses only that one" in notes(tmp_path)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("links.csv", "name,bus0,bus1,p_set\nhvdc,b1,b4,0.1\n", r"no model of PyPSA's links \(hvdc\)"),
        ("lines.csv", "name,bus0,bus1,type,length\nl,b1,b2,Home-made,1\n", "type Home-made"),
        ("lines.csv", "name,bus0,bus1,r,x\nl,b1,b2,1,#REF!\n", "is no finite number"),
        ("loads.csv", "name,bus,p_set\nd,b9,0.1\n", 'the bus of "d" is "b9"'),
        ("capacitors.csv", "bus,kvar\nb4,450\n", "capacitors.csv is none of PyPSA's tables"),
    ],
)
def test_what_has_no_model_is_refused_by_name(tmp_path, name, text, message):
    copytree(Path(__file__).with_name("faults") / "pypsa-folder", tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        found(tmp_path)
