"""Pyomo's expressions as sparse matrices, into which a window's numbers are put."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import EqualityExpression, MonomialTermExpression, RangedExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from netbess.arrays import Floats, Ints
from netbess.dispatch.formulation.model import Expression

_NUMBERS = (float, int)
_NONE = -1  # the variable, or the given number, of a term that has none
_NOT_LINEAR = "a product must be of one variable and at most one given number"


class Rows(NamedTuple):
    """lower ≤ matrix·x ≤ upper"""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats


class Symbols:
    """A model's variables and its given numbers, each kind numbered from 0."""

    def __init__(self, variables: Sequence[Any], given: Sequence[Any]) -> None:
        self.width = len(variables)
        self._place = {id(symbol): place for place, symbol in enumerate((*variables, *given))}

    def terms(self, expressions: Sequence[Expression]) -> "Terms":
        place = self._place
        found: list[int] = []  # for each term: its expression, and the places of its two symbols
        factors: list[float] = []
        for row, expression in enumerate(expressions):
            if isinstance(expression, _NUMBERS):
                constant = expression
            elif id(expression) in place or isinstance(expression, MonomialTermExpression):
                factor, symbol = (1, expression) if id(expression) in place else expression.args
                found += row, place[id(symbol)], _NONE  # half of all, which Pyomo takes far longer over
                factors.append(factor)
                continue
            else:
                parts = generate_standard_repn(expression)
                if parts.nonlinear_expr is not None:
                    raise ValueError(f"{expression}: {_NOT_LINEAR}")
                for symbol in parts.linear_vars:
                    found += row, place[id(symbol)], _NONE
                for one, other in parts.quadratic_vars:
                    found += row, place[id(one)], place[id(other)]
                factors += *parts.linear_coefs, *parts.quadratic_coefs
                constant = parts.constant
            if constant:
                found += row, _NONE, _NONE
                factors.append(constant)

        table = np.array(found, np.intp).reshape(-1, 3).T
        rows, places, is_given = table[0], table[1:], table[1:] >= self.width
        if (wrong := (places[1] != _NONE) & (is_given[0] == is_given[1])).any():
            raise ValueError(f"{expressions[rows[wrong][0]]}: {_NOT_LINEAR}")
        columns = np.where(is_given, _NONE, places).max(axis=0)
        given = np.where(is_given, places - self.width, _NONE).max(axis=0)
        return Terms(len(expressions), rows, columns, given, np.array(factors, float))


@dataclass(frozen=True, eq=False)
class Terms:
    """So many expressions. A term is a factor, times a variable and a given number, where it has them."""

    count: int
    rows: Ints  # these four are by term
    columns: Ints
    given: Ints
    factors: Floats

    def then(self, other: "Terms") -> "Terms":
        """Return these expressions, and after them the others."""
        return self._with(other, other.rows + self.count, other.factors, self.count + other.count)

    def __sub__(self, other: "Terms") -> "Terms":
        return self._with(other, other.rows, -other.factors, self.count)

    def _with(self, other: "Terms", rows: Ints, factors: Floats, count: int) -> "Terms":
        own, more = (self.rows, self.columns, self.given), (rows, other.columns, other.given)
        rows, columns, given = map(np.append, own, more)
        return Terms(count, rows, columns, given, np.append(self.factors, factors))


class _Sums(NamedTuple):
    """Some terms' factors, times their given numbers, added up in so many places."""

    size: int
    places: Ints
    given: Ints
    factors: Floats

    def at(self, given: Floats) -> Floats:
        values = self.factors * np.append(given, 1)[self.given]  # the last is for `_NONE`
        return np.asarray(np.bincount(self.places, values, self.size), float)


class Linear:
    """Expressions as matrix·x + constant, for any given numbers."""

    def __init__(self, terms: Terms, width: int) -> None:
        self.terms, self._shape = terms, (terms.count, width)
        alone = terms.columns == _NONE
        self.constant = _Sums(terms.count, terms.rows[alone], terms.given[alone], terms.factors[alone]).at
        cells, entries = np.unique((terms.rows * width + terms.columns)[~alone], return_inverse=True)
        self._entries = _Sums(len(cells), entries, terms.given[~alone], terms.factors[~alone])
        self._columns = (cells % max(width, 1)).astype(np.int32)
        self._starts = np.searchsorted(cells, np.arange(terms.count + 1) * width).astype(np.int32)
        self._last: tuple[Floats, sparse.csr_array] | None = None

    def matrix(self, given: Floats) -> sparse.csr_array:
        """It is the same object as the last time, unless an entry differs."""
        values, last = self._entries.at(given), self._last
        if last is not None and np.array_equal(values, last[0]):
            return last[1]
        matrix = sparse.csr_array((values, self._columns, self._starts), self._shape, float, copy=True)
        matrix.eliminate_zeros()
        self._last = values, matrix
        return matrix


class Constraints:
    """Pyomo's constraints, after some `earlier` ones, as `Rows` for any given numbers."""

    def __init__(self, constraints: Sequence[Any], symbols: Symbols, earlier: "Constraints | None") -> None:
        parts = [_parts(row.expr) for row in constraints]
        low, left, right, high = (symbols.terms([part[side] for part in parts]) for side in range(4))
        if any((end.columns != _NONE).any() for end in (low, high)):
            raise ValueError("the ends of a range must be numbers")
        terms = [low, left - right, high]
        if earlier:
            terms = [before.terms.then(own) for before, own in zip(earlier._parts, terms, strict=True)]
        self._parts: list[Linear] = [Linear(each, symbols.width) for each in terms]

    def rows(self, given: Floats) -> Rows:
        low, constant, high = (part.constant(given) for part in self._parts)
        return Rows(self._parts[1].matrix(given), low - constant, high - constant)


def _parts(relation: Expression) -> tuple[Expression, Expression, Expression, Expression]:
    """Return it as low ≤ left − right ≤ high. The sides compile far quicker than their difference."""
    if isinstance(relation, RangedExpression):
        low, body, high = relation.args
        return -np.inf if low is None else low, body, 0, np.inf if high is None else high
    left, right = relation.args
    if isinstance(relation, EqualityExpression):
        return 0, left, right, 0
    return (left, right, 0, np.inf) if isinstance(left, _NUMBERS) else (-np.inf, left, right, 0)
