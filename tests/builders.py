"""Small studies and feeders that a test can state in a line."""

from functools import cache

import numpy as np
import pandapower as pp

from netbess.study.study import Study, load_study

IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1, "min_soc": 0, "max_soc": 1}


def single_bus(price=None, load_kw=0, battery=None, **tables):
    """Return a study of one lossless bus. With neither `price` nor `grid` it is an island.

    `grid` and `load` tables are merged with `price` and `load_kw`.
    """
    grid = ({} if price is None else {"price_per_kwh": price}) | tables.pop("grid", {})
    load = {"kw": load_kw} | tables.pop("load", {})
    return Study(grid=grid or None, load=load, battery=battery, **tables)


def lossless(**keys):
    """Return a battery table: 100 kWh at 1 C, with no losses and no costs."""
    power = {} if "power_kw" in keys else {"c_rate": 1}
    costs = {"capital_cost_per_kwh": 0, "life_years": 10, "discount_rate": 0}
    return {"energy_kwh": 100} | IDEAL | costs | power | keys


def unit(name="G", **keys):
    """Return a generator table: 0 to 100 kW, free to run."""
    return {"name": name, "max_kw": 100} | keys


@cache
def _bundled(name):
    return load_study(name)


def ieee33(overrides=None, name="ieee33"):
    """Return a bundled IEEE-33 study with dotted keys set. None removes a key or a whole table."""
    return _bundled(name).replace(overrides) if overrides else _bundled(name)


def radial_feeder(n_buses, seed=0, load_kw=3000):
    """Return a random 12.66 kV tree with buses from 0, the slack, that falls to about 0.96 pu."""
    random = np.random.default_rng(seed)
    children = np.arange(1, n_buses)
    branches_off = random.random(n_buses - 1) < 0.25
    parents = np.where(branches_off, random.integers(0, children), children - 1)
    kw = random.uniform(0.5, 1.5, n_buses - 1)
    kw *= load_kw / kw.sum()
    length_km = random.uniform(0.5, 1.5, n_buses - 1)

    carried_kw, drop = np.append(0, kw), np.zeros(n_buses)
    for child in children[::-1]:
        carried_kw[parents[child - 1]] += carried_kw[child]
    for child in children:
        drop[child] = drop[parents[child - 1]] + carried_kw[child] * length_km[child - 1]
    r, x, kvar_per_kw, kv = 0.4, 0.3, 0.5, 12.66
    length_km *= 0.04 / (drop.max() * (r + x * kvar_per_kw) / (1000 * kv**2))

    net = pp.create_empty_network(name=f"radial {n_buses}")
    pp.create_buses(net, n_buses, kv)
    pp.create_ext_grid(net, 0)
    pp.create_lines_from_parameters(net, parents, children, length_km, r, x, 0, max_i_ka=load_kw / 5000)
    pp.create_loads(net, children, kw / 1000, kw * kvar_per_kw / 1000)
    return net


def on_feeder(net, price=0.1, profile=1.0, battery=None, **tables):
    """Return a study of a pandapowerNet whose loads all follow `profile`; the battery may go anywhere."""
    tables["network"] = {"source": net} | tables.get("network", {})
    grid = ({} if price is None else {"price_per_kwh": price}) | tables.pop("grid", {})
    tables.setdefault("load_class", [{"name": "all", "buses": "all", "profile": profile}])
    return Study(grid=grid or None, battery=battery and {"buses": "all"} | battery, **tables)
