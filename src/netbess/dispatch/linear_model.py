"""One candidate's whole problem as a linear Pyomo model, with the network linearised at the optimum."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
from pyomo.core import Any as AnyIndex
from pyomo.core import Binary, Constraint
from pyomo.core.expr import LinearExpression

from netbess.arrays import Floats, Ints
from netbess.core.candidate import Candidate
from netbess.core.site import Site
from netbess.core.window import Window
from netbess.dispatch.formulation.prices import money_unit
from netbess.dispatch.named_model import NamedModel
from netbess.dispatch.program import Program
from netbess.dispatch.scheduler import solved_parts
from netbess.dispatch.solve.linearised import linearised
from netbess.errors import InputError

_UNSETTLED = (
    "the linear model has schedules that seem cheaper than the optimum, and that the load flow belies"
)


def linear_model(site: Site, candidate: Candidate) -> Any:
    """Return a `ConcreteModel` of all the site's periods, under the names in docs/extending.md."""
    programs = []
    for program, solution in solved_parts(site, candidate):
        program, settled = program.of_size(candidate), True
        if site.networked:
            program, settled = linearised(program, candidate.buses, solution)
        if not settled:
            warnings.warn(_UNSETTLED, stacklevel=3)
        programs.append(_with_binary_directions(program))

    named = NamedModel(Window(site, site.periods), programs)
    model, costs, counts = named.pyomo, [], Counter[str]()
    model.rows, model.inject = Constraint(AnyIndex), _no_injection
    for number, program in enumerate(programs):
        variables = [named.variable(number, column) for column in range(len(program.cost))]
        for column in program.commitment.tolist():
            variables[column].domain = Binary
        for variable, *bounds in zip(variables, _ends(program.lower), _ends(program.upper), strict=True):
            variable.bounds = bounds
        matrix, lower, upper = program.matrix, _ends(program.row_lower), _ends(program.row_upper)
        for row in np.flatnonzero(np.diff(matrix.indptr)).tolist():
            entries, name = slice(*matrix.indptr[row : row + 2]), program.row_names[row]
            body = _sum(variables, matrix.indices[entries], matrix.data[entries])
            equal = lower[row] == upper[row]
            model.rows[name, counts[name]] = (body, upper[row]) if equal else (lower[row], body, upper[row])
            counts[name] += 1
        money, paid = money_unit(program.window), np.flatnonzero(program.cost)
        costs.append(money * program.offset + _sum(variables, paid, money * program.cost[paid]))
    model.own_cost.expr = sum(costs)
    return model


def _with_binary_directions(program: Program) -> Program:
    """Give each pair that can't be above 0 together a binary, and add the rows that shorten a proof."""
    pairs, count = program.exclusive, len(program.exclusive)
    binaries, most = len(program.cost) + np.arange(count), program.upper[pairs]
    program = program.with_columns(0.0, np.zeros(count), 1.0, -1)
    for side, sign in ((0, -1), (1, 1)):
        columns = np.column_stack([pairs[:, side], binaries])
        factors = np.column_stack([np.ones(count), sign * most[:, side]])
        rows = program.rows_of(columns, factors, -np.inf, side * most[:, side])
        program = program.with_rows("charge or discharge", rows)
    program = program.with_rows("tightening", program.tightening())
    return replace(program, commitment=np.append(program.commitment, binaries))


def _sum(variables: Sequence[Any], columns: Ints, factors: Floats) -> Any:
    members = [variables[column] for column in columns.tolist()]
    return LinearExpression(constant=0, linear_coefs=factors.tolist(), linear_vars=members)


def _ends(bounds: Floats) -> list[float | None]:
    return [None if np.isinf(bound) else bound for bound in bounds.tolist()]


def _no_injection(*_: Any, **__: Any) -> NoReturn:
    raise InputError("inject: this model's network is linearised already; add a device through extend=")
