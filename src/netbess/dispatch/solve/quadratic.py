"""One quadratic program of the refinement: the model with its commitment held, and the network's tangents."""

import copy
from functools import lru_cache

import numpy as np
from scipy import sparse

from netbess.arrays import Floats, Ints
from netbess.dispatch.linearise.tangents import Tangents
from netbess.dispatch.program import Program
from netbess.dispatch.solve.interior import Answer, Quadratic, solve_quadratic
from netbess.dispatch.tolerances import MILD_PRICE, MOST_HELD_MISS, TINY, UNBROKEN


class Held:
    """A program within some bounds, less the columns that they fix and the rows that they settle."""

    def __init__(self, program: Program, lower: Floats, upper: Floats) -> None:
        self.program, self.lower, self.upper = program, lower.copy(), upper.copy()
        matrix = program.matrix
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        columns, factors = matrix.indices, matrix.data
        while True:
            fixed = self.lower >= self.upper - TINY
            self.upper[fixed] = self.lower[fixed]
            rows, columns, factors = (part[~fixed[columns]] for part in (rows, columns, factors))
            alone = np.bincount(rows, minlength=matrix.shape[0])[rows] == 1
            if not alone.any():
                break
            rest = (matrix @ np.where(fixed, self.lower, 0))[rows[alone]]
            ends = (
                np.array([program.row_lower[rows[alone]], program.row_upper[rows[alone]]]) - rest
            ) / factors[alone]
            np.maximum.at(self.lower, columns[alone], ends.min(axis=0))
            np.minimum.at(self.upper, columns[alone], ends.max(axis=0))
            rows, columns, factors = (part[~alone] for part in (rows, columns, factors))

        settled = matrix @ np.where(fixed, self.lower, np.nan)
        misses = settled - program.row_upper, program.row_lower - settled, self.lower - upper
        self.contradictory = any((miss > MOST_HELD_MISS).any() for miss in misses)

        rest = matrix @ np.where(fixed, self.lower, 0)
        ends = np.array([self.lower[columns], self.upper[columns]]) * factors
        least, most = (
            rest + np.bincount(rows, end, len(rest)) for end in (ends.min(axis=0), ends.max(axis=0))
        )
        binding = ((least < program.row_lower - TINY) | (most > program.row_upper + TINY))[rows]
        self.free = ~fixed
        self._rows, self._entry_rows = np.unique(rows[binding], return_inverse=True)
        self._entry_columns, self._factors = columns[binding], factors[binding]

    def within(self, columns: Ints, lower: Floats, upper: Floats) -> "Held":
        """Return the same with some columns kept to narrower bounds, as far as their own allow."""
        if np.isinf(lower).all() and np.isinf(upper).all():
            return self
        held = copy.copy(self)
        held.lower, held.upper = self.lower.copy(), self.upper.copy()
        held.lower[columns], held.upper[columns] = np.clip(
            [lower, upper], self.lower[columns], self.upper[columns]
        )
        return held

    def solve(
        self, tangents: Tangents, hessians: Floats, cost: Floats, deadline: float
    ) -> tuple[Floats, Floats] | None:
        """Return the best x and the tangents' duals, or None if the solver fails."""
        program, controls, at = self.program, tangents.coupling.controls, tangents.point.x
        count, width = tangents.slope.shape
        own = len(self._rows) + np.arange(count)
        rows = np.concatenate([self._entry_rows, np.repeat(own, width), own])
        columns = np.concatenate([self._entry_columns, controls[tangents.steps].ravel(), tangents.target])
        factors = np.concatenate([self._factors, tangents.slope.ravel(), np.full(count, -1.0)])

        # The program is in the move from `origin`, which keeps its objective small and its tolerance tight.
        moving = self.free & (np.bincount(columns, minlength=len(at)) > 0)
        resting = np.where(cost < 0, self.upper, self.lower)
        origin = np.where(moving | np.isinf(resting), np.clip(at, self.lower, self.upper), resting)
        shift = (origin - at)[controls]
        cost = cost.copy()
        np.add.at(cost, controls, (hessians @ shift[:, :, None])[:, :, 0])
        used = (program.matrix @ origin)[self._rows]
        room = origin[tangents.target] - tangents.value - (tangents.slope * shift[tangents.steps]).sum(axis=1)
        low = np.concatenate([program.row_lower[self._rows] - used, room])
        high = np.concatenate([program.row_upper[self._rows] - used, room])
        low[own[tangents.equalities :]] = -np.inf

        place, size = np.where(moving, np.cumsum(moving) - 1, -1), int(moving.sum())
        equal = low == high
        equalities, inequalities = (
            _matrix(
                np.where(part, np.cumsum(part) - 1, -1)[rows], place[columns], factors, (part.sum(), size)
            )
            for part in (equal, ~equal)
        )
        first, second = np.triu_indices(width)
        ends = place[controls[:, first]].ravel(), place[controls[:, second]].ravel()
        hessian = _matrix(
            np.minimum(*ends), np.maximum(*ends), hessians[:, first, second].ravel(), (size, size)
        )

        hessian.sum_duplicates()  # a call shares all but the batteries' output with the scheduled step

        bounds = (self.lower - origin)[moving], (self.upper - origin)[moving]
        problem = Quadratic(
            hessian, cost[moving], equalities, high[equal], inequalities, low[~equal], high[~equal], *bounds
        )
        broken = place[program.penalised]
        found = _solve(problem, broken[broken >= 0], origin[moving], deadline)
        if found is None:
            return None
        duals = np.empty(len(low))
        move, duals[equal], duals[~equal] = found
        origin[moving] += move
        return np.clip(origin, self.lower, self.upper), duals[own]


def _solve(problem: Quadratic, excesses: Ints, origin: Floats, deadline: float) -> Answer | None:
    """Put a mild price on broken limits first, because their full price slows an interior-point method.

    An answer that breaks no limit is the same at any higher price.
    """
    mild = problem.cost.copy()
    mild[excesses] = np.minimum(mild[excesses], MILD_PRICE)
    found = solve_quadratic(problem._replace(cost=mild), deadline)
    if found and (origin + found.x)[excesses].max(initial=0) < UNBROKEN:
        return found
    return solve_quadratic(problem, deadline) or found


def _matrix(rows: Ints, columns: Ints, factors: Floats, shape: tuple[int, int]) -> sparse.csc_matrix:
    """Assemble the entries whose row and column aren't -1."""
    kept = (rows >= 0) & (columns >= 0) & (factors != 0)
    rows, columns, factors = rows[kept], columns[kept], factors[kept]
    order = np.argsort(columns * shape[0] + rows)
    starts = np.searchsorted(columns[order], np.arange(shape[1] + 1)).astype(np.int32)
    matrix = copy.copy(_empty(*shape))  # SciPy's checks of a new matrix take longer than all the rest
    matrix.data, matrix.indices, matrix.indptr = factors[order], rows[order].astype(np.int32), starts
    return matrix


@lru_cache(maxsize=256)
def _empty(rows: int, columns: int) -> sparse.csc_matrix:
    return sparse.csc_matrix((rows, columns))
