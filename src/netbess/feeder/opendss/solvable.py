"""Helps OpenDSS to solve sound circuits on which its own test of convergence fails. For the child process."""

import numpy as np
import scipy  # it loads each of its parts on first use
from scipy import sparse

from netbess.feeder.opendss.engine import Engine
from netbess.feeder.opendss.syntax import quoted

_LEAST_BASE_VOLTS = 100.0


def make_solvable(engine: Engine) -> None:
    """Change nothing of the supplied part's solution."""
    engine.rebuild()
    _earth_islands(engine)
    _lend_bases(engine)


def _earth_islands(engine: Engine) -> None:
    """A part that no source reaches has no one voltage if it is all in delta. Earthed, it has none."""
    nodes = engine.circuit.YNodeOrder
    _, rows, starts = engine.dss.YMatrix.GetCompressedYMatrix()
    links = sparse.csc_array((np.ones(len(rows)), rows, starts), shape=(len(nodes),) * 2)
    part = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    fed = [node - 1 for source in engine.each("vsource") for node in source.NodeRef if node]
    cut_off = np.flatnonzero(~np.isin(part, part[fed])).tolist()
    for node in cut_off:
        engine.do(f"new reactor.netbess_earth_{node} phases=1 bus1={quoted(nodes[node])} r=1 x=0")
    if cut_off:
        engine.do("init")  # the script's own solutions may have left NaN there


def _lend_bases(engine: Engine) -> None:
    """With no base, OpenDSS sets each change against the node's own voltage, and a neutral has none."""
    engine.unbased = {bus.Name.lower() for bus in engine.circuit.ActiveBus if not bus.kVBase}
    if not engine.unbased:
        return
    engine.do("set maxiterations=2")
    engine.do("_solvenocontrol")
    volts = dict.fromkeys(engine.unbased, _LEAST_BASE_VOLTS)
    for node, own in zip(engine.circuit.AllNodeNames, engine.circuit.AllBusVmag.tolist(), strict=True):
        if (bus := node.rpartition(".")[0].lower()) in volts:
            volts[bus] = max(volts[bus], own)
    for bus, own in volts.items():
        engine.do(f"setkvbase bus={quoted(bus)} kvln={own / 1000!r}")
