"""Pyomo's expressions as sparse matrices, into which a window's numbers are put."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import EqualityExpression, MonomialTermExpression, RangedExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from netbess.arrays import Floats, Ints
from netbess.dispatch.formulation.model import Expression

_NUMBERS = (float, int)


class Rows(NamedTuple):
    """lower ≤ matrix·x ≤ upper"""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats


class Symbols:
    """A model's variables, numbered as columns, and after them its given numbers and the number 1."""

    def __init__(self, variables: Sequence[Any], given: Sequence[Any]) -> None:
        self.columns, self.one = len(variables), len(variables) + len(given)
        self.place = {id(symbol): place for place, symbol in enumerate((*variables, *given))}


class Linear:
    """Expressions, each `less` another, as matrix·x + constant. Both are linear in the given numbers."""

    def __init__(
        self, expressions: Sequence[Expression], symbols: Symbols, less: Sequence[Expression] = ()
    ) -> None:
        count, width = len(expressions), symbols.columns
        (rows, places, others), factors = _terms([*expressions, *less], symbols)
        rows, factors = np.where(rows < count, rows, rows - count), np.where(rows < count, factors, -factors)
        columns, given = np.minimum(places, others), np.maximum(places, others) - width
        if (wrong := (given < 0) | ((columns >= width) & (others != symbols.one))).any():
            raise ValueError(f"{expressions[rows[wrong][0]]}: only a number may multiply a variable")

        alone = columns >= width
        self._in_constant = rows[alone], columns[alone] - width, factors[alone]
        cells, entries = np.unique((rows * width + columns)[~alone], return_inverse=True)
        self._in_entries = entries, given[~alone], factors[~alone]
        self._shape, self.has_variables = (count, width), bool(len(cells))
        self._columns = (cells % max(width, 1)).astype(np.int32)
        self._starts = np.searchsorted(cells, np.arange(count + 1) * width).astype(np.int32)
        self._last: tuple[Floats, sparse.csr_array] | None = None

    def constant(self, given: Floats) -> Floats:
        rows, which, factors = self._in_constant
        return np.bincount(rows, factors * np.append(given, 1)[which], self._shape[0]).astype(float)

    def matrix(self, given: Floats) -> sparse.csr_array:
        """It is the same object as the last time, unless an entry differs."""
        entries, which, factors = self._in_entries
        values, last = np.bincount(entries, factors * np.append(given, 1)[which]), self._last
        if last is not None and np.array_equal(values, last[0]):
            return last[1]
        matrix = sparse.csr_array((values, self._columns, self._starts), self._shape, float, copy=True)
        matrix.eliminate_zeros()
        self._last = values, matrix
        return matrix


def _terms(expressions: Sequence[Expression], symbols: Symbols) -> tuple[Ints, Floats]:
    """Return each term's expression and the places of its two symbols, as (3, term), and its factor."""
    place, one = symbols.place, symbols.one
    found: list[int] = []
    factors: list[float] = []
    for row, expression in enumerate(expressions):
        if isinstance(expression, _NUMBERS):
            constant = expression
        elif id(expression) in place or isinstance(expression, MonomialTermExpression):  # spares Pyomo's walk
            factor, symbol = (1, expression) if id(expression) in place else expression.args
            found += row, place[id(symbol)], one
            factors.append(factor)
            continue
        else:
            terms = generate_standard_repn(expression)
            if terms.nonlinear_expr is not None:
                raise ValueError(f"{expression}: only a number may multiply a variable")
            constant = terms.constant
            for symbol in terms.linear_vars:
                found += row, place[id(symbol)], one
            for first, second in terms.quadratic_vars:
                found += row, place[id(first)], place[id(second)]
            factors += terms.linear_coefs
            factors += terms.quadratic_coefs
        if constant:
            found += row, one, one
            factors.append(constant)
    return np.array(found, np.intp).reshape(-1, 3).T, np.array(factors, float)


class Constraints:
    """Pyomo's constraints, as `Rows` for any given numbers."""

    def __init__(self, constraints: Sequence[Any], symbols: Symbols) -> None:
        parts = [_parts(row.expr) for row in constraints]
        lows, lefts, rights, highs = zip(*parts, strict=True) if parts else [()] * 4
        self._bodies, self._ends = Linear(lefts, symbols, less=rights), Linear(lows + highs, symbols)
        if self._ends.has_variables:
            raise ValueError("the ends of a range must be numbers")

    def rows(self, given: Floats) -> Rows:
        lower, upper = self._ends.constant(given).reshape(2, -1) - self._bodies.constant(given)
        return Rows(self._bodies.matrix(given), lower, upper)


def _parts(relation: Expression) -> tuple[Expression, Expression, Expression, Expression]:
    """Return it as low ≤ left − right ≤ high. The sides compile far quicker than their difference."""
    if isinstance(relation, RangedExpression):
        low, body, high = relation.args
        return -np.inf if low is None else low, body, 0, np.inf if high is None else high
    left, right = relation.args
    if isinstance(relation, EqualityExpression):
        return 0, left, right, 0
    return (left, right, 0, np.inf) if isinstance(left, _NUMBERS) else (-np.inf, left, right, 0)
