"""Small random studies, in round numbers so that a failing one can be solved on paper."""

from dataclasses import dataclass, replace
from functools import cache

from builders import lossless, on_feeder, radial_feeder, unit
from hypothesis import strategies as st

import netbess

LOAD_KW = 200
ANY_PRICE = (0.1, 0.3, 0.5, 0.22, 0.04, 0.0, -0.1)
POSITIVE_PRICE = ANY_PRICE[:5]


@cache
def feeder_of(bus_count, seed):
    return radial_feeder(bus_count, seed, LOAD_KW)


@cache
def _bare_study(feeder):
    """Reading a network takes longer than solving these cases, and `replace` doesn't read it again."""
    return on_feeder(feeder_of(*feeder))


@dataclass(frozen=True)
class Case:
    """A study's tables, with one battery at one bus."""

    tables: dict
    feeder: tuple[int, int] | None  # the arguments of `feeder_of`

    def study(self, net=None):
        if self.feeder is None:
            return netbess.Study(**self.tables)
        tables = {"grid": None} | self.tables
        limits = {f"network.{key}": value for key, value in tables.pop("network").items()}
        return (_bare_study(self.feeder) if net is None else on_feeder(net)).replace(tables | limits)

    def schedule(self, net=None):
        return netbess.schedule(self.study(net), energy_kwh=self.tables["battery"]["energy_kwh"])

    def changed(self, change):
        """Return the case with `change(key, value)` in place of each value of each table."""

        def visit(key, value):
            if isinstance(value, dict) and key != "price_per_kg":
                return {inner: visit(inner, each) for inner, each in value.items()}
            if isinstance(value, list):
                return [visit(key, each) for each in value]
            return change(key, value)

        return replace(self, tables=visit("", self.tables))


def one(*values):
    return st.sampled_from(values)


def series(steps, *values):
    return st.lists(one(*values), min_size=steps, max_size=steps)


@st.composite
def some(draw, *groups):
    """Draw a table from a few of the groups of keys. A value is a strategy, or stands for itself."""
    table = {}
    for group in groups:
        if draw(one(False, False, True)):
            table |= {k: draw(v) if isinstance(v, st.SearchStrategy) else v for k, v in group.items()}
    return table


@st.composite
def generators(draw, name, steps, roomy):
    table = unit(name, max_kw=draw(one(100, 250)), cost_per_kwh=draw(one(0.15, 0.07, 0.4)))
    table |= draw(
        some(
            {"min_kw": one(20, 60, 100)},
            {"cost_per_h": one(2, 11)},
            {"cost_per_kw2_h": 0.001, "cost_segments": one(1, 3)},
            {"fuel_price_per_kwh": series(steps, 0.02, 0.07), "efficiency": 0.5},
            {"startup_cost": one(3, 8)},
            {"shutdown_cost": 4},
            {"cold_startup_cost": 17, "cold_after_h": one(1, 2)},
            {"ramp_up_kw_per_h": one(10, 50)},
            {"ramp_down_kw_per_h": one(10, 50)},
            {"startup_kw": one(10, 70)},
            {"shutdown_kw": one(10, 70)},
            {"min_up_h": one(1, 1.5, 3)},
            {"min_down_h": one(1, 2)},
            {"max_reserve_kw": 15},
            {"reserve_cost_per_kw_h": 0.03},
            {"min_power_factor": one(0.8, 0.95)},
            {"emissions_kg_per_kwh": {"CO2": 0.5}, "startup_emissions_kg": {"CO2": 6}},
            {"max_fuel_kwh_per_day": one(1200, 3000), "startup_fuel_kwh": one(0, 15)},
        )
    )
    running = [] if roomy else [{"initial_on_h": 1}, {"initial_on_h": 2, "initial_kw": 100}]
    return table | draw(one({}, {"initial_off_h": 1}, *running))


@st.composite
def batteries(draw, roomy):
    table = lossless(energy_kwh=draw(one(100, 40, 300)), c_rate=draw(one(1, 0.25)))
    table |= draw(
        some(
            {"charge_efficiency": 0.9},
            {"discharge_efficiency": 0.8},
            {"min_soc": 0.1, "max_soc": 0.9},
            {"initial_soc": one(0.5, 0.1, 0.9)},
            {"max_charge_kw": 30},
            {"max_discharge_kw": 20},
            {"wear_cost_per_kwh": 0.03},
            {"max_cycles_per_day": one(1, 4)},
            {"provides_reserve": True},
            {"reactive_support": True, "inverter_kva_per_kw": one(1, 1.2)},
        )
    )
    return table if roomy else table | draw(some({"self_discharge_per_h": 0.02}, {"final_soc": 0.6}))


@st.composite
def cases(draw, networked=None, roomy=False, prices=ANY_PRICE, islands=True, most_steps=4):
    """Draw a case. A roomy one is feasible with every unit off and the battery idle."""
    steps = draw(st.integers(2, most_steps))
    plant = {"name": "PV", "rated_kw": draw(one(100, 400)), "output": draw(series(steps, 0, 0.5, 1))}
    plant |= draw(some({"cost_per_kwh": 0.06}, {"min_power_factor": 0.9}, {"curtailable": roomy}))
    tables = {
        "step_minutes": draw(one(60, 30)),
        "generator": [draw(generators(name, steps, roomy)) for name in "AB"[: draw(one(1, 0, 2))]],
        "pv": draw(one([], [plant])),
        "battery": draw(batteries(roomy)),
        "load": draw(some({"unserved_cost_per_kwh": one(2, 0.35)})),
        "emissions": draw(some({"price_per_kg": {"CO2": 0.1}}, {"max_kg_per_day": {"CO2": 900}})),
    }
    if not roomy:
        tables |= draw(some({"reserve": {"load_fraction": 0.1}}))
    if not islands or draw(one(True, True, True, False)):
        tables["grid"] = {"price_per_kwh": draw(series(steps, *prices))} | draw(
            some(
                {"export_price_per_kwh": series(steps, *prices)},
                {"max_import_kw": one(150, 60)},
                {"max_export_kw": one(0, 40)},
                {"demand_charge_per_kw_month": one(10, 90)},
                {"provides_reserve": True},
            )
        )
    if roomy and ("grid" not in tables or "max_import_kw" in tables["grid"]):
        tables["load"].setdefault("unserved_cost_per_kwh", 2)
    profile = draw(series(steps, 0.5, 1.0, 0.2, 0.8))
    if draw(st.booleans()) if networked is None else networked:
        return draw(_on_a_feeder(tables, profile, roomy))
    tables["load"]["kw"] = [LOAD_KW * share for share in profile]
    return Case(tables, None)


@st.composite
def _on_a_feeder(draw, tables, profile, roomy):
    feeder = draw(one((2, 0), (4, 1), (7, 2), (12, 3)))
    buses = st.integers(1, feeder[0] - 1)
    for kind in ("generator", "pv"):
        tables[kind] = [table | {"bus": draw(buses)} for table in tables[kind]]
    tables["battery"]["buses"] = [draw(buses)]
    shares = draw(some({"zip_p": one((1, 0, 0), (0.4, 0.3, 0.3))}, {"zip_q": (4, -7, 4)}))
    tables["load_class"] = [{"name": "all", "buses": "all", "profile": profile} | shares]
    limits = [{"max_vm_pu": 1.01}]
    if not roomy or "unserved_cost_per_kwh" in tables["load"]:
        first_line = {"from_bus": 0, "to_bus": 1, "max_kva": 150}
        limits += [{"min_vm_pu": 0.975}, {"max_loading_percent": 20}, {"branch_limit": [first_line]}]
    tables["network"] = draw(some(*limits))
    return Case(tables, feeder)
