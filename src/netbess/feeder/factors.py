"""A feeder's admittance matrix, factorised once into a list of operations.

The slack nodes and those that controls touch are the *core*, and are eliminated last. So a tap or a capacitor
that moves changes only the small matrix that is left at the core, which is Kron's reduction of the feeder.
"""

from typing import NamedTuple

import numpy as np
import scipy  # it loads each of its parts on first use
from numpy.typing import NDArray
from scipy import sparse

from netbess.arrays import Complexes, Ints


class Operations(NamedTuple):
    """Each takes a factor times the value at one port to another. They are done in order."""

    targets: NDArray[np.uint32]
    sources: NDArray[np.uint32]
    factors: Complexes

    @staticmethod
    def of(*parts: tuple[NDArray[np.integer], NDArray[np.integer], Complexes]) -> "Operations":
        targets, sources, factors = map(np.concatenate, zip(*parts, strict=True))
        return Operations(targets.astype(np.uint32), sources.astype(np.uint32), factors.astype(complex))

    def adjoint(self) -> "Operations":
        return Operations.of((self.sources[::-1], self.targets[::-1], np.conj(self.factors[::-1])))

    def by_level(self, count: int) -> "Operations":
        """Put side by side those that don't wait for each other, so that the processor can overlap them."""
        level, ready = [], [0] * count
        for target, source in zip(self.targets.tolist(), self.sources.tolist(), strict=True):
            level.append(ready[source])
            ready[target] = max(ready[target], ready[source] + 1)
        order = np.argsort(level, kind="stable")
        return Operations(self.targets[order], self.sources[order], self.factors[order])


class Solve(NamedTuple):
    """From the currents into the ports to their voltages, but for what is done at the core."""

    forward: Operations  # subtracted, among the currents
    diagonal: Operations  # set, from the currents to the voltages of the nodes outside the core
    backward: Operations  # subtracted, among the voltages
    core: Ints
    port_count: int

    def adjoint(self) -> "Solve":
        forward, diagonal, backward = (
            each.adjoint() for each in (self.backward, self.diagonal, self.forward)
        )
        return Solve(forward, diagonal, backward, self.core, self.port_count)


def factorise(admittance: sparse.csr_array, between: sparse.csr_array, core: Ints) -> tuple[Solve, Complexes]:
    """Return the operations, and the admittance that is left at the core. `between` is as in `Wiring`."""
    count = admittance.shape[0]
    inner = np.setdiff1d(np.arange(count), core)
    lower = upper = sparse.csc_array((0, 0), dtype=complex)
    equations = unknowns = inner
    below, beside = np.zeros((len(core), 0), complex), np.zeros((0, len(core)), complex)
    if len(inner):
        linalg, matrix = scipy.sparse.linalg, sparse.csc_array(admittance[inner][:, inner], dtype=complex)
        lu = linalg.splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1)
        lower, upper = sparse.csc_array(lu.L), sparse.csc_array(lu.U)
        equations, unknowns = inner[np.argsort(lu.perm_r)], inner[np.argsort(lu.perm_c)]
        below = linalg.spsolve_triangular(upper.T, admittance[core][:, unknowns].toarray().T + 0j).T
        beside = linalg.spsolve_triangular(lower, admittance[equations][:, core].toarray() + 0j)
    scale = 1 / upper.diagonal()
    ports = between.tocoo()
    across, port_count = count + ports.row, count + between.shape[0]
    solve = Solve(
        forward=Operations.of(
            (ports.col, across, -ports.data),
            _entries(sparse.tril(lower, -1), equations, equations),
            _entries(below, core, equations),
        ).by_level(port_count),
        diagonal=Operations.of((inner, equations[np.argsort(unknowns)], scale[np.argsort(unknowns)])),
        backward=Operations.of(
            _entries(scale[:, None] * beside, unknowns, core),
            _entries(sparse.triu(upper, 1) * scale[:, None], unknowns, unknowns, descending=True),
            (across, ports.col, -ports.data),
        ).by_level(port_count),
        core=np.array(core, np.intp),
        port_count=port_count,
    )
    return solve, admittance[core][:, core].toarray() - below @ beside


def _entries(
    matrix: sparse.sparray | Complexes, rows: Ints, columns: Ints, descending: bool = False
) -> tuple[Ints, Ints, Complexes]:
    """Return a matrix's entries in the order of its columns, under the nodes that its axes stand for."""
    entries = sparse.coo_array(matrix)
    order = np.argsort(-entries.col if descending else entries.col, kind="stable")
    order = order[entries.data[order] != 0]
    return rows[entries.row[order]], columns[entries.col[order]], entries.data[order]
