"""How a feeder's inverters answer to small changes in its voltages, which closes the loop of a derivative."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.flow import Flow, feedback_of
from netbess.feeder.inverters import Feedback

_MOST_ROUNDS = 30
_TOLERANCE = 1e-4  # on the last correction, as a share of all that came before


@dataclass(frozen=True, eq=False)
class Answers:
    """Derivatives by the inverters' points, and of what they sense. The first axis is the step."""

    feedback: Feedback
    port_count: int
    owner: Ints  # these two are by row of the inverters
    ports: Ints
    sensed: Ints  # (unit, port)
    rise: Floats  # (step, unit): of the voltage that a point calls for
    slope_kva: Complexes  # (step, unit): of its output at rated voltage
    row_kva: Complexes  # (step, row): of what it injects there
    weights: Complexes  # (step, unit, port): on the voltages at `sensed`

    @staticmethod
    def at(flow: Flow, voltage: Complexes, sensed: Ints, ports: Ints) -> "Answers":
        """Linearise a flow. `sensed` and `ports` count among the ports that `voltage` has."""
        units, curves, demand = flow.feeder.inverters, flow.feeder.injections.curves, flow.demand
        assert units and curves and flow.points is not None and demand.given is not None
        slope_kva, at = units.slope_kva(flow.points, demand.given), voltage[:, sensed]
        return Answers(
            feedback=flow.feeder.once(feedback_of),
            port_count=voltage.shape[1],
            owner=units.owner,
            ports=ports,
            sensed=sensed,
            rise=units.voltage_pu(flow.points)[1],
            slope_kva=slope_kva,
            row_kva=units.by_row(slope_kva)
            * curves.factors(np.abs(flow.voltage[:, curves.port]))[:, units.rows],
            weights=units.weights(np.abs(at)) * at / np.abs(at),
        )

    def take(self, steps: Ints) -> "Answers":
        parts = {name: getattr(self, name)[steps] for name in ("rise", "slope_kva", "row_kva", "weights")}
        return replace(self, **parts)

    def added_to(
        self, injection_kva: Complexes, flowed: Callable[[Complexes], Complexes], tolerance: float
    ) -> Complexes:
        """Return injections (direction, step, port) with the answer. `flowed` gives the voltages' change."""

        def total(moves: Floats) -> Complexes:
            return injection_kva + _summed(moves[..., self.owner] * self.row_kva, self.ports, self.port_count)

        def sensed(moves: Floats) -> Floats:
            return np.asarray(np.vecdot(self.weights, flowed(total(moves))[..., self.sensed]).real)

        return total(self._solved(sensed, (len(injection_kva), *self.rise.shape), tolerance, adjoint=False))

    def gradient(self, held: Callable[[Complexes], Complexes]) -> tuple[Complexes, Floats]:
        """Return some results' gradients (step, port), and their derivatives by what each unit senses.

        `held` gives the gradients with the inverters held, once some weights on the voltages are added.
        """

        def by_points(by_sensed: Floats) -> Floats:
            by_row = (np.conj(held(self.on_voltage(by_sensed))[:, self.ports]) * self.row_kva).real
            return _summed(by_row, self.owner, len(self.sensed)).real

        by_sensed = self._solved(by_points, self.rise.shape, _TOLERANCE, adjoint=True)
        return held(self.on_voltage(by_sensed)), by_sensed

    def on_voltage(self, by_sensed: Floats) -> Complexes:
        """Return weights on what the units sense (step, unit) as weights on the ports' voltages."""
        by_port = (by_sensed[..., None] * self.weights).reshape(len(by_sensed), -1)
        return _summed(by_port, self.sensed.ravel(), self.port_count)

    def output_weight(self) -> Complexes:
        """Return the weights on the voltages that give the change in kW that their curves make."""
        return self.on_voltage(_summed(self.row_kva, self.owner, len(self.sensed)).real / self.rise)

    def _solved(
        self, fed_back: Callable[[Floats], Floats], shape: tuple[int, ...], tolerance: float, adjoint: bool
    ) -> Floats:
        """Return the x for which `rise`·x is `fed_back(x)`."""
        found = np.zeros(shape)
        for _ in range(_MOST_ROUNDS if self.slope_kva.any() else 0):
            missed = fed_back(found) - self.rise * found
            found += (move := self.feedback.correction(missed, self.slope_kva, self.rise, adjoint))
            if (np.abs(move).max(axis=-1) <= tolerance * np.abs(found).max(axis=-1)).all():
                break
        return found


def _summed(values: Complexes | Floats, places: Ints, count: int) -> Complexes:
    """Return the sums of the values at each of `count` places along the last axis."""
    total = np.zeros((count, *values.shape[-2::-1]), complex)
    np.add.at(total, places, values.T)
    return np.ascontiguousarray(total.T)
