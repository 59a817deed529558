"""The load flow by pandapower's own `runpp`, which judges ours."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandapower as pp
import pandas as pd

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.checks import BUS_COLUMNS, ELEMENTS, SWITCHED
from netbess.feeder.demand import Demand
from netbess.feeder.flow import solve_flow
from netbess.feeder.impedance import impedance_of
from netbess.feeder.model import Feeder
from netbess.feeder.network import Network
from netbess.feeder.saved import quietly

_ZIP_ROUNDS = 200
_ZIP_TOLERANCE = 1e-8  # of a step's whole load
_BUSES_IN_A_CALL = 6000  # beyond this, runpp's fixed cost no longer counts


@dataclass(frozen=True, eq=False)
class JudgedFlow:
    """By step. A step that pandapower cannot solve holds NaN."""

    loss_kw: Floats
    grid_kva: Complexes
    load_kva: Complexes
    vm_pu: Floats  # (step, bus)


def flow_by_pandapower(
    network: Network,
    feeder: Feeder,
    demand: Demand,
    injection_kva: Complexes | None = None,
    positions: Floats | None = None,
) -> JudgedFlow:
    """Flow each step with `runpp`. `injection_kva` is by (step, node), and `positions` by (step, control)."""
    injected = demand.saved_kva if injection_kva is None else demand.saved_kva + injection_kva
    count = len(injected)
    grid_kva, load_kva = np.full((2, count), complex(np.nan, np.nan))
    vm_pu = np.full((count, len(feeder.buses)), np.nan)

    def flow_in_batches(steps: Ints, size: int) -> Iterator[Ints]:
        """Fill in the results, and yield the batches that failed."""
        copies = None
        for batch in np.array_split(steps, math.ceil(len(steps) / size)):
            padded = np.resize(batch, size)
            copies = copies or _Copies(network, feeder, size)
            if positions is not None:
                copies.move(positions[padded])
            try:
                load_kva[padded] = copies.settle(demand.take(padded), injected[padded])
                grid_kva[padded], vm_pu[padded] = copies.grid_kva(), copies.vm_pu()
            except pp.LoadflowNotConverged:
                copies = None
                yield batch

    with quietly():
        calls = min(count, math.ceil(count * len(network.bus_ids) / _BUSES_IN_A_CALL))
        waiting = [(np.arange(count), math.ceil(count / calls))]
        while waiting:  # a step that diverges spoils its batch, which is then halved
            failed = flow_in_batches(*waiting.pop())
            waiting += [(batch, math.ceil(len(batch) / 2)) for batch in failed if len(batch) > 1]
    return JudgedFlow((grid_kva + injected.sum(axis=1) - load_kva).real, grid_kva, load_kva, vm_pu)


class _Copies:
    """Unconnected copies of a network in one pandapowerNet, so that one `runpp` flows a step in each.

    pandapower applies ZIP shares to a bus's net injection, generators included. So each node has one
    constant-power load, and ZIP is iterated here.
    """

    def __init__(self, network: Network, feeder: Feeder, count: int) -> None:
        self.feeder, self.buses_in_a_copy = feeder, len(network.bus_ids)
        self.net = net = _repeated(_unloaded(network.net), count)
        row_of = {bus: row for row, bus in enumerate(network.bus_ids)}
        rows = np.array([row_of[bus] for bus in feeder.buses])
        self.rows = rows + self.buses_in_a_copy * np.arange(count)[:, None]  # (copy, bus)
        self.nodes, self.first_bus = np.unique(feeder.node, return_index=True)
        net.load = _blank_loads(net.load, self.rows[:, self.first_bus].ravel())
        self.is_warm = False
        # runpp holds its tolerance against per-unit power, and rounding in a very short line sets a floor.
        rounding_kva = 1e-14 * np.abs(feeder.admittance.data).max(initial=0.0)
        self.tolerance = max(1e-6, rounding_kva) / (1000 * net.sn_mva)

    def move(self, positions: Floats) -> None:
        """Put each copy's taps and shunts at these positions (copy, control)."""
        for control, own in zip(self.feeder.controls, positions.T, strict=True):
            kind, row = control.element.split(".")
            table = self.net[kind]
            table.loc[
                table.index[int(row) :: len(table) // len(own)], "step" if kind == "shunt" else "tap_pos"
            ] = own

    def settle(self, demand: Demand, injected_kva: Complexes) -> Complexes:
        """Flow until the loads agree with pandapower's voltages, and return the load served."""
        node_vm_pu = np.ones(injected_kva.shape)
        if self.feeder.loads.zip_p[:, :2].any() or self.feeder.loads.zip_q[:, :2].any():
            # Our flow only gives the first guess. If it is wrong, the loop takes more rounds to the same end.
            guess = solve_flow(self.feeder, demand, injected_kva - demand.saved_kva).vm_pu
            node_vm_pu = np.nan_to_num(guess, nan=1.0)
        drawn = demand.load_kva(node_vm_pu)
        for _ in range(_ZIP_ROUNDS):
            self._run((drawn - injected_kva)[:, self.nodes].ravel())
            node_vm_pu[:, self.nodes] = self.vm_pu()[:, self.first_bus]
            change = demand.load_kva(node_vm_pu) - drawn
            if (np.abs(change).sum(axis=1) <= _ZIP_TOLERANCE * np.abs(drawn).sum(axis=1)).all():
                return np.asarray(drawn.sum(axis=1))
            drawn = drawn + change
        raise pp.LoadflowNotConverged("the loads and the voltages do not settle")

    def vm_pu(self) -> Floats:
        return np.asarray(self.net.res_bus.vm_pu.to_numpy()[self.rows])

    def grid_kva(self) -> Complexes:
        total, slack_rows = np.zeros(len(self.rows), complex), self.rows[:, self.feeder.is_slack]
        for kind in ("ext_grid", "gen"):
            buses, result = self.net[kind].bus.to_numpy(np.intp), self.net[f"res_{kind}"]
            mva = np.nan_to_num(result.p_mw.to_numpy(float) + 1j * result.q_mvar.to_numpy(float))
            np.add.at(total, buses // self.buses_in_a_copy, 1000 * mva * np.isin(buses, slack_rows))
        return total

    def _run(self, kva: Complexes) -> None:
        net = self.net
        net.load["p_mw"], net.load["q_mvar"] = kva.real / 1000, kva.imag / 1000
        options = {"numba": False, "tolerance_mva": self.tolerance, "max_iteration": 40}
        options["enforce_q_lims"] = limited = self.feeder.acting and self.feeder.held_kvar is not None
        if self.is_warm:
            pp.runpp(net, recycle={"bus_pq": True, "trafo": False, "gen": False}, **options)
        else:
            try:
                pp.runpp(net, **options)
            except FloatingPointError:  # the DC flow that finds the first angles divides by each reactance
                pp.runpp(net, init_va_degree=self._no_load_degree(), **options)
        self.is_warm = not (limited or self.feeder.moving)

    def _no_load_degree(self) -> list[float]:
        """Return a first guess of each bus's angle that carries the transformers' phase shifts."""
        degree = np.zeros(len(self.net.bus))
        degree[self.rows] = np.angle(impedance_of(self.feeder).no_load[self.feeder.node], deg=True)
        return list(degree)  # runpp fails on an array if the network has a bus inside an element


def _unloaded(source: pp.pandapowerNet) -> pp.pandapowerNet:
    """Return a copy without the powers that a Demand holds."""
    net = copy.deepcopy(source)
    for kind in ("load", "motor", "asymmetric_load", "sgen", "asymmetric_sgen", "storage"):
        net[kind] = net[kind].iloc[:0]
    net.gen["p_mw"] = 0.0
    for ward in (net.ward, net.xward):
        ward[["ps_mw", "qs_mvar"]] = 0.0
    return net


def _repeated(net: pp.pandapowerNet, count: int) -> pp.pandapowerNet:
    """Repeat each table, all of which count from 0, and point each repeat at its own buses and branches."""
    rows = {kind: len(net[kind]) for kind in ELEMENTS}
    for kind in filter(rows.get, ELEMENTS):
        repeat, row = np.divmod(np.arange(count * rows[kind]), rows[kind])
        net[kind] = table = net[kind].take(row).reset_index(drop=True)
        for column in table.columns.intersection(BUS_COLUMNS):
            table[column] += repeat * rows["bus"]
        if kind == "switch":
            table["element"] += repeat * table.et.map(SWITCHED).map(rows)
    return net


def _blank_loads(empty: pd.DataFrame, buses: Ints) -> pd.DataFrame:
    columns = dict.fromkeys(empty.columns, 0.0) | {"bus": buses, "scaling": 1.0, "in_service": True}
    return pd.DataFrame(columns)
