"""pandapower's files, objects and named networks, and the formats that are not read."""

import json
import pickle

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from feeders import branch_loss_kw, by_runpp, chain, figures, flow_of, with_transformer
from pandapower.control import SplineCharacteristic
from pytest import approx

from netbess.errors import InputError
from netbess.feeder.demand import demand_of
from netbess.feeder.network import read_network
from netbess.feeder.readers.named import read_named


def to_excel(net, path):
    """Write the sheets of pandapower.to_excel, which itself needs xlsxwriter."""
    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        for name, table in pp.io_utils.to_dict_of_dfs(net, include_empty_tables=False).items():
            table.to_excel(writer, sheet_name=name)


@pytest.mark.parametrize(("name", "save"), [("net.json", pp.to_json), ("net.xlsx", to_excel)])
def test_a_saved_network_flows_as_the_one_in_memory(tmp_path, name, save):
    net = with_transformer()
    net.trafo[["tap_side", "tap_changer_type"]] = ["hv", "Ratio"]
    net.trafo[["tap_neutral", "tap_step_percent", "tap_pos"]] = [0.0, 2.5, -2.0]
    net.bus.loc[2, "geo"] = '{"coordinates": [7.5, 48.0], "type": "Point"}'
    pp.create_switch(net, 1, 1, "l")
    pp.create_load(net, 2, 5.0, in_service=False)
    save(net, str(tmp_path / name))
    network, solved = read_network(tmp_path / name), by_runpp(net)
    assert flow_of(network.feeder).vm_pu[0] == approx(solved.res_bus.vm_pu.to_numpy())
    assert network.coordinates == {2: (7.5, 48.0)}
    assert f"{name}: transformer taps stay as saved" in network.notes


def test_a_file_of_version_1_has_kilowatts_negative_generation_and_taps(tmp_path):
    def table(*rows):
        return {key: {str(at): row[key] for at, row in enumerate(rows)} for key in rows[0]}

    on = {"in_service": True, "name": None}
    power = {"scaling": 1.0, "sn_kva": None, "type": None} | on
    line = {"length_km": 1.0, "r_ohm_per_km": 0.8, "x_ohm_per_km": 0.5, "c_nf_per_km": 0.0, "imax_ka": 0.3}
    trafo = {"sn_kva": 630.0, "vn_hv_kv": 11.0, "vn_lv_kv": 0.4, "vsc_percent": 5.0, "vscr_percent": 1.0}
    trafo |= {"pfe_kw": 0.0, "i0_percent": 0.0, "shift_degree": 0.0, "tp_side": "lv", "tp_st_percent": 2.5}
    trafo |= {"tp_mid": 0, "tp_min": -2, "tp_max": 2, "tp_pos": 2, "tp_st_degree": None}
    old = {
        "version": 1.4,
        "f_hz": 50.0,
        "bus": table(*[{"vn_kv": kv, "type": "b"} | on for kv in (11.0, 11.0, 0.4)]),
        "trafo": table({"hv_bus": 0, "lv_bus": 2} | trafo | on),
        "ext_grid": table({"bus": 0, "vm_pu": 1.0, "va_degree": 0.0} | on),
        "line": table({"from_bus": 0, "to_bus": 1, "df": 1.0, "parallel": 1} | line | on),
        "load": table({"bus": 1, "p_kw": 500.0, "q_kvar": 150.0} | power),
        "sgen": table({"bus": 1, "p_kw": -100.0, "q_kvar": 0.0} | power),
    }
    (tmp_path / "old.json").write_text(json.dumps(old))
    flow = flow_of(read_network(tmp_path / "old.json").feeder)
    assert flow.loss_kw[0] == approx(branch_loss_kw(by_runpp(chain((0, 1)))))
    assert flow.vm_pu[0, 2] == approx(1.05)


def test_an_impedance_that_follows_the_tap_is_taken_at_the_saved_tap(tmp_path):
    net = with_transformer()
    net.trafo[["tap_side", "tap_changer_type"]] = ["hv", "Ratio"]
    net.trafo[["tap_neutral", "tap_step_percent", "tap_pos", "vk_percent"]] = [0.0, 2.5, -2.0, 3.5]
    expected = approx(by_runpp(net).res_bus.vm_pu.to_numpy())
    number = SplineCharacteristic(net, [-2, 0, 2], [3.5, 5.0, 6.0]).index
    net.trafo = net.trafo.assign(
        vk_percent=5.0, tap_dependent_impedance=True, vk_percent_characteristic=number
    )
    pp.to_json(net, str(tmp_path / "net.json"))
    for source in (net, tmp_path / "net.json"):
        assert flow_of(read_network(source).feeder).vm_pu[0] == expected


def test_reading_leaves_the_users_network_as_it_was():
    net = chain((10, 20, 30))
    net.line["max_i_ka"] = 99999.0
    before = pp.to_json(net)
    network = read_network(net, slack_vm_pu=1.04)
    assert pp.to_json(net) == before
    assert flow_of(network.feeder).vm_pu[0, 0] == approx(1.04)
    assert np.isinf(network.feeder.branches.rating).all()
    assert any("placeholder" in note for note in network.notes)


def test_nothing_that_a_file_names_is_imported_or_unpickled(tmp_path, monkeypatch):
    mark = tmp_path / "mark"
    (tmp_path / "planted.py").write_text(f"open({str(mark)!r}, 'w').close()\nclass Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    content = json.loads(pp.to_json(chain()))
    content["_object"]["name"] = {"_module": "planted", "_class": "Thing", "_object": "{}"}
    content["_object"]["load"]["_module"] = "planted"
    (tmp_path / "net.json").write_text(json.dumps(content))
    assert figures(tmp_path / "net.json")["load_kw"] == approx(1200)
    (tmp_path / "net.p").write_bytes(b"cplanted\nThing\n" + pickle.STOP)
    with pytest.raises(InputError, match="a pickle"):
        read_network(tmp_path / "net.p")
    assert not mark.exists()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("feeder.glm", "object node {}", "GridLAB-D; netbess reads OpenDSS scripts, pandapower JSON"),
        ("feeder.sxst", "<Cyme/>", "CYME.*netbess reads"),
        ("network.txt", "[GENERAL]\nCYME_VERSION=9\n", "CYME export; netbess reads"),
        ("cut.json", '{"bus": {', "line 1: this is not whole JSON"),
        ("other.json", "[1, 2]", "no bus table"),
        ("case.json", '{"baseMVA": 100, "bus": [[1, 3]]}', "a MATPOWER case as JSON"),
        ("odd.json", '{"bus": 7}', "damaged"),
    ],
)
def test_a_file_that_is_not_read_is_named_for_what_it_is(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_network(tmp_path / name)


@pytest.mark.parametrize(
    ("kind", "column", "value", "message"),
    [
        ("load", "p_mw", np.nan, "load 0: p_mw is nan, and must be a finite number"),
        ("bus", "vn_kv", 0.0, "bus 0: vn_kv is 0.0, and must be a positive number"),
        ("line", "to_bus", 9, "line 0: its to_bus is 9, and the network has no such bus"),
        ("ext_grid", "in_service", False, "no external grid"),
    ],
)
def test_a_faulty_element_is_named(kind, column, value, message):
    net = chain()
    net[kind].loc[0, column] = value
    with pytest.raises(InputError, match=message):
        read_network(net)


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(InputError, match='did you mean "mv_oberrhein"'):
        read_network("mv_oberhein")


def test_the_built_in_ieee33_is_pandapowers_counted_from_one():
    assert figures("case33bw") == approx(figures("ieee33") | {"min_vm_bus": 17})


def test_a_simbench_code_brings_a_year_of_profiles():
    simbench = pytest.importorskip("simbench")
    network = read_network("1-LV-rural1--0-sw")
    assert len(network.profiles) == 366 * 96
    assert network.profiles.index.is_unique
    net = network.net
    net["profiles"] = {"load": network.profiles.reset_index()}
    expected_mw = simbench.get_absolute_profiles_from_relative_profiles(net, "load", "p_mw")
    demand = demand_of(network.feeder, network.profiles.to_numpy()[:96])
    assert demand.load_kva(1.0).real.sum(axis=1) == approx(1000 * expected_mw[:96].sum(axis=1).to_numpy())


def test_a_simbench_grid_has_the_tables_and_the_power_that_simbench_itself_gives_it():
    simbench = pytest.importorskip("simbench")
    code = "1-MVLV-rural-1.108-1-sw"  # with one low-voltage grid, and the others as loads, plants and stores
    theirs, ours = simbench.get_simbench_net(code), read_named(code).net
    for name, table in theirs.items():
        if isinstance(table, pd.DataFrame):
            pd.testing.assert_frame_equal(ours[name], table, check_exact=True)
    mw = simbench.get_absolute_values(theirs, profiles_instead_of_study_cases=True)
    expected_mw = (mw["sgen", "p_mw"].sum(axis=1) - mw["storage", "p_mw"].sum(axis=1)).to_numpy()
    network = read_network(ours)
    injected_kva = demand_of(network.feeder, network.profiles.to_numpy()[::50]).saved_kva
    assert injected_kva.real.sum(axis=1) == approx(1000 * expected_mw[::50])
