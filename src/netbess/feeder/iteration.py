"""The iterations that find a load flow's voltages. A step that they can't solve holds NaN."""

from dataclasses import replace

import numpy as np

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.feeder.demand import Demand, Injection
from netbess.feeder.impedance import Impedance, impedance_of, plain
from netbess.feeder.jacobian import Jacobian
from netbess.feeder.model import Feeder
from netbess.feeder.precision import CHATTER_PU, NEARLY_ZERO_PU, SANE_PU, TOLERANCE_PU

_MOST_SWEEPS = 80
_MOST_NEWTON_STEPS = 25
_FADING = 0.97 ** np.arange(450)  # the weights of the sweeps that close in on a jump, down to a millionth


def sweep(
    feeder: Feeder,
    impedance: Impedance,
    demand: Demand,
    injection: Injection,
    start: Complexes,
    rounds: int = _MOST_SWEEPS,
) -> tuple[Complexes, Complexes]:
    """Return what the compiled `sweep` does. One row of `start` serves all steps."""
    from netbess.feeder.compiled import sweep as compiled

    network, injected = (impedance.solves[0], impedance.source), (injection.ports, plain(injection.kva))
    return compiled.sweep(
        *network, demand.terms, demand.table, injected, plain(start), feeder.once(_watched), rounds
    )


def net_kva(demand: Demand, injection: Injection, voltage: Complexes) -> Complexes:
    """Return the power (step, port) that goes in at these voltages, but from the grid."""
    found = demand.unit_kva(voltage) - demand.load_kva(voltage)
    found[:, injection.ports] += injection.kva
    return found


def newton(
    feeder: Feeder, impedance: Impedance, demand: Demand, injection: Injection
) -> tuple[Complexes, Floats, Bools]:
    """Newton's method, for held voltages and for steps near collapse.

    Return the voltages, the held nodes' kvar, and which of those are at a limit. As in pandapower and
    MATPOWER, a generator that has reached its limit stays there.
    """
    held, base = feeder.held_nodes, impedance_of(feeder)
    voltage = np.tile(_flat(feeder), (len(demand), 1))
    solved = np.full_like(voltage, np.nan)
    held_kvar, limited = np.zeros((len(voltage), len(held))), np.zeros((len(voltage), len(held)), bool)
    limits = feeder.held_kvar if feeder.acting else None
    open_steps = np.arange(len(voltage))
    for _ in range(_MOST_NEWTON_STEPS * (1 if limits is None else 4)):
        part, now, network = demand.take(open_steps), voltage[open_steps], impedance.take(open_steps)
        drawn = base.padded(network.drawn(now[:, : feeder.node_count]))
        kva = net_kva(part, injection.take(open_steps), now)
        kva[:, held] += 1j * held_kvar[open_steps]
        # A balanced feeder's steps are taken in polar form, which a neutral at 0 V would not allow.
        about_kva = kva if feeder.wiring else now * np.conj(drawn)
        slope = part.load_kva(now, 1) - part.unit_kva(now, 1)
        jacobian = Jacobian.at(feeder, network, limited[open_steps], now, slope, about_kva)
        try:
            change, kvar = jacobian.solve_exactly(np.conj(kva / now) - drawn, np.zeros((len(now), len(held))))
        except RuntimeError:  # singular: the nose of the curve
            break
        if feeder.wiring:
            now = np.where(now + change == 0, NEARLY_ZERO_PU, now + change)
        else:
            now = now * (1 + (change / now).real) * np.exp(1j * (change / now).imag)
        voltage[open_steps] = now
        held_kvar[open_steps] += kvar
        settled = np.abs(change[:, feeder.once(_watched)]).max(axis=1) < 100 * TOLERANCE_PU
        sane = _sane(feeder, now)
        if limits is not None:
            allowed = np.clip(held_kvar[open_steps], limits[:, 0], limits[:, 1])
            beyond = (allowed != held_kvar[open_steps]) & settled[:, None] & ~limited[open_steps]
            held_kvar[open_steps] = np.where(beyond, allowed, held_kvar[open_steps])
            limited[open_steps] |= beyond
            settled &= ~beyond.any(axis=1)
        solved[open_steps[settled & sane]] = now[settled & sane]
        open_steps = open_steps[sane & ~settled]
        if not len(open_steps):
            break
    return solved, held_kvar, limited


def slide(
    feeder: Feeder, impedance: Impedance, demand: Demand, injection: Injection
) -> tuple[Complexes, Complexes]:
    """Solve steps in which a load jumps at the edge of its band, and either side drives it to the other.

    It then rests at the edge, and draws something in between. Return the voltages, and the injections that
    make up the difference from the side that it is counted on.
    """
    guess = np.repeat(first_guess(feeder)[None], len(demand), axis=0)

    def current_at(voltage: Complexes) -> Complexes:
        return np.asarray(np.conj(net_kva(demand, injection, voltage) / voltage))

    nothing = replace(demand, table=0 * demand.table), Injection(injection.ports, 0 * injection.kva)
    source, current = sweep(feeder, impedance, *nothing, guess)[0], current_at(guess)
    for weight in _FADING:
        current += weight * (current_at(source + impedance.times(current) + NEARLY_ZERO_PU) - current)
    voltage = source + impedance.times(current) + NEARLY_ZERO_PU
    sides = [net_kva(demand, injection, voltage * (1 + way * CHATTER_PU)) for way in (-1, 0, 1)]
    between = np.conj(current) * voltage - sides[1]
    rests = np.abs(between) <= np.abs(sides[2] - sides[0]) + 10 * CHATTER_PU * np.abs(sides[1]).max()
    voltage[~(rests.all(axis=1) & _sane(feeder, voltage))] = np.nan
    return voltage, between


def first_guess(feeder: Feeder) -> Complexes:
    """Return the voltages that an iteration on currents starts from."""
    return feeder.wiring.saved_voltage + NEARLY_ZERO_PU if feeder.wiring else impedance_of(feeder).no_load


def _flat(feeder: Feeder) -> Complexes:
    """Return the voltages that Newton's method starts from."""
    no_load = first_guess(feeder)
    if feeder.wiring:
        return no_load
    resonates = np.abs(np.abs(no_load) - 1).max() > 0.4  # long lines do, and their angles then mislead
    flat = np.exp(1j * np.angle(np.where(resonates, feeder.slack_voltage[0], no_load)))
    flat[feeder.slack_nodes] = feeder.slack_voltage
    flat[feeder.held_nodes] *= feeder.held_vm_pu
    return np.asarray(flat)


def _watched(feeder: Feeder) -> Ints:
    """Return the ports that must have a sane voltage, which a neutral need not."""
    return np.array(feeder.phases.port if feeder.wiring else np.arange(feeder.port_count), np.intp)


def _sane(feeder: Feeder, voltage: Complexes) -> Bools:
    vm_pu = np.abs(voltage[:, feeder.once(_watched)])
    return np.asarray((vm_pu.min(axis=1) > SANE_PU[0]) & (vm_pu.max(axis=1) < SANE_PU[1]))
