"""The load flow's iteration on currents, V = V₀ + Z·conj(S / V), which is quickest wherever it converges."""

import math

import numpy as np

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.compiled.blocks import BLOCK, at_core, compiled, load, spread, unload
from netbess.feeder.compiled.powers import TURN, curve_at, polynomial
from netbess.feeder.factors import Solve
from netbess.feeder.precision import CHATTER_PU, NEARLY_ZERO_PU, SANE_PU, TOLERANCE_PU
from netbess.feeder.terms import Terms


@compiled
def sweep(
    solve: Solve,
    source: tuple[Complexes, Ints, Complexes],
    terms: Terms,
    table: Floats,
    injection: tuple[Ints, Complexes],
    start: Complexes,
    watched: Ints,
    rounds: int,
) -> tuple[Complexes, Complexes]:
    """Return the voltages (step, port), and the kVA (step, 3) of the grid, the loads and the file's units.

    `source` has the core's matrices, each step's among them, and the voltages of the core's first nodes,
    which are the slack nodes. A step that doesn't converge, or leaves a sane voltage at a `watched` port,
    holds NaN. With no `rounds`, the powers are those at `start`.
    """
    matrices, which, slack_voltage = source
    count, every_port = len(table), np.arange(solve.port_count)
    found, sums = (
        np.empty((count * (rounds > 0), solve.port_count), np.complex128),
        np.empty((count, 3), np.complex128),
    )
    for first in range(0, count, BLOCK):
        rows = np.arange(first, min(first + BLOCK, count))
        width = len(rows)
        current, voltage = np.empty((solve.port_count, 2 * width)), np.empty((solve.port_count, 2 * width))
        load(voltage, start, rows % len(start))
        factors, injected = np.ascontiguousarray(table[first : first + width].T), injection[1][first:]
        last, powers = np.zeros((len(terms.ports) + len(injection[0]), 2 * width)), np.empty((2, 2 * width))
        changes, done = np.full((3, width), np.inf), np.zeros(width, np.bool_)  # the last three, in turn
        for number in range(rounds + 1):
            current[:], powers[:] = 0, 0
            change, former, earlier = (
                changes[number % 3],
                changes[(number + 2) % 3],
                changes[(number + 1) % 3],
            )
            change[:] = 0
            _add_terms(terms, factors, voltage, current, last, change, powers)
            _add_injections(injection[0], injected, voltage, current, last[len(terms.ports) :], change)
            core = at_core(solve, matrices, which[rows % len(which)], current)
            for k in range(width):
                chatters = change[k] < CHATTER_PU and abs(change[k] - earlier[k]) < 1e-3 * change[k]
                to_come = change[k] * (min(3 * change[k] / former[k], 1.0) if number > 2 else 1.0)
                done[k] = number > 0 and (done[k] or not to_come >= TOLERANCE_PU or chatters)
                grid_kva = 0j
                for at in range(len(slack_voltage)):
                    grid_kva += slack_voltage[at] * core[at, k].conjugate()
                    core[at, k] = slack_voltage[at]
                sums[first + k, 0] = grid_kva
                for kind in range(2):
                    sums[first + k, 1 + kind] = complex(powers[kind, k], powers[kind, width + k])
            if done.all() or number == rounds:
                break
            spread(solve, core, current, voltage)
        if rounds:
            _spoil(voltage, watched, done)
            unload(voltage, every_port, found, first)
    return found, sums


@compiled
def _add_terms(
    terms: Terms,
    factors: Floats,
    voltage: Floats,
    current: Floats,
    last: Floats,
    change: Floats,
    powers: Floats,
) -> None:
    """Take off the currents that the terms draw, sum their powers by kind, and note how far they moved."""
    width = np.uint64(len(change))
    first, ports, columns, kva = terms.first, terms.ports, terms.columns, terms.kva
    curves, smooth, series = terms.curves, terms.smooth, terms.series[0]
    scratch = np.empty((4, len(change)))
    vm_pu, factor, kw, kvar = scratch[0], scratch[1], scratch[2], scratch[3]
    for point in range(len(ports)):
        port, second, third = ports[point, 0], ports[point, 1], ports[point, 2]
        if second == port:
            for k in range(width):
                real, imag = voltage[port, k], voltage[port, width + k]
                change[k] = max(
                    change[k], max(abs(real - last[point, k]), abs(imag - last[point, width + k]))
                )
                last[point, k], last[point, width + k] = real, imag
        else:
            for k in range(width):
                j = width + k
                others = complex(voltage[second, k], voltage[second, j])
                others += TURN * complex(voltage[third, k], voltage[third, j])
                seen = (complex(voltage[port, k], voltage[port, j]) + TURN * others) / 3
                change[k] = max(change[k], abs(seen - complex(last[point, k], last[point, j])))
                last[point, k], last[point, j] = seen.real, seen.imag
        for k in range(width):
            vm_pu[k], kw[k], kvar[k] = math.sqrt(last[point, k] ** 2 + last[point, width + k] ** 2), 0.0, 0.0
        for term in range(first[point], first[point + 1]):
            per_pu, lowest, highest, outside = 1 / curves[term, 0], smooth[term, 0], smooth[term, 1], 0
            for k in range(width):
                v = vm_pu[k] * per_pu
                factor[k] = polynomial(series, term, v - 1)
                outside += (v <= lowest) | (v > highest)
            for k in range(width if outside else np.uint64(0)):
                v = vm_pu[k] * per_pu
                if v <= lowest or v > highest:
                    factor[k] = curve_at(curves[term], v, 0)
            of_kw, of_kvar, a, b = columns[term, 0], columns[term, 1], kva[term].real, kva[term].imag
            for k in range(width):
                kw[k] += factor[k] * factors[of_kw, k] * a
                kvar[k] += factor[k] * factors[of_kvar, k] * b
        kind = np.uint64(point >= terms.load_points)
        for k in range(width):
            real, imag = last[point, k], last[point, width + k]
            scale = 1 / (real**2 + imag**2)
            kw[k], kvar[k] = (kw[k] * real + kvar[k] * imag) * scale, (kw[k] * imag - kvar[k] * real) * scale
        for k in range(width):  # those two are now the current's parts
            real, imag = voltage[port, k], voltage[port, width + k]
            powers[kind, k] += real * kw[k] + imag * kvar[k]
            powers[kind, width + k] += imag * kw[k] - real * kvar[k]
        for k in range(width):
            current[port, k] -= kw[k]
            current[port, width + k] -= kvar[k]


@compiled
def _add_injections(
    ports: Ints, kva: Complexes, voltage: Floats, current: Floats, last: Floats, change: Floats
) -> None:
    width = len(change)
    for at, port in enumerate(ports):
        for k in range(width):
            j = width + k
            own = complex(voltage[port, k], voltage[port, j])
            change[k] = max(change[k], max(abs(own.real - last[at, k]), abs(own.imag - last[at, j])))
            last[at, k], last[at, j] = own.real, own.imag
            added = kva[k, at].conjugate() * own * (1 / (own.real**2 + own.imag**2))
            current[port, k] += added.real
            current[port, j] += added.imag


@compiled
def _spoil(voltage: Floats, watched: Ints, done: np.ndarray) -> None:
    """Put NaN into the steps that are not `done`, or not sane."""
    width = np.uint64(len(done))
    insane = np.zeros(len(done))
    for port in watched:
        for k in range(width):
            square = voltage[port, k] ** 2 + voltage[port, width + k] ** 2
            insane[k] += 1.0 - ((square > SANE_PU[0] ** 2) & (square < SANE_PU[1] ** 2))
    added = np.where(done & (insane == 0), NEARLY_ZERO_PU, np.nan)
    for port in range(len(voltage)):
        for k in range(width):
            voltage[port, k] += added[k]
