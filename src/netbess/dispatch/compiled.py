"""A model as matrices, into which the numbers of any window of its shape are put."""

import threading
from collections.abc import Sequence, Sized
from functools import cached_property
from typing import Any

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.core.window import Window
from netbess.dispatch.formulation.build import Built
from netbess.dispatch.formulation.model import Variables, columns_of
from netbess.dispatch.formulation.varying import Numbers, value_in
from netbess.dispatch.matrices import Constraints, Linear, Symbols


class Compiled:
    """Where the model continues an `earlier` one, only what it adds is compiled."""

    def __init__(self, built: Built, earlier: "Compiled | None" = None) -> None:
        self.built, self._earlier, model = built, earlier, built.model
        self.traits = model.shape.traits
        self._variables = [variable for group in model.variables for variable in group]
        self._given = [symbol for symbols, _ in model.givens for symbol in symbols]
        symbols = Symbols(self._variables, self._given)

        rows = [row for _, row in model.rows]
        self.constraints: Constraints = Constraints(rows, symbols, earlier.constraints if earlier else None)
        self.row_names: list[str] = (earlier.row_names if earlier else []) + [name for name, _ in model.rows]
        self.size = len(self._variables) + len(self.row_names)
        model.forget_rows()
        self._tightening: Constraints | None = None
        self._lock = threading.Lock()

        before = earlier._bounds if earlier else np.zeros((0, 2))
        own = np.array([variable.bounds for variable in self._variables[len(before) :]], float).reshape(-1, 2)
        own = np.where(np.isnan(own), [-np.inf, np.inf], own)  # None, for no bound, became NaN
        self._bounds: Floats = np.concatenate([before, own])

        self._column_costs = [(paid, price) for paid, price in model.costs if isinstance(paid, Variables)]
        self._paid_columns = columns_of(paid for paid, _ in self._column_costs)
        self._other_costs = [(paid, price) for paid, price in model.costs if not isinstance(paid, Variables)]
        amounts = [amount for paid, _ in self._other_costs for amount in paid]
        known = earlier._amounts.terms if earlier else symbols.terms([])
        self._amounts: Linear = Linear(known.then(symbols.terms(amounts[known.count :])), symbols.width)

    def given(self, window: Window) -> Floats:
        return _joined(window, self.built.model.givens)

    def objective(self, window: Window, given: Floats) -> tuple[Floats, float]:
        """Return the cost of each column, and the cost of nothing."""
        cost = np.bincount(self._paid_columns, _joined(window, self._column_costs), len(self._variables))
        prices, amounts = _joined(window, self._other_costs), self._amounts
        return cost + amounts.matrix(given).T @ prices, float(amounts.constant(given) @ prices)

    def bounds(self, window: Window) -> tuple[Floats, Floats]:
        model, lower, upper = self.built.model, self._bounds[:, 0].copy(), self._bounds[:, 1].copy()
        for found, bounds, tighter in ((lower, model.lower, np.maximum), (upper, model.upper, np.minimum)):
            for columns, numbers in bounds:
                tighter.at(found, columns, np.asarray(value_in(window, numbers), float))
        return lower, upper

    def tightening(self) -> Constraints:
        """It is built and compiled only for the few models that need it."""
        with self._lock:
            if self._tightening is None:
                model, symbols = self.built.model, Symbols(self._variables, self._given)
                while model.when_tightened:
                    model.when_tightened.pop(0)()
                earlier = self._earlier.tightening() if self._earlier else None
                self._tightening = Constraints(model.tightening, symbols, earlier)
                model.tightening.clear()
                model.forget_rows()
            return self._tightening

    @cached_property
    def layout(self) -> dict[str, Any]:
        """The fields of a `Program` that are the same in every window."""
        model = self.built.model

        def of_kind(kind: str) -> Ints:
            return columns_of(group for group in model.variables if group.kind == kind)

        steps = (_steps_of(len(group), len(model.steps)) for group in model.variables)
        sides = [columns_of(pair[side] for pair in model.exclusive) for side in (0, 1)]
        return {
            "row_names": self.row_names,
            "steps_of_columns": np.concatenate([np.zeros(0, np.intp), *steps]),
            "commitment": of_kind("commitment"),
            "followers": of_kind("follower"),
            "epigraphs": of_kind("epigraph"),
            "excesses": columns_of(excess.variables for excess in model.excesses),
            "exclusive": np.column_stack(sides),
            "injections": model.injections,
            "inverters": model.inverters,
            "published": model.published,
        }


def _joined(window: Window, groups: Sequence[tuple[Sized, Numbers]]) -> Floats:
    """Return a number for each member of each group, end to end."""
    parts = [np.zeros(0)]
    for members, numbers in groups:
        parts.append(np.empty(len(members)))
        parts[-1][:] = value_in(window, numbers)
    return np.concatenate(parts)


def _steps_of(members: int, steps: int) -> Ints:
    return np.full(members, -1) if members % steps else np.arange(members) % steps
