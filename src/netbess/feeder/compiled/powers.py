"""What loads and a file's own units draw at a voltage."""

import math

import numpy as np

from netbess.arrays import Complexes, Floats
from netbess.feeder.compiled.blocks import compiled
from netbess.feeder.load_curves import FADED, STEEPNESS
from netbess.feeder.terms import Terms

TURN = complex(-0.5, math.sqrt(0.75))  # a third of a circle


@compiled
def curve_at(curve: Floats, v: float, order: int) -> float:
    """Return the value of a row of `Curves.table` at v times its rated voltage, or that derivative by v."""
    collapsed, cutoff = curve[4], curve[8]
    if not (cutoff > 0 and collapsed < v < cutoff + FADED):
        return _uncut(curve, v, order)
    tanh = math.tanh(STEEPNESS * (v - cutoff))
    slope = STEEPNESS * (1 - tanh**2) / 2
    found = (1 + tanh) / 2 * _uncut(curve, v, order)
    if order > 0:
        found += order * slope * _uncut(curve, v, order - 1)
    if order > 1:
        found -= 2 * STEEPNESS * tanh * slope * _uncut(curve, v, 0)
    return found


@compiled
def _uncut(curve: Floats, v: float, order: int) -> float:
    exponent, highest, lowest, collapsed = curve[1], curve[2], curve[3], curve[4]
    linear, square = curve[6], curve[7]
    if v <= collapsed:
        linear, square = 0.0, 1.0
    elif v > highest:
        linear, square = 0.0, curve[5]
    elif v > lowest:
        scale = 1.0 if order == 0 else exponent if order == 1 else exponent * (exponent - 1)
        return scale * v ** (exponent - order) if scale else 0.0
    return (linear + square * v) * v if order == 0 else linear + 2 * square * v if order == 1 else 2 * square


@compiled
def curves_at(curves: Floats, vm_pu: Floats, order: int) -> Floats:
    """Return each curve's value at its voltages (step, curve), or that derivative by them."""
    found = np.empty(vm_pu.shape)
    for step, at in np.ndindex(vm_pu.shape):
        rated_pu = curves[at, 0]
        found[step, at] = curve_at(curves[at], vm_pu[step, at] / rated_pu, order) / rated_pu**order
    return found


@compiled
def polynomial(series: Floats, term: int, x: float) -> float:
    """Return a term's curve near its rated voltage, from which it is x away."""
    found = 0.0
    for power in range(9, -1, -1):
        found = found * x + series[term, power]
    return found


@compiled
def drawn(terms: Terms, points: tuple[int, int], table: Floats, voltage: Complexes, order: int) -> Complexes:
    """Return what a range of points draws (step, port), or that derivative by the voltage's magnitude."""
    found = np.zeros(voltage.shape, np.complex128)
    first, ports, columns, kva = terms.first, terms.ports, terms.columns, terms.kva
    curves, smooth, series = terms.curves, terms.smooth, terms.series[order]
    for step in range(len(voltage)):
        for point in range(points[0], points[1]):
            port, second, third = ports[point, 0], ports[point, 1], ports[point, 2]
            seen = own = voltage[step, port]
            if second != port:
                seen = (own + TURN * (voltage[step, second] + TURN * voltage[step, third])) / 3
            vm_pu, total = math.sqrt(seen.real**2 + seen.imag**2), 0j
            for term in range(first[point], first[point + 1]):
                per_pu = 1 / curves[term, 0]
                v = vm_pu * per_pu
                if smooth[term, 0] < v <= smooth[term, 1]:
                    factor = polynomial(series, term, v - 1)
                else:
                    factor = curve_at(curves[term], v, order)
                factor *= 1.0 if order == 0 else per_pu if order == 1 else per_pu**2
                kw, kvar = table[step, columns[term, 0]], table[step, columns[term, 1]]
                total += complex(factor * kw * kva[term].real, factor * kvar * kva[term].imag)
            found[step, port] += total * (own / seen) if second != port else total
    return found
