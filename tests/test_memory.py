"""Memory returns once a study and its result are dropped."""

import gc
import weakref
from pathlib import Path

from builders import lossless, radial_feeder, unit

import netbess
from netbess.core.site import Site, Steps
from netbess.core.window import Window
from netbess.dispatch.compiled import Compiled
from netbess.dispatch.program import Program
from netbess.feeder.model import Feeder
from netbess.files.table import Table
from netbess.results.results import Results
from netbess.schema.settings import Settings

KINDS = (Feeder, netbess.Study, Site, Steps, Settings, Window, Compiled, Program, Table, Results)
CABLE = {"name": "cable", "capital_cost": 1e4, "life_years": 40}
TABLES = {
    "replayed": {
        "representative_days": 1,
        "outage": {"duration_h": 12},
        "grid": {"price_per_kwh": "price", "demand_charge_per_kw_month": 5},
    },
    "by a rule": {"dispatch": {"strategy": "on-off"}, "generator": [unit(bus=1)]},
    "lifetime": {
        "horizon": {"years": 2, "load_growth_per_year": 0.1},
        "upgrade": [CABLE | {"branches": [{"from_bus": 0, "to_bus": 1, "impedance_factor": 0.5}]}],
    },
}


def study_with(tables):
    days = 8 if "representative_days" in tables else 1
    Path("day.csv").write_text("price\n" + "0.1\n0.5\n" * days)
    tables = {"grid": {"price_per_kwh": "price"}, "battery": lossless(buses=[2])} | tables
    return netbess.Study(profiles="day.csv", step_minutes=720, network={"source": radial_feeder(3)}, **tables)


def alive():
    gc.collect()
    return {id(one): weakref.ref(one) for one in gc.get_objects() if type(one) in KINDS}


def left_since(before):
    return {type(one()) for key, one in alive().items() if before.get(key) is not one}


def test_nothing_of_a_study_outlives_it_and_no_model_outlives_its_run():
    before = alive()
    studies = [study_with(tables) for tables in TABLES.values()]
    results = [(netbess.sweep(study, jobs=1), netbess.schedule(study, 2, 100)) for study in studies]
    assert not any(one.table.empty for _, one in results)
    held = left_since(before)
    assert {Site, Table} <= held and not {Compiled, Program, Window} & held
    del studies, results
    assert left_since(before) == set()
