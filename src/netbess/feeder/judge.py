"""The load flow by pandapower's own `runpp`, which judges ours."""

import copy
from dataclasses import dataclass

import numpy as np
import pandapower as pp

from netbess.arrays import Complexes, Floats
from netbess.feeder.model import Demand, Feeder
from netbess.feeder.network import Network
from netbess.feeder.saved import quietly

_ZIP_ROUNDS = 200
_ZIP_TOLERANCE = 1e-9  # of the whole load


@dataclass(frozen=True, eq=False)
class JudgedFlow:
    """By step. A step that pandapower cannot solve holds NaN."""

    loss_kw: Floats
    grid_kva: Complexes
    load_kva: Complexes
    vm_pu: Floats  # (step, bus)


def flow_by_pandapower(
    network: Network, feeder: Feeder, demand: Demand, injection_kva: Complexes | None = None
) -> JudgedFlow:
    """Flow each step with `runpp`. `injection_kva` is by (step, node)."""
    injected = demand.saved_kva if injection_kva is None else demand.saved_kva + injection_kva
    steps = len(injected)
    grid_kva, load_kva = np.full((2, steps), complex(np.nan, np.nan))
    vm_pu = np.full((steps, len(feeder.buses)), np.nan)
    with quietly():
        judge = _Judge(network, feeder)
        for step in range(steps):
            try:
                drawn = judge.settle(demand.take(slice(step, step + 1)), injected[step])
            except pp.LoadflowNotConverged:
                judge = _Judge(network, feeder)
            else:
                grid_kva[step], load_kva[step], vm_pu[step] = judge.grid_kva(), drawn, judge.vm_pu()
    return JudgedFlow((grid_kva + injected.sum(axis=1) - load_kva).real, grid_kva, load_kva, vm_pu)


class _Judge:
    """A copy of the network with one constant-power load at each node.

    pandapower applies ZIP shares to a bus's net injection, generators included, so ZIP is iterated here.
    """

    def __init__(self, network: Network, feeder: Feeder) -> None:
        self.net = net = copy.deepcopy(network.net)
        self.feeder = feeder
        row_of = {bus: row for row, bus in enumerate(network.bus_ids)}
        self.rows = np.array([row_of[bus] for bus in feeder.buses])
        self.nodes, self.first_bus = np.unique(feeder.node, return_index=True)
        for kind in ("load", "motor", "asymmetric_load", "sgen", "asymmetric_sgen", "storage"):
            net[kind] = net[kind].iloc[:0]
        net.gen["p_mw"] = 0.0
        for ward in (net.ward, net.xward):
            ward[["ps_mw", "qs_mvar"]] = 0.0
        pp.create_loads(net, self.rows[self.first_bus], p_mw=0.0)
        self.node_vm_pu = np.ones(feeder.node_count)
        self.is_warm = False
        # runpp holds its tolerance against per-unit power, and rounding in a very short line sets a floor.
        rounding_kva = 1e-14 * np.abs(feeder.admittance.data).max(initial=0.0)
        self.tolerance = max(1e-6, rounding_kva) / (1000 * net.sn_mva)

    def settle(self, demand: Demand, injected_kva: Complexes) -> complex:
        """Flow one step until loads and voltages agree, and return the load served."""
        drawn = demand.load_kva(self.node_vm_pu)[0]
        for _ in range(_ZIP_ROUNDS):
            self._run((drawn - injected_kva)[self.nodes])
            self.node_vm_pu[self.nodes] = self.vm_pu()[self.first_bus]
            change = demand.load_kva(self.node_vm_pu)[0] - drawn
            if np.abs(change).sum() <= _ZIP_TOLERANCE * np.abs(drawn).sum():
                return complex(drawn.sum())
            drawn = drawn + change
        raise pp.LoadflowNotConverged("the loads and the voltages do not settle")

    def vm_pu(self) -> Floats:
        return self.net.res_bus.vm_pu.to_numpy()[self.rows]

    def grid_kva(self) -> complex:
        at_slack = self.net.gen.bus.isin(self.rows[self.feeder.is_slack]).to_numpy()
        results = (self.net.res_ext_grid, self.net.res_gen[at_slack])
        return complex(1000 * sum(table.p_mw.sum() + 1j * table.q_mvar.sum() for table in results))

    def _run(self, kva: Complexes) -> None:
        net = self.net
        net.load["p_mw"], net.load["q_mvar"] = kva.real / 1000, kva.imag / 1000
        options = {"numba": False, "tolerance_mva": self.tolerance, "max_iteration": 40}
        if self.is_warm:
            pp.runpp(net, recycle={"bus_pq": True, "trafo": False, "gen": False}, **options)
            return
        # The DC flow that finds the first angles divides by reactance, which a cable table may leave at 0.
        reactance = net.line.x_ohm_per_km.copy()
        net.line["x_ohm_per_km"] = reactance.where(reactance != 0, net.line.r_ohm_per_km / 100)
        pp.runpp(net, **options)
        net.line["x_ohm_per_km"] = reactance
        pp.runpp(net, init="results", **options)
        self.is_warm = True
