"""The voltages that currents make in a feeder, alone or with its loads linearised, and sums of voltages."""

import math

import numpy as np

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.compiled.blocks import BLOCK, at_core, compiled, load, spread, unload
from netbess.feeder.factors import Operations, Solve


@compiled
def solve_linear(
    solve: Solve,
    matrices: Complexes,
    which: Ints,
    ports: Ints,
    right: Complexes,
    feedback: tuple[Complexes, Complexes],
    tolerance: float,
    rounds: int,
) -> tuple[Complexes, bool]:
    """Iterate V = Z·(right + direct·V + mirrored·conj(V)) at these ports. Return V, and whether it settled.

    The rows of `right` go round the steps of `which` and of `feedback`, which is (direct, mirrored) and is
    not read in 0 `rounds`. The tolerance is on the last change, as a share of the first answer.
    """
    found, settled = np.empty_like(right), True
    for first in range(0, len(right), BLOCK):
        rows = np.arange(first, min(first + BLOCK, len(right)))
        width = np.uint64(len(rows))
        current = np.zeros((solve.port_count, 2 * len(rows)))
        voltage = np.empty_like(current)
        given, last = (
            np.empty((len(ports), 2 * len(rows))),
            np.zeros((len(ports) * (rounds > 0), 2 * len(rows))),
        )
        direct, mirrored = np.empty_like(last), np.empty_like(last)
        load(given, right, rows)
        if rounds:
            load(direct, feedback[0], rows % len(feedback[0]))
            load(mirrored, feedback[1], rows % len(feedback[1]))
        for at in range(len(ports)):
            for k in range(2 * len(rows)):
                current[ports[at], k] = given[at, k]
        allowed, change = np.zeros(len(rows)), np.zeros(len(rows))
        for number in range(rounds + 1):
            spread(solve, at_core(solve, matrices, which[rows % len(which)], current), current, voltage)
            current[:], change[:] = 0, 0
            for at in range(len(last)):
                port = ports[at]
                for k in range(width):
                    j = width + k
                    real, imag = voltage[port, k], voltage[port, j]
                    change[k] = max(change[k], max(abs(real - last[at, k]), abs(imag - last[at, j])))
                    last[at, k], last[at, j] = real, imag
                for k in range(width):
                    j = width + k
                    real, imag = last[at, k], last[at, j]
                    a, b, c, d = direct[at, k], direct[at, j], mirrored[at, k], mirrored[at, j]
                    current[port, k] = given[at, k] + (a + c) * real + (d - b) * imag
                    current[port, j] = given[at, j] + (b + d) * real + (a - c) * imag
            if number == 0:
                allowed = tolerance * change
            elif (change <= allowed).all():
                break
            elif number == rounds:
                settled = False
        unload(voltage, ports, found, first)
    return found, settled


@compiled
def magnitudes(terms: Operations, count: int, voltage: Complexes) -> Floats:
    """Return the size (step, sum) of `count` sums of voltages (step, port). Each sum's terms are in a row."""
    targets, sources, factors = terms
    found = np.zeros((len(voltage), count))
    for first in range(0, len(voltage), BLOCK):
        rows = np.arange(first, min(first + BLOCK, len(voltage)))
        width = np.uint64(len(rows))
        block, total = np.empty((voltage.shape[1], 2 * len(rows))), np.zeros(2 * len(rows))
        load(block, voltage, rows)
        for at in range(len(factors)):
            target, source, a, b = targets[at], sources[at], factors[at].real, factors[at].imag
            for k in range(width):
                real, imag = block[source, k], block[source, width + k]
                total[k] += a * real - b * imag
                total[width + k] += a * imag + b * real
            if at + 1 == len(factors) or targets[at + 1] != target:
                for k in range(width):
                    total[k], total[width + k] = math.sqrt(total[k] ** 2 + total[width + k] ** 2), 0.0
                for k in range(width):
                    found[np.uint64(first) + k, target], total[k] = total[k], 0.0
    return found
