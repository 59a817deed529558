"""What `flow` says that it understood, its warnings, and the notes on taps and profiles."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from feeders import by_runpp, chain, figures, with_transformer
from pytest import approx

from netbess.feeder.demand import demand_of
from netbess.feeder.network import read_network
from netbess.feeder.saved_flow import describe_flow


def notes_of(net):
    return "\n".join(read_network(net).notes)


def test_flow_says_what_it_understood():
    net = with_transformer()
    pp.create_sgen(net, 2, 0.25)
    pp.create_shunt(net, 3, -0.3)
    assert describe_flow(read_network(net))["understood"] == {
        "kv": [11, 0.4],
        "source_buses": [0],
        "branches": 4,
        "loads": 4,
        "load_kvar": approx(3 * 150 + 100),
        "generation_kw": approx(250),
        "capacitor_kvar": approx(300),
    }


@pytest.mark.parametrize(
    ("kw", "said"),
    [(0.4, "the whole feeder carries 1.2 kW"), (0, "has no load"), (4500, "its voltages are 0.7")],
)
def test_an_implausible_feeder_gets_a_warning(kw, said):
    assert said in notes_of(chain(kw=kw, kvar=0))


@pytest.mark.parametrize(
    "source",
    ["ieee33", "tables", "expansion", with_transformer()],
    ids=["ieee33", "tables", "expansion", "two levels"],
)
def test_a_working_feeder_gets_no_warning(source):
    assert "implausible" not in notes_of(source)


@pytest.mark.parametrize("blank", ["tap_neutral", "tap_step_percent", "tap_side", "tap_changer_type"])
def test_a_tap_that_is_not_fully_described_is_said_to_have_no_effect(blank):
    net = with_transformer()
    net.trafo[["tap_neutral", "tap_step_percent", "tap_pos"]] = [0.0, 2.5, -2.0]
    net.trafo[["tap_side", "tap_changer_type"]] = ["hv", "Ratio"]
    assert "no effect" not in notes_of(net)
    net.trafo[blank] = np.nan if net.trafo[blank].dtype == float else None
    notes = notes_of(net)
    assert "transformer 3–4 has no effect" in notes and f"fill in {blank}" in notes
    assert "taps stay as saved" not in notes
    assert figures(net)["min_vm_pu"] == approx(by_runpp(net).res_bus.vm_pu.min())
    assert figures(net) == approx(figures(with_transformer()))


def with_profiles():
    net = chain()
    net.load["profile"] = "H0"
    times = ["01.01.2016 00:00", "01.01.2016 00:15"]
    net["profiles"] = {"load": pd.DataFrame({"time": times, "H0_pload": [0.5, 1], "H0_qload": [0.5, 1]})}
    return net


def test_an_element_whose_profile_is_missing_is_named():
    net = with_profiles()
    assert "profile" not in notes_of(net)
    net.load.loc[1, "profile"] = "G3"
    pp.create_sgen(net, 3, 0.1, profile="PV5")
    pp.create_storage(net, 1, 0.1, 1.0)
    notes = notes_of(net)
    assert 'the load at bus 2 names a profile that is missing ("G3_pload")' in notes
    assert 'the sgen at bus 3 names a profile that is missing ("PV5")' in notes
    assert "the storage at bus 1 names no profile" in notes


def test_a_plant_and_a_store_whose_profiles_share_a_name_each_follow_their_own():
    net = with_profiles()
    pp.create_sgen(net, 3, 0.1, profile="village")
    pp.create_storage(net, 1, 0.01, 1.0, profile="village")
    times = net.profiles["load"].time
    net.profiles["renewables"] = pd.DataFrame({"time": times, "village": [0.2, 0.9]})
    net.profiles["storage"] = pd.DataFrame({"time": times, "village": [1, -1]})
    network = read_network(net)
    injected_kw = demand_of(network.feeder, network.profiles.to_numpy()).saved_kva.real
    assert injected_kw[:, [3, 1]] == approx(np.array([[20, -10], [90, 10]]))


def test_a_negative_load_that_follows_a_saved_profile_is_named():
    net = with_profiles()
    net.load.loc[2, "p_mw"] = -0.2
    assert "the load at bus 3 is negative, and follows a load profile" in notes_of(net)
