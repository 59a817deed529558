"""A study built from its own `as_dict` is the same study, down to what it left to the defaults."""

import copy
import json
import pickle
import shutil

import pandas as pd
import pytest
from audit.handmade import two_buses
from builders import ieee33, on_feeder, single_bus, unit
from manual import ROOT

from netbess import InputError, Study, load_study
from netbess.study.catalogue import bundled_paths


def through_json(study):
    return json.loads(json.dumps(study.as_dict()))


def assert_same(again, study):
    assert again == study and hash(again) == hash(study)
    assert (again.as_dict(), again.notes, again.slug) == (study.as_dict(), study.notes, study.slug)
    assert (again.unstated_limits, again.site.battery_sizes) == (
        study.unstated_limits,
        study.site.battery_sizes,
    )


@pytest.mark.parametrize("name", bundled_paths())
def test_a_bundled_study_comes_back_even_from_json(name):
    study = ieee33(name=name)
    assert_same(Study(**study.as_dict()), study)
    assert_same(Study(**through_json(study)), study)


def test_a_file_s_paths_hold_from_any_working_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "mill-lane", "elsewhere", ignore=shutil.ignore_patterns("results"))
    study = load_study("elsewhere")
    assert_same(Study(**copy.deepcopy(study.as_dict())), study)
    assert str(tmp_path) not in json.dumps(study.as_dict())
    monkeypatch.chdir("elsewhere")
    assert_same(Study(**through_json(study)), study)


def test_objects_given_in_python_come_back_with_what_was_assumed():
    storage = [{"name": "S", "bus": "1", "energy_kwh": 10, "power_kw": 5, "initial_soc": 0.05}]
    study = on_feeder(two_buses(), pd.Series([0.1, 0.2]), battery={"life_years": 15}, storage=storage)
    assert any("REopt" in sentence for sentence in study.assumed) and study.unstated_limits["min_vm_pu"]
    assert_same(Study(**pickle.loads(pickle.dumps(study.as_dict()))), study)
    with pytest.raises(InputError, match="must be given again"):
        Study(**through_json(study))


def test_a_changed_default_counts_as_stated_and_the_others_follow_as_in_replace():
    study = Study(grid={"price_per_kwh": 0.1}, load={"kw": 100}, battery={})
    keys = study.as_dict()
    assert keys["battery"]["capital_cost_per_kw"] == 968
    keys["battery"]["capital_cost_per_kwh"], keys["load"]["kw"] = 300, 1000
    changed = Study(**keys)
    assert changed == study.replace({"battery.capital_cost_per_kwh": 300, "load.kw": 1000}) != study
    assert changed.settings.battery.capital_cost_per_kw == 0
    assert changed.site.battery_sizes[-1][0] > study.site.battery_sizes[-1][0]


def test_stating_a_default_makes_another_study():
    study = on_feeder(two_buses())
    assert study.replace({"network.max_loading_percent": 100}) != study != "study"


@pytest.mark.parametrize("origin", [3, {"defaults": []}])
def test_a_damaged_origin_is_refused(origin):
    with pytest.raises(InputError, match="origin: leave it as"):
        Study(origin=origin)


def test_replace_adds_a_unit_or_gives_one_a_new_table():
    study = single_bus(0.1, 50).replace({"generator.G": {"max_kw": 100}, "generator.G.min_kw": 10})
    assert study == single_bus(0.1, 50, generator=[unit(min_kw=10)])
    study = study.replace({"generator.No. 2": {"max_kw": 5}, "generator.G": {"max_kw": 7}})
    assert study == single_bus(0.1, 50, generator=[unit(max_kw=7), unit("No. 2", max_kw=5)])
    for key, value in (("generator.H.max_kw", 1), ("generator.H.emissions_kg_per_kwh", {"CO2": 1})):
        with pytest.raises(InputError, match='there is no generator "H"'):
            study.replace({key: value})
