"""Where generators of constant output lower a feeder's mean loss most.

A quadratic model of the loss ranks the places and steers each step. Only the AC load flow accepts one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy  # it loads each of its parts on first use

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.demand import Demand
from netbess.feeder.flow import solve_flow
from netbess.feeder.impedance import impedance_of
from netbess.feeder.model import Feeder
from netbess.feeder.sensitivity import Sensitivity

_TRIED = 6  # places that the load flow tries for each unit, of those that the model ranks first
_TOLERANCE = 1e-8  # of the loss
_MOST_NEWTON_STEPS = 60


@dataclass(frozen=True, eq=False)
class Placement:
    """Units, and the flow with them running. Means are over the steps."""

    places: Ints  # by unit: its position among the placer's buses
    kw: Floats
    loss_kw: float
    gradient: Floats  # by place: the loss added by a kW there
    current: Complexes  # by place: the conjugate of the current that a kW there makes
    vm_pu: tuple[float, float]  # the lowest and the highest


class Placer:
    """`loads` yields the steps in parts, each with its shares of the whole time.

    The feeder's taps and capacitors are held at `positions`, by step.
    """

    def __init__(
        self,
        feeder: Feeder,
        loads: Callable[[], Iterator[tuple[Demand, Floats]]],
        power_factor: float,
        positions: Floats | None = None,
    ) -> None:
        self.feeder, self.loads, self.positions = feeder, loads, positions
        self.kva_per_kw = complex(1, np.tan(np.arccos(power_factor)))
        firsts = np.unique([feeder.node_of(bus) for bus in feeder.open_buses], return_index=True)[1]
        self.buses = [feeder.open_buses[at] for at in firsts]  # those that share a node count once
        self.outlets, impedance = feeder.outlets(self.buses), impedance_of(feeder)
        self._own_resistance = impedance.own(self.outlets).real
        self._unturned = np.exp(-1j * np.angle(impedance.no_load))  # brings a bus's phases into line
        self._resistance = cache(self._resistance_to)

    def flowed(self, places: Ints, kw: Floats) -> Placement | None:
        """Return these units with their flow, or None if a step diverges."""
        count, first, injection = len(self.buses), 0, self.injection(places, kw)
        loss_kw, gradient, current, vm_pu = 0.0, np.zeros(count), np.zeros(count, complex), []
        for demand, share in self.loads():
            held = None if self.positions is None else self.positions[first : first + len(share)]
            flow, first = solve_flow(self.feeder, demand, injection[None], positions=held), first + len(share)
            if not flow.converged.all():
                return None
            loss_kw += float(share @ flow.series_loss_kw)
            gradient += (
                self.outlets.mean(share @ Sensitivity(flow).loss_gradient()) * np.conj(self.kva_per_kw)
            ).real
            current += share @ (self.kva_per_kw / self.outlets.mean(flow.voltage * self._unturned))
            vm_pu += [
                extreme(flow.phase_vm_pu[:, self.feeder.counted_phases]) for extreme in (np.min, np.max)
            ]
        return Placement(places, kw, float(loss_kw), gradient, current, (min(vm_pu), max(vm_pu)))

    def injection(self, places: Ints, kw: Floats) -> Complexes:
        """Return what these units put into each port."""
        return self.outlets.take(places).inject(np.asarray(kw * self.kva_per_kw))

    def one_after_another(self, placed: Placement, count: int) -> Placement:
        """Add each unit where it saves most, leaving the earlier ones as they are."""
        while len(placed.places) < count:
            best = start = placed
            for place, kw in self._ranked(start, start.places[:0], start.gradient, start.places):
                best = self._better(
                    best, np.append(start.places, place), np.append(start.kw, kw), len(start.kw)
                )
            if best is start:
                break
            placed = best
        return placed

    def refined(self, placed: Placement, count: int) -> Placement:
        """Size all the units together, and move one at a time, until no move lowers the loss.

        Units that found no place while the others were fixed get one here, if it helps.
        """
        placed = self._better(placed, placed.places, placed.kw, 0)
        unit = unmoved = 0
        while unmoved < count:
            start, kept = placed, placed.places[np.arange(len(placed.places)) != unit]
            slope = start.gradient - self._hessian(start, start.places) @ start.kw  # where no unit runs
            for place, _ in self._ranked(start, kept, slope, start.places):
                places = np.insert(kept, min(unit, len(kept)), place)
                kw = _least(self._hessian(start, places)[places], slope[places])
                placed = self._better(placed, places, kw, 0)
            unmoved = unmoved + 1 if placed is start else 0
            unit = (unit + 1) % count
        return placed

    def _ranked(self, at: Placement, resized: Ints, slope: Floats, taken: Ints) -> list[tuple[int, float]]:
        """Return the model's best places for a further unit, with its kW, if those at `resized` adapt."""
        columns = self._hessian(at, resized)
        response = np.linalg.pinv(columns[resized], hermitian=True) @ columns.T  # (resized, place)
        own = 2 * self._own_resistance * np.abs(at.current) ** 2
        slope, bend = slope - slope[resized] @ response, own - (columns * response.T).sum(axis=1)
        free = np.setdiff1d(np.arange(len(self.buses)), taken)
        free = free[(slope[free] < 0) & (bend[free] > 1e-9 * np.abs(own[free]))]
        best = free[np.argsort(-(slope[free] ** 2) / bend[free], kind="stable")[:_TRIED]]
        return [(int(place), float(-slope[place] / bend[place])) for place in best]

    def _better(self, rival: Placement, places: Ints, kw: Floats, fixed: int) -> Placement:
        """Size all but the first `fixed` units by Newton's method, and return that if it beats `rival`."""
        margin_kw = _TOLERANCE * abs(rival.loss_kw) + 1e-9
        best, free = None, places[fixed:]
        for _ in range(_MOST_NEWTON_STEPS):
            trial = self.flowed(places, kw)
            if trial is None or (best and trial.loss_kw > best.loss_kw):
                back = best.kw if best else np.where(np.arange(len(kw)) < fixed, kw, 0.0)
                kw = (kw + back) / 2
                continue
            best, hessian = trial, self._hessian(trial, free)[free]
            step = _least(hessian, best.gradient[free] - hessian @ kw[fixed:]) - kw[fixed:]
            saving_kw = -(best.gradient[free] + hessian @ step / 2) @ step
            # Even if the model is three times too cautious, a hopeless trial can be dropped early.
            if saving_kw < margin_kw / 10 or best.loss_kw - 3 * saving_kw > rival.loss_kw:
                break
            kw = np.concatenate([kw[:fixed], kw[fixed:] + step])
        return best if best and best.loss_kw < rival.loss_kw - margin_kw else rival

    def _hessian(self, at: Placement, places: Ints) -> Floats:
        """Return the model's second derivatives (place, one of `places`): the loss is Iᴴ·R·I."""
        resistance = np.reshape([self._resistance(int(place)) for place in places], (-1, len(at.current))).T
        return np.asarray(2 * (at.current[:, None] * resistance * np.conj(at.current[places])).real)

    def _resistance_to(self, place: int) -> Complexes:
        """Return a column of R, the Hermitian part of the impedance matrix."""
        impedance = impedance_of(self.feeder)
        unit = impedance.unit_currents(self.outlets.take([place]))
        return self.outlets.mean(
            (impedance.times(unit) + impedance.iterate(unit, adjoint=True)[0])[0] * self._unturned / 2
        )


def _least(hessian: Floats, slope: Floats) -> Floats:
    """Return the sizes, none negative, with the least slope·kw + ½ kw·hessian·kw."""
    if not len(slope):
        return slope
    bend, axes = np.linalg.eigh(hessian)
    root = np.sqrt(np.maximum(bend, 1e-10 * np.abs(bend).max()))
    return np.asarray(scipy.optimize.nnls(root[:, None] * axes.T, -(slope @ axes) / root)[0])
