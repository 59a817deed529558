"""The load flow's iteration on currents, V = V₀ + Z·conj(S / V), which is quickest wherever it converges."""

import numpy as np

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.compiled.blocks import at_core, compiled, load, load_matrices, new_block, spread, unload
from netbess.feeder.compiled.lanes import WIDTH, Lanes, conj, everywhere, get, larger, put, sqrt, square
from netbess.feeder.compiled.powers import add_terms, load_factors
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
    (matrices, which, slack_voltage), (ports, kva), count = source, injection, len(table)
    found, sums = (
        np.empty((count * (rounds > 0), solve.port_count), np.complex128),
        np.empty((count, 3), np.complex128),
    )
    current, voltage, powers = new_block(solve.port_count), new_block(solve.port_count), new_block(3)
    seen, injected, injected_at = new_block(len(terms.ports)), new_block(len(ports)), new_block(len(ports))
    own, core, factors = (
        new_block(matrices[0].size),
        new_block(len(solve.core)),
        np.empty((table.shape[1], WIDTH)),
    )
    changes, done, edges = (
        np.empty((3, WIDTH)),
        np.empty(WIDTH, np.bool_),
        (0, terms.load_points, len(terms.ports)),
    )
    for first in range(0, count, WIDTH):
        load(voltage, start, first, count)
        load(injected, kva, first, count)
        load_matrices(own, matrices, which, first, count)
        load_factors(factors, table, first)
        for port in range(len(current)):
            put(current, port, 0j)
        for number in range(rounds + 1):
            change = _add_injections(ports, injected, voltage, current, injected_at)
            for kind in range(2):
                points = edges[kind], edges[kind + 1]
                power, change = add_terms(terms, points, 0, factors, voltage, (current, seen), change)
                put(powers, 1 + kind, power)
            at_core(solve, own, current, core)
            grid_kva = everywhere(0j)
            for at in range(len(slack_voltage)):
                grid_kva += slack_voltage[at] * conj(get(core, at))
                put(core, at, slack_voltage[at])
            put(powers, 0, grid_kva)
            put(changes, number % 3, sqrt(change))
            if _all_done(done, changes, number) or number == rounds:
                break
            spread(solve, core, current, voltage)
        unload(powers, sums, first)
        if rounds:
            _spoil(voltage, watched, done)
            unload(voltage, found, first)
    return found, sums


@compiled
def _add_injections(ports: Ints, kva: Floats, voltage: Floats, current: Floats, last: Floats) -> Lanes:
    """Add the currents of constant powers. Return the square of their voltages' farthest move."""
    change = everywhere(0.0)
    for at in range(len(ports)):
        own = get(voltage, ports[at])
        change = larger(square(own - get(last, at)), change)
        put(last, at, own)
        put(current, ports[at], get(current, ports[at]) + conj(get(kva, at)) * own / square(own))
    return change


@compiled
def _all_done(done: np.ndarray, changes: Floats, number: int) -> bool:
    """Mark the steps that are done after that round. `changes` has the last three rounds', in turn."""
    every = True
    for lane in range(WIDTH):
        change, earlier = changes[number % 3, lane], changes[(number + 1) % 3, lane]
        to_come, chatters = change, False
        if number > 2:
            to_come *= min(3 * change / changes[(number + 2) % 3, lane], 1.0)
            chatters = change < CHATTER_PU and abs(change - earlier) < 1e-3 * change
        done[lane] = number > 0 and (done[lane] or not to_come >= TOLERANCE_PU or chatters)
        every &= done[lane]
    return every


@compiled
def _spoil(voltage: Floats, watched: Ints, done: np.ndarray) -> None:
    """Put NaN into the steps that are not `done`, or not sane."""
    total, farthest = everywhere(0.0), everywhere(0.0)
    middle, reach = (SANE_PU[1] ** 2 + SANE_PU[0] ** 2) / 2, (SANE_PU[1] ** 2 - SANE_PU[0] ** 2) / 2
    for at in range(len(watched)):
        off = square(get(voltage, watched[at])) - middle
        total, farthest = total + off, larger(off * off, farthest)
    added = np.empty((1, WIDTH))
    put(added, 0, farthest + 0.0 * total)  # which keeps a NaN
    for lane in range(WIDTH):
        added[0, lane] = NEARLY_ZERO_PU if done[lane] and added[0, lane] < reach**2 else np.nan
    for port in range(len(voltage)):
        put(voltage, port, get(voltage, port) + get(added, 0))
