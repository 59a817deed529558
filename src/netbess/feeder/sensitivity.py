"""First and second derivatives of a load flow's results by the power injected.

A gradient is complex: its real part is by kW and its imaginary part by kvar. A weight on a voltage is
complex likewise, so that a result changes by Re(conj(weight)·dV).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.answers import Answers
from netbess.feeder.flow import Flow
from netbess.feeder.jacobian import Jacobian

_GRADIENT_TOLERANCE = 1e-4  # on the last correction; what is left is about a tenth of that
_RESPONSE_TOLERANCE = 0.3  # curvature only steers a search, so it needn't be exact


@dataclass(frozen=True, eq=False)
class Response:
    """How a flow moves along some directions of injection. Axes are (direction, step, port)."""

    injection_kva: Complexes  # with what the held nodes and the inverters add
    relative: Complexes  # dV / V: the real part is the magnitude's, the imaginary part the angle's


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The derivatives of one flow, all of whose steps converged.

    If told which ports are `wanted`, it leaves out those of a three-phase feeder that are neither wanted nor
    carry power. Every axis of ports here is then shorter: see `narrowed` and `places`.
    """

    flow: Flow
    wanted: Ints | None = None

    @cached_property
    def _ports(self) -> Ints | None:
        feeder = self.flow.feeder
        if self.wanted is None or feeder.wiring is None or len(feeder.held_nodes):
            return None
        used = np.append(np.flatnonzero(feeder.has_power), self.flow.injection.ports)
        sensed = feeder.inverters.sensed.ravel() if feeder.inverters else used
        return np.union1d(used, np.concatenate([self.wanted, feeder.wiring.source_nodes, sensed]))

    def narrowed(self, by_port: NDArray[Any]) -> NDArray[Any]:
        """Return values (..., port of the feeder) at the ports that are kept."""
        return by_port if self._ports is None else by_port.take(self._ports, axis=-1)

    def places(self, ports: Ints) -> Ints:
        """Return where some wanted ports lie among those that are kept."""
        return ports if self._ports is None else self._ports.searchsorted(ports)

    @cached_property
    def _voltage(self) -> Complexes:
        return self.narrowed(self.flow.voltage)

    @cached_property
    def _vm_pu(self) -> Floats:
        return np.abs(self._voltage)

    @cached_property
    def _net_kva(self) -> Complexes:
        return self.narrowed(self.flow.net_kva)

    def _load(self, order: int) -> Complexes:
        return self.narrowed(self.flow.demand.load_kva(self.flow.voltage, order))

    def _withheld(self, order: int) -> Complexes | float:
        """Return that derivative of what the file's own units inject less than they are set to."""
        if not self.flow.feeder.injections.curves:
            return 0.0
        return -self.narrowed(
            np.zeros(self.flow.voltage.shape) + self.flow.held_demand.unit_kva(self.flow.voltage, order)
        )

    @cached_property
    def _grid_share(self) -> Complexes:
        return self.narrowed(self.flow.impedance.grid_share(len(self._voltage)))

    @cached_property
    def _jacobian(self) -> Jacobian:
        flow, state = self.flow, (self._voltage, self._load_slope + self._withheld_slope, self._net_kva)
        return Jacobian.at(flow.feeder, flow.impedance, flow.limited, *state, self._ports)

    @cached_property
    def _load_slope(self) -> Complexes:
        return self._load(1)

    @cached_property
    def _withheld_slope(self) -> Complexes | float:
        return self._withheld(1)

    @cached_property
    def _answers(self) -> Answers | None:
        if not (units := self.flow.feeder.inverters):
            return None
        ports = self.flow.feeder.injections.node[units.rows]
        return Answers.at(self.flow, self._voltage, self.places(units.sensed), self.places(ports))

    def load_weight(self) -> Complexes:
        """Return the weights on the voltages that give the change in kW served."""
        return self._voltage * (self._load_slope.real / self._vm_pu)

    def gradient(self, steps: Ints, on_voltage: Complexes, on_grid: Complexes) -> tuple[Complexes, Floats]:
        """Return the gradients (result, port) of results that each belong to one of `steps`.

        A result is a weighted sum of voltages (result, port) and of the grid's exchange (by result).
        Beside the gradients come the derivatives by the voltage of each held node, or by what each inverter
        senses.
        """
        if self._answers is None:
            return self._held_gradient(steps, on_voltage, on_grid)
        return self._answers.take(steps).gradient(
            lambda more: self._held_gradient(steps, on_voltage + more, on_grid)[0]
        )

    def _held_gradient(
        self, steps: Ints, on_voltage: Complexes, on_grid: Complexes
    ) -> tuple[Complexes, Floats]:
        jacobian, held = self._jacobian.take(steps), self.flow.feeder.held_nodes
        direct = np.conj(on_grid)[:, None] * self._grid_share[steps]
        weight = on_voltage + np.conj(jacobian.direct) * direct + jacobian.mirrored * np.conj(direct)
        if wiring := self.flow.feeder.wiring:
            drop, own, priced = self.flow.source_drop[steps], wiring.source_admittance, on_grid[:, None]
            on_drop = priced * (drop @ own.T) + np.conj(priced) * (drop @ own.conj())
            weight[:, self.places(wiring.source_nodes)] -= on_drop @ wiring.source_drop
        on_held = -(direct[:, held] / jacobian.voltage[:, held]).imag
        indirect, by_held_vm = jacobian.solve_adjoint(weight, on_held, _GRADIENT_TOLERANCE)
        return np.conj((direct + indirect) / jacobian.voltage), by_held_vm

    def weighted(self, steps: Ints, ports: Ints, weights: Complexes) -> Complexes:
        """Return the gradients (result, port) of sums of a few voltages, with weights (result, term)."""
        on_voltage = np.zeros((len(steps), self.flow.voltage.shape[1]), complex)
        np.add.at(on_voltage, (np.arange(len(steps))[:, None], ports), weights)
        return self.gradient(steps, on_voltage, np.zeros(len(steps), complex))[0]

    def loss_gradient(self) -> Complexes:
        """Return the gradient of each step's loss, (step, port)."""
        count = len(self.flow.voltage)
        on_voltage = -self._voltage * ((self._load_slope + self._withheld_slope).real / self._vm_pu)
        if self._answers:
            on_voltage += self._answers.output_weight()
        return self.gradient(np.arange(count), on_voltage, np.ones(count, complex))[0] + 1

    def response(self, injection_kva: Complexes, rough: bool = True) -> Response:
        """Return the flow's response to injections (direction, step, port). Curvature needs it `rough`."""
        inverse, tolerance = 1 / self._voltage, _RESPONSE_TOLERANCE if rough else _GRADIENT_TOLERANCE
        if self._answers:
            injection_kva = self._answers.added_to(
                injection_kva,
                lambda kva: self._jacobian.solve(np.conj(kva * inverse), tolerance)[0],
                tolerance,
            )
        change, kvar = self._jacobian.solve(np.conj(injection_kva * inverse), tolerance)
        if kvar.size:
            injection_kva = injection_kva.copy()
            injection_kva[:, :, self.flow.feeder.held_nodes] += 1j * kvar
        return Response(injection_kva, change * inverse)

    def changes(self, response: Response) -> tuple[Complexes, Complexes]:
        """Return a response's change in the voltages, and that in the grid's exchange (direction, step)."""
        jacobian, change = self._jacobian, response.relative * self._voltage
        current = np.conj(response.injection_kva / self._voltage)
        current += jacobian.direct * change + jacobian.mirrored * np.conj(change)
        grid_kva = np.vecdot(current, self._grid_share)
        if wiring := self.flow.feeder.wiring:
            drop, own = self.flow.source_drop, wiring.source_admittance.T
            more = change[:, :, self.places(wiring.source_nodes)] @ wiring.source_drop.T
            grid_kva -= np.vecdot(drop @ own, more) + np.vecdot(more @ own, drop)
        return change, grid_kva

    def curvature(
        self,
        response: Response,
        gradient: Complexes,
        by_held_vm: Floats,
        on_load: Floats,
        on_grid: Complexes | None = None,
    ) -> Floats:
        """Return the Hessians (step, direction, direction) of one result in each step.

        The result has this `gradient` (step, port). It is linear in the voltages, but for the kW served,
        which counts `on_load` times (by step), and for what a source's own impedance takes off the grid's
        exchange, which counts `on_grid` times.
        """
        flow, price = self.flow, np.conj(gradient)
        slope = self._load_slope * self._vm_pu
        bend = self._load(2) * self._vm_pu**2
        priced_slope, priced_net = (
            price * (slope + self._withheld_slope * self._vm_pu),
            2 * price * self._net_kva,
        )
        priced_bend = price * (bend + self._withheld(2) * self._vm_pu**2)
        by_magnitude = (2 * priced_slope + priced_net - priced_bend).real + on_load[:, None] * bend.real
        by_both = -(priced_slope + priced_net).imag
        by_angle = on_load[:, None] * slope.real - (priced_slope + priced_net).real
        if self._answers:
            by_angle += (np.conj(self._answers.on_voltage(by_held_vm)) * self._voltage).real
        else:
            by_angle[:, flow.feeder.held_nodes] -= by_held_vm * flow.feeder.held_vm_pu

        magnitude, angle = response.relative.real, response.relative.imag
        pushed = price * response.injection_kva
        half = _pair(magnitude, 0.5 * by_magnitude * magnitude + by_both * angle - pushed.real)
        half += _pair(angle, 0.5 * by_angle * angle + pushed.imag)
        if (wiring := flow.feeder.wiring) and on_grid is not None:
            nodes = self.places(wiring.source_nodes)
            drop = (response.relative[:, :, nodes] * self._voltage[:, nodes]) @ wiring.source_drop.T
            current = on_grid[:, None] * (drop @ wiring.source_admittance.T)
            half -= _pair(drop.real, current.real) + _pair(drop.imag, current.imag)
        return half + half.transpose(0, 2, 1)


def _pair(left: Floats, right: Floats) -> Floats:
    """Sum products over the ports, for each step and each pair of directions."""
    return np.ascontiguousarray(left).transpose(1, 0, 2) @ right.transpose(1, 2, 0)
