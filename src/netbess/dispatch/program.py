"""The Pyomo model compiled to matrices, so that sweeps and replays change only numbers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import sparse

from netbess.arrays import Floats, Ints
from netbess.core.candidate import Candidate
from netbess.core.schedule import Schedule
from netbess.core.window import Window
from netbess.dispatch.compiled import Compiled
from netbess.dispatch.formulation.build import Handles
from netbess.dispatch.formulation.model import Injection, Inverter, Variables, columns_of
from netbess.dispatch.formulation.prices import money_unit
from netbess.dispatch.matrices import Rows


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost·x + offset, with row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper.

    Money is in `money_unit`, so that the solvers' tolerances mean the same in any currency.
    """

    window: Window
    handles: Handles
    cost: Floats
    offset: float
    matrix: sparse.csr_array
    row_names: Sequence[str]
    row_lower: Floats
    row_upper: Floats
    tightening: Callable[[], Rows]  # compiled for the few programs that need it
    lower: Floats
    upper: Floats
    steps_of_columns: Ints  # -1 for a column that is of no one step
    commitment: Ints  # these four are the columns of each kind
    followers: Ints
    epigraphs: Ints
    excesses: Ints
    exclusive: Ints  # (pair, 2)
    injections: Sequence[Injection]
    inverters: Sequence[Inverter]
    published: dict[str, Sequence[Variables | None]]
    added: Callable[[Floats], dict[str, Floats]] | None = None  # what else a solution publishes

    @property
    def decides(self) -> bool:
        """Whether there is anything to schedule."""
        return bool(self.injections or self.handles.need.unserved_kw or self.added)

    def objective(self, x: Floats) -> float:
        return float(self.cost @ x + self.offset)

    @cached_property
    def penalised(self) -> Ints:
        """The columns that are above 0 only where a limit is broken."""
        worst = self.handles.worst
        return np.append(self.excesses, worst.column) if worst else self.excesses

    def penalty(self, x: Floats) -> float:
        """Return the part of the objective that is the price of broken limits."""
        return float(self.cost[self.penalised] @ x[self.penalised])

    @cached_property
    def sizes(self) -> Ints:
        """The columns of each new battery's kWh and kW."""
        return columns_of(part for one in self.handles.batteries for part in (one.energy_kwh, one.power_kw))

    def sized(self, candidate: Candidate) -> tuple[Floats, Floats]:
        """Return the lower and upper bounds with the sizes of the new batteries fixed."""
        lower, upper = self.lower.copy(), self.upper.copy()
        sizes = [size for battery in candidate.batteries for size in (battery.energy_kwh, battery.power_kw)]
        lower[self.sizes] = upper[self.sizes] = sizes
        for both, battery in zip(self._paired, candidate.batteries, strict=True):
            upper[both] = np.minimum(upper[both], battery.power_kw)
        return lower, upper

    def of_size(self, candidate: Candidate) -> "Program":
        """Return the program with those bounds as its own."""
        lower, upper = self.sized(candidate)
        return replace(self, lower=lower, upper=upper)

    def with_columns(
        self, cost: Floats | float, lower: Floats | float, upper: Floats | float, steps: Ints | int
    ) -> "Program":
        """Return the program with more columns, which are in no row yet."""
        cost, lower, upper, steps = np.broadcast_arrays(cost, lower, upper, steps)
        width, tightening = len(self.cost) + len(cost), self.tightening
        return replace(
            self,
            cost=np.append(self.cost, cost),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            steps_of_columns=np.append(self.steps_of_columns, steps),
            matrix=_widened(self.matrix, width),
            tightening=lambda: tightening()._replace(matrix=_widened(tightening().matrix, width)),
        )

    def rows_of(self, columns: Ints, factors: Floats, lower: Floats | float, upper: Floats | float) -> Rows:
        """Return rows from their columns and factors, each (row, entry)."""
        count, entries = columns.shape
        cells = np.repeat(np.arange(count), entries), columns.ravel()
        matrix = sparse.csr_array((factors.ravel(), cells), shape=(count, len(self.cost)))
        matrix.eliminate_zeros()
        return Rows(matrix, np.broadcast_to(lower, count), np.broadcast_to(upper, count))

    def with_rows(self, name: str, rows: Rows) -> "Program":
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, rows.matrix], format="csr"),
            row_names=[*self.row_names, *[name] * len(rows.lower)],
            row_lower=np.append(self.row_lower, rows.lower),
            row_upper=np.append(self.row_upper, rows.upper),
        )

    @cached_property
    def _paired(self) -> list[Ints]:
        """By new battery: its columns among the `exclusive` ones."""
        ways = (columns_of([one.charge_kw, one.discharge_kw]) for one in self.handles.batteries)
        return [np.intersect1d(columns, self.exclusive) for columns in ways]

    @cached_property
    def entries(self) -> tuple[Ints, Ints, Floats]:
        """The matrix's rows, columns and factors, in order of row."""
        rows = np.repeat(np.arange(len(self.row_lower)), np.diff(self.matrix.indptr))
        return rows, self.matrix.indices.astype(np.intp), self.matrix.data

    def matters(self, variables: Variables) -> bool:
        """Whether a variable has a cost or a row."""
        columns = variables.columns
        return bool(np.abs(self.cost[columns]).sum() > 1e-12 or self.matrix[:, columns].nnz)

    def settle(self, x: Floats) -> Floats:
        """Return x with every epigraph variable at the least that its rows allow."""
        _, columns, factors, bounds = self._epigraph_rows
        x = x.copy()
        x[self.epigraphs] = 0
        least = (bounds - self._epigraph_matrix @ x) / factors
        x[self.epigraphs] = self.lower[self.epigraphs]
        np.maximum.at(x, columns, least)
        if len(top := self._stacked):
            short = (bounds[top] - (self._epigraph_matrix @ x)[top]) / factors[top]
            np.maximum.at(x, columns[top], x[columns[top]] + short)
        return x

    @cached_property
    def _epigraph_rows(self) -> tuple[Ints, Ints, Floats, Floats]:
        part = sparse.coo_array(self.matrix[:, self.epigraphs])
        bounds = np.where(part.data > 0, self.row_lower[part.row], self.row_upper[part.row])
        own = np.ones(len(bounds), bool)
        if self.handles.worst:  # its rows hold the excesses from above
            own = ~np.isin(part.row, self.matrix[:, [self.handles.worst.column]].nonzero()[0])
        return part.row[own], self.epigraphs[part.col][own], part.data[own], bounds[own]

    @cached_property
    def _epigraph_matrix(self) -> sparse.csr_array:
        return self.matrix[self._epigraph_rows[0]]

    @cached_property
    def _stacked(self) -> Ints:
        """The entries of `_epigraph_rows` whose row rests on another epigraph, as a ratchet's does."""
        rows = self._epigraph_rows[0]
        return np.flatnonzero(np.bincount(rows)[rows] > 1)

    def by_step(self, variables: Iterable[Variables | None], x: Floats) -> Floats:
        """Return the values (step, variable), with 0 for a variable that doesn't exist."""
        count = len(self.window)
        return np.array([each.at(x) if each else np.zeros(count) for each in variables]).reshape(-1, count).T

    def schedule(self, x: Floats) -> Schedule:
        handles = self.handles
        units, plants, stores = handles.generators, handles.renewables, handles.stores
        return Schedule(
            generator_on=self.by_step((unit.on for unit in units), x) > 0.5,
            generator_kw=self.by_step((unit.kw for unit in units), x),
            generator_kvar=self.by_step((unit.kvar for unit in units), x),
            generator_reserve_kw=self.by_step((unit.reserve_kw for unit in units), x),
            renewable_kw=self.by_step((plant.kw for plant in plants), x),
            renewable_kvar=self.by_step((plant.kvar for plant in plants), x),
            store_kw=self.by_step((store.kw for store in stores), x),
            store_kvar=self.by_step((store.kvar for store in stores), x),
            store_reserve_kw=self.by_step((store.reserve_kw for store in stores), x),
            stored_kwh=self.by_step((store.stored_kwh for store in stores), x),
            start_kwh=np.array([store.start_kwh.at(x) for store in stores])
            .reshape(-1, len(self.window.periods))
            .T,
            unserved_kw=self.by_step([handles.need.unserved_kw], x)[:, 0],
            mode=np.full(len(self.window), ""),
            published={name: self.by_step(variables, x) for name, variables in self.published.items()}
            | (self.added(x) if self.added else {}),
        )


def program_of(compiled: Compiled, window: Window) -> Program:
    """Return a compiled model with a window's numbers put in."""
    given, money = compiled.given(window), money_unit(window)
    rows, (lower, upper) = compiled.constraints.rows(given), compiled.bounds(window)
    cost, offset = compiled.objective(window, given)
    return Program(
        window=window,
        handles=compiled.built.handles(window),
        cost=cost / money,
        offset=offset / money,
        matrix=rows.matrix,
        row_lower=rows.lower,
        row_upper=rows.upper,
        tightening=cache(lambda: compiled.tightening().rows(given)),
        lower=lower,
        upper=upper,
        **compiled.layout,
    )


def _widened(matrix: sparse.csr_array, width: int) -> sparse.csr_array:
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))
