"""Numbers for numba that hold the same quantity in eight steps, so that one instruction works on all eight.

`Lanes` are real and `Phasors` are complex. Both take +, - and * with each other and with plain numbers, and /
by what is real. An array (row, 8) holds lanes, and an array (row, 2, 8) holds phasors. Loops over the steps
would need no such types, but are slow on few steps, and leave in memory what these keep in registers.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

Lanes: TypeAlias = Any
Phasors: TypeAlias = Any
_Parts = list[Any]  # LLVM's vectors: the real part, and the imaginary one if there is any

intrinsic: Callable[..., Any] = extending.intrinsic  # its functions are called without their first argument

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FUSED = ("contract",)


class _Steps(types.Type):
    def __init__(self, parts: int) -> None:
        self.parts = parts
        super().__init__(f"netbess.steps{parts}")


@extending.register_model(_Steps)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Steps) -> None:
        super().__init__(manager, kind, ir.ArrayType(_VECTOR, kind.parts))


def _part_count(*kinds: Any) -> int:
    return max(one.parts if isinstance(one, _Steps) else 1 + isinstance(one, types.Complex) for one in kinds)


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> _Parts:
    """A plain number is the same in every step."""
    if not isinstance(kind, _Steps | types.Complex):
        parts = [context.cast(builder, value, kind, types.float64)]
    else:
        parts = [builder.extract_value(value, at) for at in range(_part_count(kind))]
    if isinstance(kind, _Steps):
        return parts
    first, blank = ir.Constant(ir.VectorType(cgutils.int32_t, WIDTH), None), ir.Constant(_VECTOR, None)
    return [
        builder.shuffle_vector(builder.insert_element(blank, one, cgutils.int32_t(0)), blank, first)
        for one in parts
    ]


def _lowered(emit: Callable[..., _Parts]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = (_unpack(context, builder, *each) for each in zip(signature.args, values, strict=True))
        return cgutils.pack_array(builder, emit(builder, *operands))

    return lower


def _add(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    return [
        *(builder.fadd(x, y, flags=_FUSED) for x, y in zip(a, b, strict=False)),
        *a[len(b) :],
        *b[len(a) :],
    ]


def _subtract(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    return _add(builder, a, [builder.fneg(part) for part in b])


def _multiply(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    products = [builder.fmul(x, y, flags=_FUSED) for x in a for y in b]
    if len(products) < 4:
        return products
    return _add(builder, products[:2], [builder.fneg(products[3]), products[2]])


def _divide(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    return _multiply(builder, a, [builder.fdiv(ir.Constant(_VECTOR, [1.0] * WIDTH), *b)])


def _register(operation: Any, emit: Callable[..., _Parts]) -> None:
    def kind_of(a: Any, b: Any) -> _Steps | None:
        return _Steps(_part_count(a, b)) if isinstance(a, _Steps) or isinstance(b, _Steps) else None

    extending.type_callable(operation)(lambda _: kind_of)
    for kinds in ((_Steps, _Steps), (_Steps, types.Number), (types.Number, _Steps)):
        extending.lower_builtin(operation, *kinds)(_lowered(emit))


for _name, _emit in (("add", _add), ("sub", _subtract), ("mul", _multiply), ("truediv", _divide)):
    _register(getattr(operator, _name), _emit)
    _register(getattr(operator, f"i{_name}"), _emit)


@intrinsic
def everywhere(_: Any, number: Any) -> Any:
    """Return a plain number in every step."""
    return _Steps(_part_count(number))(number), _lowered(lambda _, parts: parts)


@intrinsic
def phasors(_: Any, real: Lanes, imag: Lanes) -> Phasors:
    return _Steps(2)(real, imag), _lowered(lambda _, a, b: a + b)


@intrinsic
def conj(_: Any, value: Phasors) -> Phasors:
    return value(value), _lowered(lambda builder, parts: [parts[0], builder.fneg(parts[1])])


@intrinsic
def square(_: Any, value: Phasors) -> Lanes:
    """Return the square of the magnitude."""

    def emit(builder: Any, parts: _Parts) -> _Parts:
        return _add(builder, *(_multiply(builder, [part], [part]) for part in parts))

    return _Steps(1)(value), _lowered(emit)


@intrinsic
def sqrt(_: Any, value: Lanes) -> Lanes:
    def emit(builder: Any, parts: _Parts) -> _Parts:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return [
            builder.call(
                cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64"), parts
            )
        ]

    return value(value), _lowered(emit)


@intrinsic
def larger(_: Any, new: Lanes, old: Lanes) -> Lanes:
    """Return the larger in each step, or `old` if either is NaN."""
    return _Steps(1)(new, old), _lowered(lambda at, a, b: [at.select(at.fcmp_ordered(">", *a, *b), *a, *b)])


@intrinsic
def all_between(_: Any, value: Lanes, above: Any, up_to: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (x,), (low,), (high,) = (
            _unpack(context, builder, *each) for each in zip(signature.args, values, strict=True)
        )
        inside = builder.and_(builder.fcmp_ordered(">", x, low), builder.fcmp_ordered("<=", x, high))
        return builder.icmp_signed("==", builder.bitcast(inside, ir.IntType(WIDTH)), ir.IntType(WIDTH)(-1))

    return types.boolean(value, above, up_to), lower


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    array, kind = signature.args[:2]
    data = builder.bitcast(context.make_array(array)(context, builder, values[0]).data, _VECTOR.as_pointer())
    row, parts = context.cast(builder, values[1], kind, types.intp), array.ndim - 1
    first = builder.mul(row, row.type(parts))
    return [builder.gep(data, [builder.add(first, row.type(part))]) for part in range(parts)]


@intrinsic
def get(_: Any, array: Any, row: Any) -> Any:
    """Return a row of a contiguous array."""

    def lower(context: Any, builder: Any, *call: Any) -> Any:
        return cgutils.pack_array(
            builder, [builder.load(at, align=8) for at in _addresses(context, builder, *call)]
        )

    return (_Steps(array.ndim - 1)(array, row), lower) if array.layout == "C" else None


@intrinsic
def put(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Write a row of a contiguous array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        parts = _unpack(context, builder, signature.args[2], values[2])
        for at, part in zip(_addresses(context, builder, signature, values), parts, strict=True):
            builder.store(part, at, align=8)

    return (types.none(array, row, value), lower) if array.layout == "C" else None
