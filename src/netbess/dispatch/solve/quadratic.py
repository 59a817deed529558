"""One quadratic program of the refinement: the model with its commitment held, and the network's tangents."""

import copy
from functools import cache, lru_cache

import numpy as np
from scipy import sparse

from netbess.arrays import Bools, Floats, Ints
from netbess.dispatch.linearise.sparse_factors import Factors
from netbess.dispatch.linearise.tangents import Tangents
from netbess.dispatch.program import Program
from netbess.dispatch.solve.interior import Answer, Quadratic, solve_quadratic
from netbess.dispatch.tolerances import MILD_PRICE, MOST_HELD_MISS, TINY, UNBROKEN


class Held:
    """A program within some bounds, less the columns that they fix and the rows that they settle."""

    def __init__(self, program: Program, lower: Floats, upper: Floats) -> None:
        self.program, self.lower, self.upper = program, lower.copy(), upper.copy()
        matrix, low, high = program.matrix, program.row_lower, program.row_upper
        rows, columns, factors = program.entries
        open_ = np.ones(len(rows), bool)  # by entry: its column is free, and its row isn't yet a bound
        while True:
            fixed = self.lower >= self.upper - TINY
            self.upper[fixed] = self.lower[fixed]
            rest = matrix @ np.where(fixed, self.lower, 0)
            kept = (open_ & ~fixed[columns]).nonzero()[0]
            rows, columns, factors = rows[kept], columns[kept], factors[kept]
            open_ = np.bincount(rows, minlength=len(low))[rows] > 1
            if not len(alone := (~open_).nonzero()[0]):
                break
            row, factor = rows[alone], factors[alone]
            ends = (low[row] - rest[row]) / factor, (high[row] - rest[row]) / factor
            np.maximum.at(self.lower, columns[alone], np.minimum(*ends))
            np.minimum.at(self.upper, columns[alone], np.maximum(*ends))

        settled = matrix @ np.where(fixed, self.lower, np.nan)
        misses = settled - high, low - settled, self.lower - upper
        self.contradictory = any((miss > MOST_HELD_MISS).any() for miss in misses)

        ends = self.lower[columns] * factors, self.upper[columns] * factors
        least, most = (rest + np.bincount(rows, end(*ends), len(rest)) for end in (np.minimum, np.maximum))
        binds = ((least < low - TINY) | (most > high + TINY)) & (np.bincount(rows, minlength=len(low)) > 0)
        binding = binds[rows]
        self.free, self._breaks = ~fixed, False  # whether the last answer broke a limit
        self._rows, self._entry_rows = binds.nonzero()[0], _numbered(binds)[rows[binding]]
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
        self, tangents: Tangents, hessians: Floats, factored: Factors | None, cost: Floats, deadline: float
    ) -> tuple[Floats, Floats] | None:
        """Return the best x and the tangents' duals, or None if the solver fails.

        A part of the Hessians may be `factored`.
        """
        program, controls, at = self.program, tangents.coupling.controls, tangents.point.x
        count, width = tangents.slope.shape
        own = len(self._rows) + np.arange(count)
        rows = np.concatenate([self._entry_rows, np.repeat(own, width + 1)])
        columns = np.concatenate([self._entry_columns, tangents.columns.ravel()])
        factors = np.concatenate([self._factors, tangents.factors.ravel()])

        # A result of the flow that only has a price, as the loss most often does, passes it to the controls.
        uses, cost = np.bincount(columns, minlength=len(at)), cost.copy()
        tied = tangents.target[: tangents.equalities]
        priced = np.flatnonzero((uses[tied] == 1) & np.isinf(self.lower[tied]) & np.isinf(self.upper[tied]))
        np.add.at(cost, controls[tangents.steps[priced]], cost[tied[priced], None] * tangents.slope[priced])
        uses[tied[priced]] = 0

        # The program is in the move from `origin`, which keeps its objective small and its tolerance tight.
        moving = self.free & (uses > 0)
        resting = np.where(cost < 0, self.upper, self.lower)
        origin = np.where(moving | np.isinf(resting), np.clip(at, self.lower, self.upper), resting)
        shift = (origin - at)[controls]
        np.add.at(cost, controls, (hessians @ shift[:, :, None])[:, :, 0])
        used = (program.matrix @ origin)[self._rows]
        room = origin[tangents.target] - tangents.value - (tangents.slope * shift[tangents.steps]).sum(axis=1)
        low = np.concatenate([program.row_lower[self._rows] - used, room])
        high = np.concatenate([program.row_upper[self._rows] - used, room])
        low[own[tangents.equalities :]] = -np.inf

        place, size = _numbered(moving), int(moving.sum())
        equal, apart = low == high, low != high
        equal[own[priced]] = False
        equalities, inequalities = (
            _matrix(_numbered(part)[rows], place[columns], factors, (int(part.sum()), size))
            for part in (equal, apart)
        )
        if factored:
            hessians = hessians - factored.dense
        first, second = _upper_triangle(width)
        ends = place[controls[:, first]].ravel(), place[controls[:, second]].ravel()
        hessian = _matrix(
            np.minimum(*ends), np.maximum(*ends), hessians[:, first, second].ravel(), (size, size)
        )

        hessian.sum_duplicates()  # a call shares all but the batteries' output with the scheduled step

        bounds = (self.lower - origin)[moving], (self.upper - origin)[moving]
        problem = Quadratic(
            hessian, cost[moving], equalities, high[equal], inequalities, low[apart], high[apart], *bounds
        )
        if factored:
            problem = _with_factors(problem, factored, place[controls])
        broken = place[program.penalised]
        found = self._answer(problem, broken[broken >= 0], origin[moving], deadline)
        if found is None:
            return None
        duals = np.empty(len(low))
        duals[equal], duals[apart] = found.on_level[: equalities.shape[0]], found.on_high
        duals[own[priced]] = cost[tied[priced]]
        origin[moving] += found.x[:size]
        return np.clip(origin, self.lower, self.upper), duals[own]

    def _answer(self, problem: Quadratic, excesses: Ints, origin: Floats, deadline: float) -> Answer | None:
        """Put a mild price on broken limits first, because their full price slows an interior-point method.

        An answer that breaks no limit is the same at any higher price. After one that does, the full price
        comes first.
        """

        def breaks(found: Answer | None) -> bool:
            return found is not None and (origin[excesses] + found.x[excesses]).max(initial=0) >= UNBROKEN

        full = solve_quadratic(problem, deadline) if self._breaks else None
        if breaks(full):
            return full
        cost = problem.cost.copy()
        cost[excesses] = np.minimum(cost[excesses], MILD_PRICE)
        found = solve_quadratic(problem._replace(cost=cost), deadline)
        if not found or breaks(found):
            found = (full if self._breaks else solve_quadratic(problem, deadline)) or found
        self._breaks = breaks(found)
        return found


def _with_factors(problem: Quadratic, factors: Factors, controls: Ints) -> Quadratic:
    """Add each y as a column, with the row that defines it. `controls` has -1 for one that doesn't move."""
    size, count, y = len(problem.cost), controls.size, np.arange(controls.size).reshape(controls.shape)
    defined = _matrix(
        np.concatenate([y, y, y[:, factors.parent]], axis=None),
        np.concatenate([size + y, controls, size + y[:, factors.child]], axis=None),
        np.concatenate([-np.ones(count), np.ones(count), factors.share], axis=None),
        (count, size + count),
    )

    def widened(matrix: sparse.csc_matrix) -> sparse.csc_matrix:
        return sparse.hstack([matrix, sparse.csc_matrix((matrix.shape[0], count))], format="csc")

    return problem._replace(
        hessian=sparse.block_diag([problem.hessian, sparse.diags(factors.weight.ravel())], format="csc"),
        cost=np.append(problem.cost, np.zeros(count)),
        equalities=sparse.vstack([widened(problem.equalities), defined], format="csc"),
        level=np.append(problem.level, np.zeros(count)),
        inequalities=widened(problem.inequalities),
        lower=np.append(problem.lower, np.full(count, -np.inf)),
        upper=np.append(problem.upper, np.full(count, np.inf)),
    )


def _numbered(chosen: Bools) -> Ints:
    """Number the chosen ones from 0, and give the others -1."""
    return chosen.cumsum() * chosen - 1


_upper_triangle = cache(np.triu_indices)


def _matrix(rows: Ints, columns: Ints, factors: Floats, shape: tuple[int, int]) -> sparse.csc_matrix:
    """Assemble the entries whose row and column aren't -1."""
    kept = ((rows >= 0) & (columns >= 0) & (factors != 0)).nonzero()[0]
    order = kept[(columns[kept] * shape[0] + rows[kept]).argsort()]
    starts = columns[order].searchsorted(np.arange(shape[1] + 1)).astype(np.int32)
    matrix = copy.copy(_empty(*shape))  # SciPy's checks of a new matrix take longer than all the rest
    matrix.data, matrix.indices, matrix.indptr = factors[order], rows[order].astype(np.int32), starts
    return matrix


@lru_cache(maxsize=256)
def _empty(rows: int, columns: int) -> sparse.csc_matrix:
    return sparse.csc_matrix((rows, columns))
