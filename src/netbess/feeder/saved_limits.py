"""The limits that a pandapower network carries beside its ratings, which hold unless a study says not."""

import math
from dataclasses import replace

import numpy as np
import pandapower as pp
import pandas as pd

from netbess.arrays import Floats
from netbess.errors import counted
from netbess.feeder.compiler import KVA_PER_KA_KV, branch_rows
from netbess.feeder.model import Feeder
from netbess.feeder.network import SavedLimits
from netbess.feeder.saved import numbers

_UNLIMITED_MW = 1e5  # files write 1e9 or so for no limit
_SWITCH_OHM = 1e-5  # enough for a current to be worked out, and too little to lose or drop anything


def open_up_switches(net: pp.pandapowerNet) -> None:
    """Make a branch of each rated switch between two buses, which would otherwise share a node."""
    net.switch.loc[_rated(net) & (net.switch.et == "b") & ~(net.switch.z_ohm > 0), "z_ohm"] = _SWITCH_OHM


def saved_limits(net: pp.pandapowerNet, feeder: Feeder, held: bool) -> tuple[Feeder, SavedLimits]:
    """Return the limits, and the feeder with its switches' ratings on their branches if they are `held`."""
    percent, named = np.full(len(feeder.branches.names), np.nan), []
    for kind in ("line", "trafo", "trafo3w"):
        saved = numbers(net[kind], "max_loading_percent")
        for row, value in saved[saved > 0].items():
            percent[branch_rows(net, kind, row)] = value
    if count := int(
        (np.isfinite(percent) & (percent != 100) & np.isfinite(feeder.branches.rating).any(1)).sum()
    ):
        named.append(f"the max_loading_percent of {counted(count, 'branch', 'branches')}")

    grids = pd.concat([net.ext_grid[net.ext_grid.in_service], net.gen[net.gen.slack & net.gen.in_service]])

    def total(column: str, unlimited: float) -> float:
        values = numbers(grids, column)
        return 1000 * float(values.where(values.abs() < _UNLIMITED_MW, unlimited).sum())

    kw, kvar = (
        (total(f"min_{unit}", -math.inf), total(f"max_{unit}", math.inf)) for unit in ("p_mw", "q_mvar")
    )
    for unit, (least, most) in (("kW", kw), ("kvar", kvar)):
        if math.isfinite(least) or math.isfinite(most):
            ends = [
                f"{word} {end:,.0f}" for word, end in (("from", least), ("up to", most)) if math.isfinite(end)
            ]
            named.append(f"the external grid's range ({' '.join(ends)} {unit})")

    switches = net.switch[_rated(net) & ~((net.switch.et == "b") & (net.switch.z_ohm > 0))]
    if len(switches):
        named.append(f"the ratings of {counted(len(switches), 'switch', 'switches')}")
    if held:
        feeder = _with_switch_ratings(net, feeder, switches, np.nan_to_num(percent, nan=100.0))
    return feeder, SavedLimits(percent, kw[1], -kw[0], kvar, tuple(named))


def _rated(net: pp.pandapowerNet) -> pd.Series:
    return net.switch.closed.astype(bool) & (numbers(net.switch, "in_ka") > 0)


def _with_switch_ratings(
    net: pp.pandapowerNet, feeder: Feeder, switches: pd.DataFrame, percent: Floats
) -> Feeder:
    """Lower a branch's rating at a switch's end, so that its limit is the switch's where that is less."""
    branches = feeder.branches
    rating, node = branches.rating.copy(), net._pd2ppc_lookups["bus"]
    for switch in switches[switches.et != "b"].itertuples():
        kva = switch.in_ka * net.bus.vn_kv[switch.bus] * KVA_PER_KA_KV
        for row in branch_rows(net, {"l": "line", "t": "trafo", "t3": "trafo3w"}[switch.et], switch.element):
            end = branches.nodes[row] == node[switch.bus]
            rating[row, end] = np.minimum(rating[row, end], kva * 100 / percent[row])
    return replace(feeder, branches=replace(branches, rating=rating))
