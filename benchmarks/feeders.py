"""The `ieee33` study moved to other feeders, with its units, prices, load shapes and battery."""

import os
from pathlib import Path

import numpy as np
import pandapower as pp

import netbess
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.model import Feeder
from netbess.feeder.network import read_network

KV = 12.66
LOAD_KVA = 3715 + 2300j  # IEEE-33's
DROP_PU = 0.08  # IEEE-33's largest, without the effect of losses
X_OVER_R = 0.8


def generated_feeder(buses: int) -> pp.pandapowerNet:
    """Return a seeded radial feeder with IEEE-33's total load and largest voltage drop."""
    random = np.random.default_rng(0)
    # A lateral of about eight buses starts at a random earlier bus. Only bus 1 hangs on the slack, bus 0.
    parent = [
        0,
        0,
        *(bus - 1 if random.random() > 1 / 8 else random.integers(1, bus) for bus in range(2, buses)),
    ]
    load_share = np.append(0, random.uniform(0.5, 1.5, buses - 1))
    load_share /= load_share.sum()

    carried = load_share.copy()
    for bus in range(buses - 1, 0, -1):
        carried[parent[bus]] += carried[bus]
    r_ohm = random.uniform(0.5, 1.5, buses) / np.sqrt(carried)  # thicker wire where more load passes
    drop_pu = np.zeros(buses)
    for bus in range(1, buses):
        kva = carried[bus] * LOAD_KVA
        drop_pu[bus] = drop_pu[parent[bus]] + r_ohm[bus] * (kva.real + X_OVER_R * kva.imag) / (1000 * KV**2)
    r_ohm *= DROP_PU / drop_pu.max()

    net = pp.create_empty_network()
    ids = pp.create_buses(net, buses, KV)
    pp.create_ext_grid(net, 0)
    pp.create_lines_from_parameters(net, parent[1:], ids[1:], 1.0, r_ohm[1:], X_OVER_R * r_ohm[1:], 0.0, 1.0)
    load_mva = load_share[1:] * LOAD_KVA / 1000
    pp.create_loads(net, ids[1:], load_mva.real, load_mva.imag)
    return net


def feeder_of_69_buses() -> tuple[str, Path | pp.pandapowerNet]:
    samples = os.environ.get("NETBESS_SAMPLES")
    if samples:
        return "case69.m", Path(samples, "networks", "case69.m").resolve()
    return "69 generated buses", generated_feeder(69)


def moved_to(source: Path | pp.pandapowerNet) -> netbess.Study:
    """Return the study with each unit at a bus as far down the order of voltages as its own was."""
    study = netbess.load_study("ieee33")
    settings = study.settings
    old, new = by_falling_voltage(study.site.feeder), by_falling_voltage(read_network(source).feeder)
    counterpart = {bus: new[int((rank + 0.5) * len(new) / len(old))] for rank, bus in enumerate(old)}
    changes = {"network.source": str(source) if isinstance(source, Path) else source}
    for kind in ("generator", "pv", "wind"):
        changes |= {f"{kind}.{unit.name}.bus": counterpart[unit.bus] for unit in getattr(settings, kind)}
    for index, group in enumerate(settings.load_class):
        changes[f"load_class.{group.name}.buses"] = new[index :: len(settings.load_class)]
    return study.replace(changes)


def by_falling_voltage(feeder: Feeder) -> list[int]:
    """Return the buses but the slack, from the highest voltage under the saved loads to the lowest."""
    vm_pu = solve_flow(feeder, demand_of(feeder)).vm_pu[0, feeder.node]
    return [feeder.buses[at] for at in np.argsort(-vm_pu, kind="stable") if not feeder.is_slack[at]]
