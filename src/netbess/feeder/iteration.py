"""The iterations that find a load flow's voltages. A step that they can't solve holds NaN."""

from collections.abc import Callable

import numpy as np

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.feeder.acceleration import Accelerator
from netbess.feeder.demand import Demand
from netbess.feeder.impedance import Impedance, Shifted, impedance_of
from netbess.feeder.jacobian import Jacobian, largest_part
from netbess.feeder.model import Feeder

_TOLERANCE_PU = 1e-9
_CHATTER_PU = 2e-5  # some of OpenDSS's load models jump at the edge of their band, and may never rest there
_MOST_SWEEPS = 50
_SLOW = 0.2  # a sweep that leaves more than this share of the last change is worth accelerating
_NEAR_PU = 0.02  # from further off, an extrapolation might land on the collapsed solution
_MOST_ACCELERATED = 25  # the later sweeps are plain, so that chatter shows
_MOST_NEWTON_STEPS = 25
_FADING = 0.97 ** np.arange(450)  # the weights of the sweeps that close in on a jump, down to a millionth
_SANE_PU = (0.3, 3.0)  # beyond these an iteration has lost the operating solution
_NEARLY_ZERO_PU = 1e-30  # stands for a neutral's voltage of exactly 0, so that no power over it is 0 too


def sweep(
    feeder: Feeder,
    impedance: Impedance | Shifted,
    demand: Demand,
    injection: Complexes,
    start: Complexes | None,
    accelerator: Accelerator | None = None,
) -> Complexes:
    """Iterate V = V₀ + Z·conj(S / V), which is quickest wherever it converges."""
    if start is None or not np.isfinite(start).all():
        first = feeder.wiring.saved_voltage if feeder.wiring else impedance.no_load
        start = np.broadcast_to(first, injection.shape)
    if feeder.wiring:
        return _sweep_phases(feeder, impedance, demand, injection, start, accelerator or Accelerator())
    voltage, current_at = start, _current(demand, injection)
    for _ in range(_MOST_SWEEPS):
        voltage, last = impedance.no_load + impedance.times(current_at(voltage)), voltage
        if largest_part((voltage - last).ravel()) < _TOLERANCE_PU:
            if _sane(np.abs(last).reshape(1, -1))[0]:
                return voltage
            break
    voltage[~((largest_part(voltage - last) < _TOLERANCE_PU) & _sane(np.abs(last)))] = np.nan
    return voltage


def _sweep_phases(
    feeder: Feeder,
    impedance: Impedance | Shifted,
    demand: Demand,
    injection: Complexes,
    start: Complexes,
    accelerator: Accelerator,
) -> Complexes:
    """The same, on the few ports that carry power."""
    ports = ports_in_use(feeder, injection)
    network, current_at = impedance.among(ports), _current(demand.among(ports), injection.take(ports, axis=1))
    at, before, accelerated = start.take(ports, axis=1), np.inf, False
    slow = accelerator.begin(*at.shape)
    for number in range(_MOST_ACCELERATED + _MOST_SWEEPS):
        current = current_at(at)
        at, last = network.voltage(current), at
        change = largest_part(moved := at - last)
        most = np.fmax.reduce(change)
        if not most >= _TOLERANCE_PU:
            break
        slow |= _SLOW * before < most < before
        accelerated |= slow and most < _NEAR_PU
        if accelerated and number < _MOST_ACCELERATED:
            at = accelerator.propose(at, moved)
        before = most
    else:
        # Slow convergence is Newton's to finish. Chatter comes back to where it was two sweeps ago.
        again = network.voltage(current_at(at))
        change[(change < _CHATTER_PU) & (largest_part(again - last) < change / 10)] = 0
    if number >= _MOST_ACCELERATED or np.isnan(change).any():
        accelerator.forget()
    voltage = network.voltage_everywhere(current)
    voltage[voltage == 0] = _NEARLY_ZERO_PU
    voltage[~((change < _TOLERANCE_PU) & _sane(np.abs(voltage)[:, feeder.phases.port]))] = np.nan
    return voltage


def ports_in_use(feeder: Feeder, injection: Complexes) -> Ints:
    """Return the ports that carry power, in order: the loads', and those where anything is injected."""
    used = feeder.has_power | injection.any(axis=0)
    used[0] |= not used.any()  # there is always one port to watch
    return np.flatnonzero(used)


def _current(demand: Demand, injection: Complexes) -> Callable[[Complexes], Complexes]:
    """Return the net current into the ports, as a function of their voltages."""
    fixed, squared, linear = injection - demand.power_kva, demand.impedance_kva, demand.current_kva
    plain = not (squared.any() or linear.any())
    if plain and demand.curves is None and demand.unit_curves is None:
        return lambda voltage: np.conj(fixed / voltage)

    def current_at(voltage: Complexes) -> Complexes:
        vm = np.abs(voltage)
        net_kva = fixed if plain else fixed - (squared * vm + linear) * vm
        return np.conj((net_kva - (demand.curved(vm) + demand.withheld_kva(voltage))) / voltage)

    return current_at


def newton(
    feeder: Feeder, impedance: Impedance | Shifted, demand: Demand, injection: Complexes
) -> tuple[Complexes, Floats, Bools]:
    """Newton's method, for held voltages and for steps near collapse.

    Return the voltages, the held nodes' kvar, and which of those are at a limit. As in pandapower and
    MATPOWER, a generator that has reached its limit stays there.
    """
    held, base = feeder.held_nodes, impedance_of(feeder)
    voltage = np.tile(_first_guess(feeder), (len(injection), 1))
    solved = np.full_like(voltage, np.nan)
    held_kvar, limited = np.zeros((len(voltage), len(held))), np.zeros((len(voltage), len(held)), bool)
    limits = feeder.held_kvar if feeder.acting else None
    open_steps = np.arange(len(voltage))
    for _ in range(_MOST_NEWTON_STEPS * (1 if limits is None else 4)):
        part, now, network = demand.take(open_steps), voltage[open_steps], impedance.take(open_steps)
        vm, drawn = np.abs(now), base.padded(network.drawn(now[:, : feeder.node_count]))
        net_kva = injection[open_steps] - part.load_kva(vm) - part.withheld_kva(now)
        net_kva[:, held] += 1j * held_kvar[open_steps]
        # A balanced feeder's steps are taken in polar form, which a neutral at 0 V would not allow.
        about_kva = net_kva if feeder.wiring else now * np.conj(drawn)
        slope = part.load_slope(vm) + part.withheld_kva(now, 1)
        jacobian = Jacobian.at(feeder, network, limited[open_steps], now, slope, about_kva)
        try:
            change, kvar = jacobian.solve_exactly(
                np.conj(net_kva / now) - drawn, np.zeros((len(now), len(held)))
            )
        except RuntimeError:  # singular: the nose of the curve
            break
        if feeder.wiring:
            now = np.where(now + change == 0, _NEARLY_ZERO_PU, now + change)
        else:
            now = now * (1 + (change / now).real) * np.exp(1j * (change / now).imag)
        voltage[open_steps] = now
        held_kvar[open_steps] += kvar
        watched = feeder.phases.port if feeder.wiring else slice(None)
        settled, sane = largest_part(change[:, watched]) < 100 * _TOLERANCE_PU, _sane(np.abs(now[:, watched]))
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
    feeder: Feeder, impedance: Impedance | Shifted, demand: Demand, injection: Complexes
) -> tuple[Complexes, Complexes]:
    """Solve steps in which a load jumps at the edge of its band, and either side drives it to the other.

    It then rests at the edge, and draws something in between. Return the voltages, and the injections that
    make up the difference from the side that it is counted on.
    """
    assert feeder.wiring
    ports = ports_in_use(feeder, injection)
    network, current_at = impedance.among(ports), _current(demand.among(ports), injection.take(ports, axis=1))
    current = current_at(np.tile(_first_guess(feeder)[ports], (len(injection), 1)))
    for weight in _FADING:
        current += weight * (current_at(network.voltage(current)) - current)
    voltage = network.voltage_everywhere(current)
    voltage[voltage == 0] = _NEARLY_ZERO_PU
    at, injection = voltage[:, ports], injection.copy()
    sides = np.array([np.conj(current_at(at * (1 + way * _CHATTER_PU))) * at for way in (-1, 0, 1)])
    between = np.conj(current) * at - sides[1]
    injection[:, ports] += between
    rests = np.abs(between) <= np.abs(sides[2] - sides[0]) + 10 * _CHATTER_PU * np.abs(sides[1]).max()
    voltage[~(rests.all(axis=1) & _sane(np.abs(voltage)[:, feeder.phases.port]))] = np.nan
    return voltage, injection


def _first_guess(feeder: Feeder) -> Complexes:
    if feeder.wiring:
        return np.where(feeder.wiring.saved_voltage == 0, _NEARLY_ZERO_PU, feeder.wiring.saved_voltage)
    no_load = impedance_of(feeder).no_load
    resonates = np.abs(np.abs(no_load) - 1).max() > 0.4  # long lines do, and their angles then mislead
    flat = np.exp(1j * np.angle(np.where(resonates, feeder.slack_voltage[0], no_load)))
    flat[feeder.slack_nodes] = feeder.slack_voltage
    flat[feeder.held_nodes] *= feeder.held_vm_pu
    return np.asarray(flat)


def _sane(vm_pu: Floats) -> Bools:
    return np.asarray((vm_pu.min(axis=1) > _SANE_PU[0]) & (vm_pu.max(axis=1) < _SANE_PU[1]))
