"""Pyomo's expressions as sparse matrices, into which a window's numbers are put."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import RangedExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from netbess.arrays import Floats
from netbess.dispatch.formulation.model import Expression


class Rows(NamedTuple):
    """lower ≤ matrix·x ≤ upper"""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats


class Symbols:
    """A model's variables, numbered as columns, and after them its given numbers."""

    def __init__(self, variables: Sequence[Any], given: Sequence[Any]) -> None:
        self.columns = len(variables)
        self.place = {id(symbol): place for place, symbol in enumerate((*variables, *given))}


class Linear:
    """Expressions as matrix·x + constant. Both of those are linear in the given numbers."""

    def __init__(self, expressions: Sequence[Expression], symbols: Symbols) -> None:
        place, width = symbols.place, symbols.columns
        constants, counts, places, factors, products, product_factors = [], [], [], [], [], []
        for row, expression in enumerate(expressions):
            if isinstance(expression, float | int):
                constants.append(expression)
                counts.append(0)
                continue
            terms = generate_standard_repn(expression)
            if terms.nonlinear_expr is not None:
                raise ValueError(f"{expression} is not linear")
            constants.append(terms.constant)
            counts.append(len(terms.linear_vars))
            places += [place[id(symbol)] for symbol in terms.linear_vars]
            factors += terms.linear_coefs
            if terms.quadratic_vars:
                products += [(row, place[id(one)], place[id(other)]) for one, other in terms.quadratic_vars]
                product_factors += terms.quadratic_coefs

        rows, at, by = np.repeat(np.arange(len(counts)), counts), np.array(places, np.intp), np.array(factors)
        plain = at < width
        self._constant = np.array(constants, float)
        self._in_constant = rows[~plain], at[~plain] - width, by[~plain]

        product_rows, *pairs = np.array(products, np.intp).reshape(-1, 3).T
        columns, given = np.sort(pairs, axis=0)
        if (wrong := (columns >= width) | (given < width)).any():
            raise ValueError(
                f"{expressions[product_rows[wrong][0]]} may only multiply a variable by a number"
            )
        cells = np.concatenate([rows[plain] * width + at[plain], product_rows * width + columns])
        cells, entries = np.unique(cells, return_inverse=True)
        self._shape, self.has_variables = (len(counts), width), bool(len(cells))
        self._columns = (cells % max(width, 1)).astype(np.int32)
        self._starts = np.searchsorted(cells, np.arange(len(counts) + 1) * width).astype(np.int32)
        self._entries = np.bincount(entries[: plain.sum()], by[plain], len(cells))
        self._in_entries = entries[plain.sum() :], given - width, np.array(product_factors)
        self._last: tuple[Floats, sparse.csr_array] | None = None

    def constant(self, given: Floats) -> Floats:
        rows, which, factors = self._in_constant
        return self._constant + np.bincount(rows, factors * given[which], len(self._constant))

    def matrix(self, given: Floats) -> sparse.csr_array:
        """It is the same object as the last time, unless an entry differs."""
        entries, which, factors = self._in_entries
        numbers, last = given[which], self._last
        if last is not None and np.array_equal(numbers, last[0]):
            return last[1]
        values = self._entries + np.bincount(entries, factors * numbers, len(self._entries))
        matrix = sparse.csr_array((values, self._columns, self._starts), self._shape, float, copy=True)
        matrix.eliminate_zeros()
        self._last = numbers, matrix
        return matrix


class Constraints:
    """Pyomo's constraints, as `Rows` for any given numbers."""

    def __init__(self, constraints: Sequence[Any], symbols: Symbols) -> None:
        parts = [
            row.expr.args if isinstance(row.expr, RangedExpression) else row.to_bounded_expression()
            for row in constraints
        ]
        self._bodies = Linear([body for _, body, _ in parts], symbols)
        lows = [-np.inf if low is None else low for low, _, _ in parts]
        self._ends = Linear(lows + [np.inf if high is None else high for _, _, high in parts], symbols)
        if self._ends.has_variables:
            raise ValueError("the ends of a range must be numbers")

    def rows(self, given: Floats) -> Rows:
        lower, upper = self._ends.constant(given).reshape(2, -1) - self._bodies.constant(given)
        return Rows(self._bodies.matrix(given), lower, upper)
