"""The voltages that currents make in a feeder, alone or with its loads linearised, and sums of voltages."""

import math

import numpy as np

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.compiled.blocks import at_core, compiled, load, load_matrices, new_block, spread, unload
from netbess.feeder.compiled.lanes import WIDTH, all_between, conj, everywhere, get, larger, put, sqrt, square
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
    found, settled, count = np.empty_like(right), True, len(right)
    current, voltage = new_block(solve.port_count), new_block(solve.port_count)
    given, last, own = new_block(len(ports)), new_block(len(ports)), new_block(matrices[0].size)
    direct, mirrored, core = new_block(len(ports)), new_block(len(ports)), new_block(len(solve.core))
    for first in range(0, count, WIDTH):
        load(given, right, first, count)
        load_matrices(own, matrices, which, first, count)
        if rounds:
            load(direct, feedback[0], first, count)
            load(mirrored, feedback[1], first, count)
        for at in range(len(ports)):
            put(current, ports[at], get(given, at))
            put(last, at, 0j)
        allowed = everywhere(0.0)
        for number in range(rounds + 1):
            at_core(solve, own, current, core)
            spread(solve, core, current, voltage)
            change = everywhere(0.0)
            for at in range(len(ports)):
                now = get(voltage, ports[at])
                change = larger(square(now - get(last, at)), change)
                put(last, at, now)
                put(
                    current, ports[at], get(given, at) + get(direct, at) * now + get(mirrored, at) * conj(now)
                )
            if number == 0:
                allowed = tolerance**2 * change
            elif all_between(change, -1.0, allowed):
                break
            elif number == rounds:
                settled = False
        unload(last, found, first)
    return found, settled


@compiled
def feedback_at(voltage: Complexes, load_slope: Complexes, net_kva: Complexes) -> tuple[Complexes, Complexes]:
    """Return how the currents into the ports answer to dV and to its conjugate. All are (step, port)."""
    direct, mirrored = np.empty_like(voltage), np.empty_like(voltage)
    for step in range(len(voltage)):
        for port in range(voltage.shape[1]):
            own = voltage[step, port]
            per_pu = 1 / math.sqrt(own.real**2 + own.imag**2)
            slope, inverse = load_slope[step, port].conjugate() * (0.5 * per_pu), own * per_pu**2
            direct[step, port] = -slope
            mirrored[step, port] = -(slope * own + net_kva[step, port].conjugate() * inverse) * inverse
    return direct, mirrored


@compiled
def magnitudes(terms: Operations, count: int, voltage: Complexes) -> Floats:
    """Return the size (step, sum) of `count` sums of voltages (step, port). Each sum's terms are in a row."""
    targets, sources, factors = terms
    found, block, sizes = (
        np.empty((len(voltage), count)),
        new_block(voltage.shape[1]),
        np.zeros((count, WIDTH)),
    )
    for first in range(0, len(voltage), WIDTH):
        load(block, voltage, first, len(voltage))
        total = everywhere(0j)
        for at in range(len(factors)):
            total += factors[at] * get(block, sources[at])
            if at + 1 == len(factors) or targets[at + 1] != targets[at]:
                put(sizes, targets[at], sqrt(square(total)))
                total = everywhere(0j)
        own = found[first : first + WIDTH]
        for at in range(count):
            for lane in range(len(own)):
                own[lane, at] = sizes[at, lane]
    return found
