"""The Pyomo model that callers see: the programs' columns, under the names in docs/extending.md."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import Any as AnyIndex
from pyomo.core import Binary, Block, ConcreteModel, Expression, Objective, Param, Set, Var

from netbess.arrays import Floats
from netbess.core.window import Window
from netbess.dispatch.formulation.load import FlowedNeed
from netbess.dispatch.formulation.model import Variables
from netbess.dispatch.program import Program

_BY_STEP = ("kw", "kvar", "on", "reserve_kw", "charge_kw", "discharge_kw", "stored_kwh")
_SIZES = ("energy_kwh", "power_kw")


class NamedModel:
    """The variables of some programs, whose windows make up `window`. It has no rows, bounds or cost yet."""

    def __init__(self, window: Window, programs: Sequence[Program]) -> None:
        self.pyomo = model = ConcreteModel(window.site.settings.name or "netbess")
        self.variables: list[dict[int, Any]] = [{} for _ in programs]  # by program and column
        _add_series(model, window)
        model.internal = Var(AnyIndex, dense=False)

        settings, handles = window.site.settings, [program.handles for program in programs]
        first_wind = len(settings.pv)
        for kind, units, devices in (
            ("generator", settings.generator, [each.generators for each in handles]),
            ("pv", settings.pv, [each.renewables[:first_wind] for each in handles]),
            ("wind", settings.wind, [each.renewables[first_wind:] for each in handles]),
            ("storage", settings.storage, [each.storage for each in handles]),
            ("battery", None, [each.batteries for each in handles]),
        ):
            names = range(len(devices[0])) if units is None else [unit.name for unit in units]
            model.add_component(kind, blocks := Block(names))
            for name, *by_program in zip(names, *devices, strict=True):
                for part in (*_BY_STEP, *_SIZES):
                    self._name(blocks[name], part, [getattr(one, part, None) for one in by_program])

        for part in ("unserved_kw", *(("load_kw", "loss_kw") if window.site.networked else ())):
            self._name(model, part, [getattr(each.need, part) for each in handles])
        self._add_balance(window, programs)
        model.own_cost = Expression(expr=0)
        model.cost = Objective(expr=model.own_cost)

    def variable(self, program: int, column: int) -> Any:
        """Return a column's variable. One that has no name of its own is a member of `internal`."""
        known = self.variables[program]
        if column not in known:
            known[column] = self.pyomo.internal[program, column]
        return known[column]

    def _name(self, block: Any, name: str, by_program: Sequence[Variables | None]) -> None:
        if not all(parts := [each or Variables([], "continuous", 0) for each in by_program]):
            return
        block.add_component(name, named := Var() if name in _SIZES else Var(self.pyomo.steps))
        if parts[0].kind == "commitment":
            named.domain = Binary
        members = iter(named.values())
        for known, variables in zip(self.variables, parts, strict=True):
            known.update((c, named if name in _SIZES else next(members)) for c in variables.columns.tolist())

    def _add_balance(self, window: Window, programs: Sequence[Program]) -> None:
        """Known powers are variables too, so that their sum is no bare number, and their cost has a step."""
        model = self.pyomo
        known: dict[str, Floats] = {"saved": window.saved_kw}
        if not isinstance(programs[0].handles.need, FlowedNeed):
            known |= {"load": window.steps.load_kw, "loss": np.zeros(len(window))}
        kw = {(name, t): each for name, by_step in known.items() for t, each in enumerate(by_step.tolist())}
        model.known_kw = Var(list(known), model.steps, initialize=kw, bounds=lambda _, *at: (kw[at], kw[at]))
        if "load" in known:
            shed = model.unserved_kw if programs[0].handles.need.unserved_kw else [0] * len(window)
            model.load_kw = Expression(model.steps, rule=lambda m, t: m.known_kw["load", t] - shed[t])
            model.loss_kw = Expression(model.steps, rule=lambda m, t: m.known_kw["loss", t])

        supplied = []
        for number, program in enumerate(programs):
            sources = [(one.variables, one.kva.real) for one in program.injections if one.kva.real]
            sources += [(added, 1.0) for added in filter(None, [program.handles.added_kw])]
            supplied += [
                sum(kw * self.variable(number, int(variables.columns[t])) for variables, kw in sources)
                for t in range(len(program.window))
            ]
        model.grid_kw = Expression(
            model.steps, rule=lambda m, t: m.load_kw[t] + m.loss_kw[t] - m.known_kw["saved", t] - supplied[t]
        )


def _add_series(model: Any, window: Window) -> None:
    steps, days = window.steps, [day.tolist() for day, _ in window.each_day()]
    model.steps, model.days = Set(initialize=range(len(window))), Set(initialize=range(len(days)))
    model.steps_of_day = Set(model.days, initialize=dict(enumerate(days)))
    model.step_h = Param(initialize=float(window.site.step_h))
    for name, values in (
        ("hours", window.hours),
        ("time", np.char.partition(steps.time, " in year ")[:, 0]),  # years that are alike share a solve
        ("clock_h", window.clock_h),
        ("price_per_kwh", steps.price_per_kwh),
        ("export_price_per_kwh", steps.export_price_per_kwh),
    ):
        by_step = dict(enumerate(values.tolist()))
        model.add_component(name, Param(model.steps, initialize=by_step, within=AnyIndex))
