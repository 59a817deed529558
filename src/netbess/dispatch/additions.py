"""Call the caller's `extend` on a program's named model, and read back all that it added."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core import Constraint, Objective, Var, minimize
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.repn import generate_standard_repn

from netbess.arrays import Ints
from netbess.dispatch.named_model import NamedModel
from netbess.dispatch.program import Program
from netbess.errors import InputError
from netbess.feeder.model import BusId
from netbess.study.assemble.buses import Directory

_READ = {"Var", "Constraint", "Objective", "Block"}
_INERT = {"Param", "Set", "SetOf", "RangeSet", "Expression", "Suffix", "BuildAction", "BuildCheck"}
_BASELINE = "netbess gives extend the baseline's model too, in which model.battery is empty."


class Column(NamedTuple):
    lower: float
    upper: float
    step: int  # -1 if it is of no one step
    binary: bool


class Row(NamedTuple):
    """Σ factors·x ≤ most"""

    name: str  # of the constraint, without its index
    factors: dict[int, float]  # by column
    most: float


@dataclass
class Additions:
    """The new columns follow the program's own. Costs are in the study's money."""

    columns: list[Column] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    cost: dict[int, float] = field(default_factory=dict)  # by column
    offset: float = 0.0
    by_step: dict[str, Ints] = field(default_factory=dict)  # the columns of each variable that has only steps
    injections: list[tuple[Ints, BusId | None, complex]] = field(default_factory=list)


def additions_to(program: Program) -> Additions:
    """Return what the site's `extend` adds. Raise InputError for anything that can't be honoured."""
    return _Reader(program).read()


def _refuse(cause: str) -> NoReturn:
    raise InputError(f"extend: {cause}")


class _Reader:
    def __init__(self, program: Program) -> None:
        self._program, self._found = program, Additions()
        named = NamedModel(program.window, [program])
        self._model = named.pyomo
        self._column = ComponentMap((variable, column) for column, variable in named.variables[0].items())
        self._model.own_cost.expr = self._own_cost = named.variable(0, -1)
        self._injected: list[tuple[Any, BusId | None, complex]] = []
        self._model.inject = self._inject

    def read(self) -> Additions:
        model, found, own = self._model, self._found, list(self._column.items())
        domains = [variable.domain for variable, _ in own]
        self._call()
        _check_components(model)
        for variable in model.component_objects(Var):
            self._add_variable(variable)
        for (variable, column), domain in zip(own, domains, strict=True):
            if variable.domain is not domain:
                _refuse(f"the domain of {variable.name} can't be changed; add a constraint on it")
            ends = _bounds(variable)
            if ends != domain.bounds() and ends != (-math.inf, math.inf):
                self._add_rows(f"on the bounds of {variable.parent_component().name}", {column: 1.0}, *ends)
        for row in model.component_data_objects(Constraint, active=True):
            factors, constant = self._linear(row.body, row)
            ends = (-math.inf if row.lb is None else row.lb), (math.inf if row.ub is None else row.ub)
            self._add_rows(row.parent_component().name, factors, ends[0] - constant, ends[1] - constant)
        self._add_cost()
        for variable, bus, kva in self._injected:
            if not np.isfinite([_bounds(variable[t]) for t in model.steps]).all():
                _refuse(f"{variable.name} is a device's power, so give it a lower and an upper bound")
            found.injections.append((self._columns(variable), bus, kva))
        return found

    def _call(self) -> None:
        model, extend = self._model, self._program.window.site.extend
        assert extend is not None
        try:
            returned = extend(model)
        except Exception as error:
            if not model.battery:
                error.add_note(_BASELINE)
            raise
        for one in returned if isinstance(returned, list | tuple) else [returned]:
            apart = isinstance(one, ComponentBase) and one.model() is not model
            if apart or isinstance(one, RelationalExpression):
                _refuse("what it returns is not used; add it to the model, as in model.cap = Constraint(...)")

    def _inject(self, variable: Any, bus: BusId | None = None, kva: complex = 1) -> None:
        site, steps = self._program.window.site, self._model.steps
        if not (isinstance(variable, Var) and variable.dim() == 1 and variable.index_set() == steps):
            _refuse("inject takes a variable with a member for each step, as in Var(model.steps)")
        if site.networked and bus is None:
            _refuse(f"inject needs the bus of {variable.name}")
        try:
            found = Directory(site.feeder).supplied(bus) if site.networked and bus is not None else None
        except InputError as error:
            _refuse(f"{variable.name}: {error}")
        self._injected.append((variable, found, complex(kva)))

    def _add_variable(self, variable: Any) -> None:
        """A variable has steps if one of its index sets is `model.steps`."""
        model, found = self._model, self._found
        members = [(index, one) for index, one in variable.items() if one not in self._column]
        if variable is model.internal or not members:
            return
        place, at = None, 0
        for subset in variable.index_set().subsets() if variable.is_indexed() else ():
            if subset is model.steps or (place is None and subset == model.steps):
                place = at
            at += subset.dimen if isinstance(subset.dimen, int) else 1
        for index, member in members:
            if not (member.is_continuous() or member.is_binary()):
                _refuse(f"{member.name} is an integer, and only continuous and binary variables can be added")
            lower, upper = _bounds(member)
            if not lower <= upper:
                _refuse(f"{member.name} has a lower bound of {lower:g}, above its upper bound of {upper:g}")
            step = -1 if place is None else (index if isinstance(index, tuple) else [index])[place]
            self._column[member] = len(self._program.cost) + len(found.columns)
            found.columns.append(Column(lower, upper, step, member.is_binary()))
        if place is not None and variable.dim() == 1 and len(members) == len(model.steps):
            found.by_step[variable.name] = self._columns(variable)

    def _columns(self, variable: Any) -> Ints:
        if variable.model() is not self._model:
            _refuse(f"{variable.name} is not part of this model; add it, as in model.heater_kw = Var(...)")
        return np.array([self._column[variable[t]] for t in self._model.steps], np.intp)

    def _add_rows(self, name: str, factors: dict[int, float], least: float, most: float) -> None:
        if math.isnan(least) or math.isnan(most):
            _refuse(f"the constraint {name} has a limit that is not a number")
        if most < math.inf:
            self._found.rows.append(Row(name, factors, most))
        if least > -math.inf:
            self._found.rows.append(Row(name, {column: -each for column, each in factors.items()}, -least))

    def _add_cost(self) -> None:
        model, found = self._model, self._found
        objectives = list(model.component_data_objects(Objective, active=True))
        self._column[self._own_cost] = -1
        if len(objectives) == 1 and objectives[0].sense == minimize:
            found.cost, found.offset = self._linear(objectives[0].expr, objectives[0])
        if found.cost.pop(-1, 0) != 1:
            _refuse("the objective can only be added to, as in model.cost.expr += ...")
        held, first = {column for row in found.rows for column in row.factors}, len(self._program.cost)
        for variable, column in self._column.items():
            cost = found.cost.get(column) if column >= first and column not in held else None
            if cost and math.isinf(_bounds(variable)[cost < 0]):
                _refuse(f"{variable.name} lowers the cost without end; give it a bound")

    def _linear(self, expression: Any, owner: Any) -> tuple[dict[int, float], float]:
        """Return the factor of each column, and the constant."""
        parts = generate_standard_repn(expression, quadratic=False)
        if not parts.is_linear():
            _refuse(
                f"{owner.name} is not linear, in {str(parts.nonlinear_expr)[:100]}; only linear constraints "
                "and costs can be added, and a battery's energy_kwh and power_kw are variables"
            )
        for variable in parts.linear_vars:
            if variable not in self._column:
                name = "own_cost" if variable is self._own_cost else variable.name
                _refuse(f"{owner.name} uses {name}, which is no variable of this model")
        if not np.isfinite([parts.constant, *parts.linear_coefs]).all():
            _refuse(f"{owner.name} holds a number that is not finite")
        pairs = zip(parts.linear_vars, parts.linear_coefs, strict=True)
        return {self._column[one]: float(factor) for one, factor in pairs if factor}, float(parts.constant)


def _check_components(model: Any) -> None:
    for block in model.block_data_objects(active=True):
        for component in block.component_objects(active=True, descend_into=False):
            if (kind := component.ctype.__name__) not in _READ | _INERT:
                _refuse(f"{component.name} is of the kind {kind}; add only linear constraints and variables")
        for name, value in vars(block).items():
            if isinstance(value, RelationalExpression):
                _refuse(f"{name} is a bare relation, which Pyomo ignores; write Constraint(expr=...)")


def _bounds(variable: Any) -> tuple[float, float]:
    if variable.fixed and variable.value is None:
        _refuse(f"{variable.name} is fixed, but at no value")
    lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
