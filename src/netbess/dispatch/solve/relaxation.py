"""The linear relaxation in HiGHS: the model's rows, and cuts that come and go."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from netbess.arrays import Bools, Floats, Ints
from netbess.dispatch.program import Program, Rows
from netbess.dispatch.solve.endings import OutOfTimeError, SolverError
from netbess.dispatch.solve.highs import for_now, new_highs, own_pool, reset_options, run
from netbess.dispatch.tolerances import LONG_COLUMNS

_Status = highspy.HighsModelStatus
_ANSWERS = _Status.kOptimal, _Status.kInfeasible, _Status.kTimeLimit, _Status.kObjectiveBound
_FOR_GOOD = "for good"  # the key of a cut that is never dropped

# On a feeder most solves take a few dozen pivots, which don't repay HiGHS's usual preparations.
# Without them they are 30 % quicker on `ieee33`. A relaxation that once stalls or fails goes back to them.
_WARM: dict[str, str | float] = {
    "simplex_dual_edge_weight_strategy": 1,  # Devex
    "simplex_scale_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "simplex_iteration_limit": 2 * LONG_COLUMNS,
}


@dataclass(frozen=True, eq=False)
class Cuts:
    """Rows of equal width: lower ≤ Σ factors·x[columns] ≤ upper."""

    keys: Sequence[Hashable]
    columns: Ints  # (row, entry)
    factors: Floats
    lower: Floats
    upper: Floats


class Excluded(NamedTuple):
    """The key of a cut that rules out one commitment."""

    on: bytes


class Relaxation:
    """Each solve starts from the last one's basis."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.highs = new_highs()
        self.highs.setOptionValue("presolve", "off")
        warm = program.window.site.networked and len(program.cost) <= LONG_COLUMNS
        for name, value in _WARM.items() if warm else ():
            self.highs.setOptionValue(name, value)
        count = len(program.cost)
        self.highs.addCols(count, program.cost, program.lower, program.upper, 0, [], [], [])
        self._add_rows(Rows(program.matrix, program.row_lower, program.row_upper))
        self.highs.changeObjectiveOffset(program.offset)
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self.keys: list[Hashable] = []  # by cut
        self.idle = np.zeros(0, np.intp)  # by cut: how many calls of `age` it has sat out
        self.tight = False

    def _add_rows(self, rows: Rows) -> None:
        matrix = rows.matrix
        self.highs.addRows(
            len(rows.lower), rows.lower, rows.upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )

    def tighten(self) -> None:
        """Add the rows that only shorten a proof, unless they are there."""
        if self.tight:
            return
        self.tight, rows = True, self.program.tightening()
        self._add_rows(rows)
        self.keys += [_FOR_GOOD] * len(rows.lower)
        self.idle = np.concatenate([self.idle, np.zeros(len(rows.lower), np.intp)])

    def bound(self, lower: Floats, upper: Floats) -> None:
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        self.lower[changed], self.upper[changed] = lower[changed], upper[changed]
        self.highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])

    def add(self, cuts: Cuts) -> None:
        kept = np.abs(cuts.factors) > 1e-9
        starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
        count = len(cuts.keys)
        self.highs.addRows(
            count, cuts.lower, cuts.upper, starts[-1], starts, cuts.columns[kept], cuts.factors[kept]
        )
        self.keys += cuts.keys
        self.idle = np.concatenate([self.idle, np.zeros(count, np.intp)])

    def drop(self, unwanted: Callable[[Hashable], bool], most_idle: float = np.inf) -> None:
        """Delete the cuts that have an `unwanted` key, or have been idle for longer."""
        gone = self.idle > most_idle
        for at, key in enumerate(self.keys):
            if key is not None:
                gone[at] = key is not _FOR_GOOD and (gone[at] or unwanted(key))
        if gone.any():
            self.highs.deleteRows(int(gone.sum()), np.flatnonzero(gone) + len(self.program.row_lower))
            self.keys = [key for key, dropped in zip(self.keys, gone.tolist(), strict=True) if not dropped]
            self.idle = self.idle[~gone]

    def exclude(self, x: Floats) -> None:
        """Rule out x's commitment, whose best schedule is known."""
        columns = self.program.commitment
        on = x[columns] > 0.5
        least, key = np.array([1.0 - on.sum()]), Excluded(on.tobytes())
        if key not in self.keys:
            self.add(Cuts([key], columns[None], (1.0 - 2 * on)[None], least, np.full(1, np.inf)))

    @property
    def excluded(self) -> list[Bools]:
        return [np.frombuffer(key.on, bool) for key in self.keys if isinstance(key, Excluded)]

    def rows(self) -> Rows:
        """Return the model's rows and the cuts, less those that only tighten it or exclude a commitment."""
        program = self.program
        wanted = [not (key is _FOR_GOOD or isinstance(key, Excluded)) for key in self.keys]
        rows = np.flatnonzero([True] * len(program.row_lower) + wanted)
        _, count, lower, upper, entries = self.highs.getRows(len(rows), rows)
        _, starts, columns, factors = self.highs.getRowsEntries(count, rows)
        parts = factors[:entries], columns[:entries], np.append(starts[:count], entries)
        return Rows(sparse.csr_array(parts, shape=(count, len(program.cost))), lower[:count], upper[:count])

    def joining(self, free: Bools) -> Bools:
        """Return by row whether its `free` columns are other than those of one step."""
        count = self.highs.getNumRow()
        _, starts, columns, _ = self.highs.getRowsEntries(count, np.arange(count))
        rows = np.repeat(np.arange(count), np.diff(starts, append=len(columns)))[free[columns]]
        steps = self.program.steps_of_columns[columns[free[columns]]]
        other = (steps < 0) | ((np.diff(rows, prepend=-1) == 0) & (np.diff(steps, prepend=-1) != 0))
        return np.bincount(rows, other, count) > 0

    def age(self) -> None:
        self.idle += 1

    def solve(self, deadline: float, enough: float = np.inf) -> tuple[float, Floats | None]:
        """Return the least objective and its x; inf and None if there is none.

        Once the objective is shown to be more than `enough`, return that bound and None.
        """
        self.highs.setOptionValue("objective_bound", float(enough))
        long = len(self.lower) > LONG_COLUMNS
        run(self.highs, deadline, long)
        if self.highs.getModelStatus() not in _ANSWERS:
            self.highs.clearSolver()  # a stale basis can be too ill-conditioned to go on from
            reset_options(self.highs)
            self.highs.setOptionValue("objective_bound", float(enough))
            self.highs.setOptionValue("presolve", "off")
            with for_now(self.highs, "presolve", "on"):
                run(self.highs, deadline, long)
        status = self.highs.getModelStatus()
        if status == _Status.kTimeLimit:
            raise OutOfTimeError
        if status == _Status.kInfeasible:
            return np.inf, None
        if status == _Status.kObjectiveBound:
            return max(self.highs.getObjectiveValue(), enough), None
        if status == _Status.kModelEmpty:
            return self.program.offset, np.zeros(0)
        if status != _Status.kOptimal:
            raise SolverError(f"HiGHS ended with: {self.highs.modelStatusToString(status)}")
        solution = self.highs.getSolution()
        if self.keys:
            self.idle[np.array(solution.row_dual[len(self.program.row_lower) :]) != 0] = 0
        return self.highs.getObjectiveValue(), np.array(solution.col_value)

    def conflict(self, lower: Floats, upper: Floats, deadline: float) -> list[str]:
        """Return the names of constraints that can't all hold within these bounds, if HiGHS can tell."""
        self.bound(lower, upper)
        if self.solve(deadline)[1] is not None:
            return []
        with own_pool():  # it may solve again
            _, found, ray = self.highs.getDualRay()
        names = self.program.row_names
        return (
            list(dict.fromkeys(names[row] for row in np.flatnonzero(ray[: len(names)]).tolist()))
            if found
            else []
        )
