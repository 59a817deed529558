"""The feeder as the optimiser sees it: a load flow at a trial schedule, and its tangents there.

The network never enters the Pyomo model. In each step the loss, the load served and every limit are smooth
functions of a few *controls* (the units' kW and kvar, and the load shed), so the model's size doesn't grow
with the feeder's.

Where services are offered, each call flows the window's steps once more, with the batteries' called output in
place of their scheduled one. Those steps follow the scheduled ones, and have limits but no loss or load.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Literal, NamedTuple

import numpy as np

from netbess.arrays import Complexes, Floats, Ints
from netbess.dispatch.formulation.load import FlowedNeed
from netbess.dispatch.formulation.model import Inverter, Slot, Variables
from netbess.dispatch.program import Program, columns_of
from netbess.dispatch.tolerances import NOISE
from netbess.feeder.demand import Demand, Injection
from netbess.feeder.flow import Flow, solve_flow
from netbess.feeder.model import BusId

Tied = Literal["loss_kw", "load_kw", "grid_kvar"]  # what equals a result of the load flow


class Watch(NamedTuple):
    """Elements whose summed excess over one limit, in one step, gets a row."""

    limit: int
    step: int
    elements: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Point:
    """A trial schedule whose dependent variables hold what the load flow gives."""

    x: Floats
    flow: Flow
    excess: list[Floats]  # by limit: (step, element)
    merit: float  # the objective, with the price of broken limits


class Coupling:
    """One program's controls on the feeder, with the candidate's batteries at some buses.

    The feeder's own taps and capacitors are held at `positions`, by step.
    """

    def __init__(
        self, program: Program, buses: Sequence[BusId | None], positions: Floats | None = None
    ) -> None:
        self.program, self.window, self.positions = program, program.window, positions
        feeder, need, exchange = self.window.site.feeder, program.handles.need, program.handles.exchange
        assert isinstance(need, FlowedNeed)
        self.need, self.watched = need, program.handles.watched
        self.limits = [each.limit for each in self.watched]
        places = [buses[bus.battery] if isinstance(bus, Slot) else bus for _, bus, _ in program.injections]
        self.outlets = feeder.outlets(places)
        self.kva = np.array([injection.kva for injection in program.injections], complex)
        self.sheds = need.unserved_kw is not None
        self.variables = [injection.variables for injection in program.injections]  # by control
        self.variables += [need.unserved_kw] if need.unserved_kw else []
        self.flowed = program.handles.flowed
        self.step_of: Ints = np.arange(len(self.flowed)) % len(self.window)  # by flowed step
        cases = [{}, *(call.output_kw for call in program.handles.calls)]
        self.controls: Ints = np.vstack(  # (flowed step, control)
            [
                columns_of(case.get(one, one) for one in self.variables).reshape(-1, len(self.window)).T
                for case in cases
            ]
        )
        self.tied: dict[Tied, Variables] = {"loss_kw": need.loss_kw}
        if program.matters(need.load_kw):
            self.tied["load_kw"] = need.load_kw
        if exchange.kvar:
            self.tied["grid_kvar"] = exchange.kvar

    def flow(self, x: Floats, start: Complexes | None = None) -> Point | None:
        """Return the point at x, or None if its load flow diverges."""
        return self._point(x, self._held(x, start, self.positions))

    def diverges_at(self, x: Floats) -> str:
        """Return the label of the first step in which x has no load flow."""
        return str(self.flowed.steps.label[self._held(x, None, self.positions).converged.argmin()])

    def settled(self, held: Point, before: Floats | None) -> Point | None:
        """Return a point with the taps and capacitors acting, from their positions `before` the window."""
        x, own = held.x, slice(len(self.window))
        demand, injection = self._inputs(x)
        course = self.window.course(demand.take(own), injection.take(own), before)
        if course.rests_in(held.flow):
            return held
        flow = course.flow(held.flow.voltage[own])
        if self.program.handles.calls and flow.converged.all():  # a call is too brief to move them
            flow = self._held(x, flow.voltage[self.step_of], flow.positions)
        return self._point(x, flow)

    def _held(self, x: Floats, start: Complexes | None, positions: Floats | None) -> Flow:
        positions = None if positions is None else positions[self.step_of]
        return solve_flow(self.window.site.feeder, *self._inputs(x), start, positions)

    def _inputs(self, x: Floats) -> tuple[Demand, Injection]:
        values, demand = x[self.controls], self.flowed.demand
        if self.sheds:
            demand = demand.served(1 - values[:, -1] * self._share_per_kw())
        return demand, Injection.at(self.outlets, self.kva * values[:, : len(self.kva)])

    def _point(self, x: Floats, flow: Flow) -> Point | None:
        program = self.program
        if not flow.converged.all():
            return None

        x, exchange = x.copy(), program.handles.exchange
        loss_kw = flow.loss_kw + flow.withheld_kw  # what the file's own units hold back is bought too
        for variables, result in (
            (self.need.loss_kw, loss_kw),
            (self.need.load_kw, flow.load_kva.real),
            (exchange.absorbed_kw, loss_kw),
            (exchange.kvar, flow.grid_kva.imag),
            (exchange.absorbed_kvar, flow.grid_kva.imag),
        ):
            if variables:
                x[variables.columns] = result[: len(variables)]
        x = program.settle(x)
        by_limit = {limit: limit.excess(flow) for limit in dict.fromkeys(self.limits)}
        for limit, variables, summed in self.watched:
            over = np.maximum(by_limit[limit], 0)
            x[variables.columns] = over.sum(axis=1) if summed else over.max(axis=1)
        x[program.excesses[x[program.excesses] < NOISE]] = 0
        if worst := program.handles.worst:
            x[worst.column] = worst.at(x)
        return Point(x, flow, [by_limit[limit] for limit in self.limits], program.objective(x))

    def watches(self, point: Point) -> set[Watch]:
        """Return the worst element of each limit that is near, and all that break it."""
        found: set[Watch] = set()
        for number, ((limit, _, summed), excess) in enumerate(zip(self.watched, point.excess, strict=True)):
            worst = excess.argmax(axis=1)
            level = excess[np.arange(len(worst)), worst]
            if not len(near := np.flatnonzero(level > -limit.near)):
                continue
            found.update(map(Watch, repeat(number), near.tolist(), zip(worst[near].tolist())))
            if summed and len(broken := np.flatnonzero(level > NOISE)):
                for step in broken[np.count_nonzero(excess[broken] > 0, axis=1) > 1].tolist():
                    found.add(Watch(number, step, tuple(np.flatnonzero(excess[step] > 0).tolist())))
        return found

    def shed_direction(self, flow: Flow) -> Complexes:
        """Return what shedding one kW takes off each port, (step, port)."""
        return self.flowed.demand.load_kva(flow.voltage) * self._share_per_kw()[:, None]

    def _share_per_kw(self) -> Floats:
        load_kw = self.flowed.steps.load_kw
        return 1 / np.where(load_kw > 0, load_kw, np.inf)

    def kva_of(self, inverter: Inverter, x: Floats) -> Complexes:
        """Return an inverter's kW + j kvar in each flowed step."""
        kw, kvar = (x[self.controls[:, self.variables.index(part)]] for part in (inverter.kw, inverter.kvar))
        return np.asarray(kw + 1j * kvar)

    def overload_kva(self, x: Floats) -> float:
        """Return by how much an inverter leaves its circle, beyond noise."""
        over = (
            float(np.abs(self.kva_of(one, x)).max() - one.kva_per_kw * one.power_kw.at(x)[0]) - NOISE
            for one in self.program.inverters
        )
        return max([0.0, *over])


def pairs(watches: Iterable[Watch]) -> tuple[Ints, Ints, Ints]:
    """Flatten watches into each element's watch, step and element."""
    _, steps, elements = zip(*watches, strict=True)
    owner = np.repeat(np.arange(len(steps)), np.fromiter(map(len, elements), np.intp))
    return owner, np.fromiter(steps, np.intp)[owner], np.fromiter(chain.from_iterable(elements), np.intp)
