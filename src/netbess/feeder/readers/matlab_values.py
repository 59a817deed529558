"""MATLAB's arithmetic and indexing on matrices, as far as case files use them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[Any]  # always two axes; floats, or booleans from a comparison
Value = Matrix | str  # text and cell arrays are carried along, and never computed with

MAX_CELLS = 12_000_000

CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": 1, "false": 0}
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    name: getattr(np, name)
    for name in ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "log10", "abs")
}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


class Unreadable(Exception):
    """Why a statement can't be evaluated."""


def scalar(number: float) -> Matrix:
    return np.array([[number]], float)


def numeric(value: Value) -> Matrix:
    if isinstance(value, str):
        raise Unreadable("it computes with text")
    return value.astype(float, copy=False)


def operate(operator: str, left: Value, right: Value) -> Matrix:
    a, b = numeric(left), numeric(right)
    is_algebra = {"*": a.size != 1 and b.size != 1, "/": b.size != 1, "^": a.size != 1 or b.size != 1}
    if is_algebra.get(operator):
        raise Unreadable(
            f'"{operator}" between matrices is matrix algebra; for each cell write ".{operator}"'
        )
    if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
        raise Unreadable(f'the sizes on the two sides of "{operator}" differ')
    check_cells(math.prod(np.broadcast_shapes(a.shape, b.shape)))
    return _OPERATORS[operator.lstrip(".")](a, b)


def span(start: Value, step: Value, stop: Value) -> Matrix:
    first, stride, last = (_single(value) for value in (start, step, stop))
    count = max(0, math.floor((last - first) / stride + 1e-10) + 1) if stride else 0
    check_cells(count)
    return first + stride * np.arange(count, dtype=float)[None, :]


def call(name: str, arguments: list[Value]) -> Matrix:
    values = [numeric(argument) for argument in arguments]
    if name in _ELEMENTWISE and len(values) == 1:
        return _ELEMENTWISE[name](values[0])
    if name in ("zeros", "ones") and len(values) == 2:
        rows, columns = (max(0, int(_single(value))) for value in values)
        check_cells(rows * columns)
        return np.full((rows, columns), float(name == "ones"))
    if name == "size" and len(values) == 2 and _single(values[1]) in (1, 2):
        return scalar(values[0].shape[int(_single(values[1])) - 1])
    raise Unreadable(f'"{name}" is neither a variable that has been set nor a function that netbess knows')


def join_row(cells: list[Value]) -> Matrix:
    parts = [numeric(cell) for cell in cells if not isinstance(cell, np.ndarray) or cell.size]
    if len({len(part) for part in parts}) > 1:
        raise Unreadable("the parts of a row differ in height")
    check_cells(sum(part.size for part in parts))
    return np.hstack(parts) if parts else np.zeros((0, 0))


def select(matrix: Matrix, subscripts: list[Value]) -> Matrix:
    return matrix[_places(matrix, subscripts)]


def assign(matrix: Matrix, subscripts: list[Value], value: Value) -> Matrix:
    """Return the matrix with those cells set or, if the value is [], with those rows removed."""
    rows, columns = _places(matrix, subscripts)
    new, shape = numeric(value), np.broadcast_shapes(rows.shape, columns.shape)
    if not new.size and shape[1] == matrix.shape[1]:
        return np.delete(matrix, rows.ravel(), axis=0)
    is_vector = 1 in shape and 1 in new.shape and new.size == math.prod(shape)
    if new.size != 1 and new.shape != shape and not is_vector:
        raise Unreadable('the sizes on the two sides of "=" differ')
    changed = matrix.astype(float)
    changed[rows, columns] = new.reshape(shape) if is_vector else new
    return changed


def _places(matrix: Matrix, subscripts: list[Value]) -> tuple[Matrix, Matrix]:
    if len(subscripts) == 1 and 1 in matrix.shape:
        subscripts = [scalar(1), *subscripts] if len(matrix) == 1 else [*subscripts, scalar(1)]
    if len(subscripts) != 2:
        raise Unreadable("a matrix needs two subscripts, for rows and columns")
    rows, columns = map(_positions, subscripts, matrix.shape)
    check_cells(len(rows) * len(columns))
    return rows[:, None], columns[None, :]


def _positions(subscript: Value, length: int) -> Matrix:
    is_mask = isinstance(subscript, np.ndarray) and subscript.dtype == bool
    numbers = np.flatnonzero(subscript) + 1 if is_mask else numeric(subscript).ravel(order="F")
    if not ((numbers >= 1) & (numbers <= length) & (numbers % 1 == 0)).all():
        raise Unreadable(f"a subscript is not a whole number from 1 to {length}")
    return numbers.astype(np.intp) - 1


def _single(value: Value) -> float:
    matrix = numeric(value)
    if matrix.size != 1 or not abs(matrix.item()) < 1e15:
        raise Unreadable("a single finite number is needed")
    return float(matrix.item())


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise Unreadable(f"it makes a matrix of more than the limit of {MAX_CELLS:,} cells")
