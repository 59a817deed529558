"""A feeder's admittance matrix, factorised once and applied to many steps at a time."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from netbess.arrays import Complexes, Ints
from netbess.feeder.model import Feeder

_NODES_AT_ONCE = 256
_DENSE_NODES = 150  # up to here a dense product beats the sparse triangular solves


class Impedance:
    """Maps currents into the nodes to voltage rises, with the slack nodes held. Nodes are the last axis."""

    def __init__(self, feeder: Feeder) -> None:
        count = feeder.node_count
        self.free = np.ones(count)  # 0 at slack nodes
        self.free[feeder.slack_nodes] = 0
        keep = sparse.diags_array(self.free)
        self.reduced = sparse.csc_array(keep @ feeder.admittance @ keep + sparse.diags_array(1 - self.free))
        self._factors = splu(self.reduced, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1)
        self._dense: tuple[Complexes, Complexes] | None = None
        if count <= _DENSE_NODES:
            inverse = self._factors.solve(np.diag(self.free).astype(complex))
            self._dense = np.ascontiguousarray(inverse.T), np.ascontiguousarray(inverse.conj())

        source = np.zeros(count, complex)
        source[feeder.slack_nodes] = feeder.slack_voltage
        self.no_load = source - self.times(feeder.admittance @ source)
        # The grid's exchange is no_load_kva + Σ grid_share · S / V. Summing the nodes' own currents avoids
        # the cancellation that a near-zero branch at the slack bus would cause.
        self.no_load_kva = complex(source @ np.conj(feeder.admittance @ self.no_load))
        self.grid_share = self.adjoint_times(feeder.admittance.T.conj() @ source) - source

    def times(self, current: Complexes) -> Complexes:
        return current @ self._dense[0] if self._dense else self._solve(current, "N")

    def adjoint_times(self, weight: Complexes) -> Complexes:
        return weight @ self._dense[1] if self._dense else self._solve(weight, "H")

    def own(self, nodes: Ints) -> Complexes:
        """Return the impedance between each of these nodes and the grid."""
        found = np.zeros(len(nodes), complex)
        for start in range(0, len(nodes), _NODES_AT_ONCE):
            part = nodes[start : start + _NODES_AT_ONCE]
            current, at = np.zeros((len(part), len(self.free)), complex), (np.arange(len(part)), part)
            current[at] = 1
            found[start : start + len(part)] = self.times(current)[at]
        return found

    def _solve(self, right: Complexes, transpose: str) -> Complexes:
        columns = (right * self.free).reshape(-1, len(self.free)).T
        return np.asarray(self._factors.solve(columns, transpose).T.reshape(right.shape))


_FACTORISED: WeakKeyDictionary[Feeder, Impedance] = WeakKeyDictionary()


def impedance_of(feeder: Feeder) -> Impedance:
    if feeder not in _FACTORISED:
        _FACTORISED[feeder] = Impedance(feeder)
    return _FACTORISED[feeder]
