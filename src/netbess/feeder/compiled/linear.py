"""The voltages that currents make in a feeder, alone or with its loads linearised."""

import numpy as np

from netbess.arrays import Complexes, Ints
from netbess.feeder.compiled.blocks import BLOCK, at_core, compiled, load, spread, unload
from netbess.feeder.factors import Solve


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
