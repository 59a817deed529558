"""What loads and a file's own units draw at a voltage."""

import math

import numpy as np

from netbess.arrays import Complexes, Floats
from netbess.feeder.compiled.blocks import compiled, load, new_block, row_of, unload
from netbess.feeder.compiled.lanes import (
    WIDTH,
    Lanes,
    Phasors,
    all_between,
    conj,
    everywhere,
    get,
    larger,
    phasors,
    put,
    sqrt,
    square,
)
from netbess.feeder.load_curves import FADED, STEEPNESS
from netbess.feeder.terms import Terms

TURN = complex(-0.5, math.sqrt(0.75))  # a third of a circle


@compiled
def curve_at(curves: Floats, row: int, v: float, order: int) -> float:
    """Return the value of a row of `Curves.table` at v times its rated voltage, or that derivative by v."""
    collapsed, cutoff = curves[row, 4], curves[row, 8]
    if not (cutoff > 0 and collapsed < v < cutoff + FADED):
        return _uncut(curves, row, v, order)
    tanh = math.tanh(STEEPNESS * (v - cutoff))
    slope = STEEPNESS * (1 - tanh**2) / 2
    found = (1 + tanh) / 2 * _uncut(curves, row, v, order)
    if order > 0:
        found += order * slope * _uncut(curves, row, v, order - 1)
    if order > 1:
        found -= 2 * STEEPNESS * tanh * slope * _uncut(curves, row, v, order - 2)
    return found


@compiled
def _uncut(curves: Floats, row: int, v: float, order: int) -> float:
    exponent, highest, lowest, collapsed = curves[row, 1], curves[row, 2], curves[row, 3], curves[row, 4]
    linear, quadratic = curves[row, 6], curves[row, 7]
    if v <= collapsed:
        linear, quadratic = 0.0, 1.0
    elif v > highest:
        linear, quadratic = 0.0, curves[row, 5]
    elif v > lowest:
        scale = 1.0 if order == 0 else exponent if order == 1 else exponent * (exponent - 1)
        return scale * v ** (exponent - order) if scale else 0.0
    return (
        (linear + quadratic * v) * v
        if order == 0
        else linear + 2 * quadratic * v
        if order == 1
        else 2 * quadratic
    )


@compiled
def curves_at(curves: Floats, vm_pu: Floats, order: int) -> Floats:
    """Return each curve's value at its voltages (step, curve), or that derivative by them."""
    found = np.empty(vm_pu.shape)
    for step, at in np.ndindex(vm_pu.shape):
        rated_pu = curves[at, 0]
        found[step, at] = curve_at(curves, at, vm_pu[step, at] / rated_pu, order) / rated_pu**order
    return found


@compiled
def load_factors(factors: Floats, table: Floats, first: int) -> None:
    """Fill lanes, by column, with a table's steps from `first` on."""
    for lane in range(WIDTH):
        step = row_of(first, lane, len(table), len(table))
        for column in range(table.shape[1]):
            factors[column, lane] = table[step, column]


@compiled
def add_terms(
    terms: Terms,
    points: tuple[int, int],
    order: int,
    factors: Floats,
    voltage: Floats,
    blocks: tuple[Floats, Floats],
    change: Lanes,
) -> tuple[Phasors, Lanes]:
    """Take off the currents that a range of points draws, or those of that derivative by their voltage.

    The `blocks` are the ports' currents, and the voltages that the points last saw. Return their kVA in all,
    and `change` raised to the square of the farthest that one of those voltages has moved.
    """
    first, ports, columns, kva = terms.first, terms.ports, terms.columns, terms.kva
    curves, smooth, series, per_pu = terms.curves, terms.smooth, terms.series[order], terms.per_pu
    curve_of = terms.curve
    (current, last), total, scalars = blocks, everywhere(0j), np.empty((2, WIDTH))
    for point in range(np.uintp(points[0]), np.uintp(points[1])):
        port, second, third = ports[point, 0], ports[point, 1], ports[point, 2]
        seen = own = get(voltage, port)
        if second != port:
            seen = (own + TURN * (get(voltage, second) + TURN * get(voltage, third))) * (1 / 3)
        change = larger(square(seen - get(last, point)), change)
        put(last, point, seen)
        vm_pu, power = sqrt(square(seen)), everywhere(0j)
        for term in range(np.uintp(first[point]), np.uintp(first[point + np.uintp(1)])):
            v, curve = vm_pu * per_pu[term], curve_of[term]
            x = v - 1.0
            x2, factor = x * x, series[curve, 9] * x + series[curve, 8]
            for even in range(6, -1, -2):
                factor = factor * x2 + (series[curve, even + 1] * x + series[curve, even])
            if not all_between(v, smooth[curve, 0], smooth[curve, 1]):
                put(scalars, 0, factor)
                put(scalars, 1, v)
                for lane in range(WIDTH):
                    if not smooth[curve, 0] < scalars[1, lane] <= smooth[curve, 1]:
                        scalars[0, lane] = curve_at(curves, curve, scalars[1, lane], order)
                factor = get(scalars, 0)
            for _ in range(order):
                factor *= per_pu[term]
            kw, kvar = get(factors, columns[term, 0]), get(factors, columns[term, 1])
            power += factor * phasors(kw * kva[term].real, kvar * kva[term].imag)
        taken = conj(power) * seen / square(seen)
        put(current, port, get(current, port) - taken)
        total += own * conj(taken)
    return total, change


@compiled
def drawn(terms: Terms, points: tuple[int, int], table: Floats, voltage: Complexes, order: int) -> Complexes:
    """Return what a range of points draws (step, port), or that derivative by the voltage's magnitude."""
    found, factors = np.empty_like(voltage), np.empty((table.shape[1], WIDTH))
    block, current, last = (
        new_block(voltage.shape[1]),
        new_block(voltage.shape[1]),
        new_block(len(terms.ports)),
    )
    for first in range(0, len(voltage), WIDTH):
        load(block, voltage, first, len(voltage))
        load_factors(factors, table, first)
        add_terms(terms, points, order, factors, block, (current, last), everywhere(0.0))
        for port in range(len(block)):
            put(block, port, 0.0 - get(block, port) * conj(get(current, port)))
            put(current, port, 0j)
        unload(block, found, first)
    return found
