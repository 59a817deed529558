"""One day of IEEE-33 through three load flows."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandapower as pp
import power_grid_model as pgm

import netbess
from benchmarks.measure import Figure, median_seconds, one_core
from benchmarks.usual_script import NUMBA, constant_power_copy
from netbess.core.site import Site
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow

Flower = Callable[[], np.ndarray]  # returns vm_pu by (step, bus)
AGREEMENT_PU = 1e-7


def load_flows(quick: bool) -> Iterator[Figure]:
    """The 24 steps of `ieee33` with constant-power loads, on one core."""
    study = netbess.load_study("ieee33")
    net, load_mva = constant_power_copy(study)
    ours = _netbess(study.site)
    rivals = {
        "power-grid-model": (_power_grid_model(net, load_mva), 200),
        "runpp": (_runpp(net, load_mva), 3),
    }
    with one_core():
        our_s = median_seconds(ours, 20 if quick else 200)
        yield Figure("netbess, a snapshot", 1e6 * our_s / len(load_mva), "us")
        for name, (flow, repeats) in rivals.items():
            their_s = median_seconds(flow, 1 + repeats // 10 if quick else repeats)
            yield Figure(f"{name}, a snapshot", 1e6 * their_s / len(load_mva), "us")
            yield Figure(f"{name}, time over netbess's", their_s / our_s, "x")
            difference = np.abs(flow() - ours()).max()
            yield Figure(f"{name}, largest difference in voltage", difference, "pu", at_most=AGREEMENT_PU)


def _netbess(site: Site) -> Flower:
    constant = np.tile([0.0, 0.0, 1.0], (len(site.feeder.loads.bus), 1))
    feeder = replace(site.feeder, loads=replace(site.feeder.loads, zip_p=constant, zip_q=constant))
    demand = demand_of(feeder, site.steps.profiles)
    return lambda: solve_flow(feeder, demand).vm_pu[:, feeder.node]


def _runpp(net: pp.pandapowerNet, load_mva: np.ndarray) -> Flower:
    def one(step_mva: np.ndarray) -> np.ndarray:
        net.load["p_mw"], net.load["q_mvar"] = step_mva.real, step_mva.imag
        pp.runpp(net, init="results", numba=NUMBA)
        return net.res_bus.vm_pu.to_numpy(copy=True)

    pp.runpp(net, numba=NUMBA)
    return lambda: np.array([one(step_mva) for step_mva in load_mva])


def _power_grid_model(net: pp.pandapowerNet, load_mva: np.ndarray) -> Flower:
    """Its quickest method on a radial feeder, in one batch, to netbess's tolerance."""
    lines, first_id = net.line[net.line.in_service], net.bus.index.max() + 1
    source_id, *ids = range(first_id, first_id + 1 + len(lines) + len(net.load))
    line_ids, load_ids = ids[: len(lines)], ids[len(lines) :]
    grid = net.ext_grid.iloc[0]
    model = pgm.PowerGridModel(
        {
            "node": _array("input", "node", id=net.bus.index, u_rated=1000 * net.bus.vn_kv),
            "source": _array(
                "input", "source", id=[source_id], node=grid.bus, status=1, u_ref=grid.vm_pu, sk=1e30
            ),
            "line": _array(
                "input",
                "line",
                id=line_ids,
                from_node=lines.from_bus,
                to_node=lines.to_bus,
                from_status=1,
                to_status=1,
                r1=lines.r_ohm_per_km * lines.length_km,
                x1=lines.x_ohm_per_km * lines.length_km,
                c1=0,
                tan1=0,
            ),
            "sym_load": _array(
                "input",
                "sym_load",
                id=load_ids,
                node=net.load.bus,
                status=1,
                type=pgm.LoadGenType.const_power,
            ),
        }
    )
    day = _array(
        "update",
        "sym_load",
        id=np.broadcast_to(load_ids, load_mva.shape),
        p_specified=1e6 * load_mva.real,
        q_specified=1e6 * load_mva.imag,
    )
    return lambda: model.calculate_power_flow(
        update_data={"sym_load": day},
        calculation_method="iterative_current",
        error_tolerance=1e-9,
        output_component_types={"node": ["u_pu"]},
    )["node"]["u_pu"]


def _array(kind: str, component: str, **columns: object) -> np.ndarray:
    array = pgm.initialize_array(kind, component, np.shape(columns["id"]))
    for name, values in columns.items():
        array[name] = values
    return array
