"""The Pyomo model that devices add themselves to."""

import copy
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from pyomo.core import Any as AnyIndex
from pyomo.core import Binary, Block, ConcreteModel, Constraint, Reals, Var

from netbess.arrays import Floats, Ints
from netbess.core.window import Window
from netbess.dispatch.formulation.prices import violation_price
from netbess.dispatch.formulation.varying import Numbers, Shape, T, value_in
from netbess.feeder.model import BusId

Expression = Any  # a number, or a linear Pyomo expression

# A "commitment" is binary. A "follower" is 0 or 1 once the commitment is. An "epigraph" costs money and
# has only lower bounds, so its value follows from the others. A row bounds one such variable, and may rest
# on another whose own rows don't.
Kind = Literal["continuous", "commitment", "follower", "epigraph"]


class Variables(list[Any]):
    """A handle to Pyomo variables of one kind, most often one for each step."""

    __eq__, __hash__ = object.__eq__, object.__hash__  # type: ignore[assignment]

    def __init__(self, members: Sequence[Any], kind: Kind, first_column: int) -> None:
        super().__init__(members)
        self.kind = kind
        self.next_column = first_column + len(self)
        self.columns: Ints = np.arange(first_column, self.next_column)  # in the compiled program

    def at(self, x: Floats) -> Floats:
        """Return their values in a solution."""
        return x[self.columns]

    def picked(self, members: Ints) -> "Variables":
        """Return a handle to some of them, which may come more than once."""
        picked = Variables([self[member] for member in members.tolist()], self.kind, 0)
        picked.columns = self.columns[members]
        return picked


def columns_of(variables: Iterable[Variables]) -> Ints:
    return np.concatenate([np.zeros(0, np.intp), *(each.columns for each in variables)])


class Slot(NamedTuple):
    """Stands for the bus of one of a candidate's batteries, so that one model serves every bus."""

    battery: int


Place = BusId | Slot | None


class Injection(NamedTuple):
    """Each unit of a variable puts `kva` into a bus."""

    variables: Variables
    bus: Place
    kva: complex


class Inverter(NamedTuple):
    """A circle, kW² + kvar² ≤ (kva_per_kw · power_kw)², which is linearised with the network."""

    kw: Variables
    kvar: Variables
    power_kw: Variables
    kva_per_kw: float


class Excess(NamedTuple):
    """The amounts by which a limit is broken."""

    variables: Variables
    limit: Numbers  # what each is relative to
    ranked: bool  # whether it counts towards the worst violation


class Bound(NamedTuple):
    """A bound that holds beside those that Pyomo has."""

    columns: Ints
    numbers: Numbers


class Span(NamedTuple):
    """The steps of one period."""

    steps: range
    cyclic: bool


class Split(NamedTuple):
    """What a device does in part of each step, were the step cut in two. See `direction.py`."""

    kw: Sequence[Expression]  # in the first part
    other_reserve_kw: Sequence[Expression] | None  # in the second


@dataclass(frozen=True, kw_only=True)
class Device:
    """What a device offers the rest of the model, by step."""

    kw: Sequence[Expression]
    most_kw: Numbers
    least_kw: Numbers = 0.0  # below 0 for a device that draws power
    reserve_kw: Variables | None = None
    headroom_kw: Sequence[Expression] | None = None  # above its output, where that is more than its reserve
    capped: dict[tuple[str, str], Sequence[Expression]] = field(default_factory=dict)  # use, by cap's name

    def split(self, model: "Model", shares: dict[int, Expression]) -> Split:
        """Cut some steps in two, with the first part that share of each. A device may know tighter bounds."""
        kw = model.add("kw", -math.inf, count=len(shares))
        least, most = model.given("least_kw", self.least_kw), model.given("most_kw", self.most_kw)
        for first, (t, share) in zip(kw, shares.items(), strict=True):
            model.tighten("least", first >= least[t] * share)
            model.tighten("most", self.kw[t] - first <= most[t] * (1 - share))
        return Split(kw, [self.reserve_kw[t] for t in shares] if self.reserve_kw else None)


class Model:
    """The least cost over a window, where revenue is a negative cost.

    Each device works on its own `part`, which is a Pyomo block. All parts share the lists below.

    A model is used again for other windows, also of other sites with the same settings. So it offers neither
    window nor site, and what a device needs of them it states as a function of the window `w`:

    - A price or a bound is such a function itself: `model.pay(kw, lambda w: price * w.hours)`.
    - A number within a row is `given`.
    - Whatever decides which variables and rows there are is read through `shaped_by`.

    These functions are called after the model is built, so they mustn't use a name that is bound again.
    """

    def __init__(self, window: Window, worst_first: bool = False) -> None:
        self.shape, self.worst_first = Shape(window), worst_first
        self.settings, self.networked = window.site.settings, window.site.networked
        self.step_h, self.periods = self.shaped_by(_timing)
        self.steps = range(self.periods[-1].steps.stop)
        self.pyomo = ConcreteModel()
        self.variables: list[Variables] = []
        self.lower: list[Bound] = []
        self.upper: list[Bound] = []
        self.givens: list[tuple[list[Any], Numbers]] = []  # symbols, and what they stand for
        self.rows: list[tuple[str, Any]] = []  # each constraint, under its device's title and its own name
        self.tightening: list[Any] = []
        self.when_tightened: list[Callable[[], None]] = []  # what adds more of those, once they are wanted
        self.costs: list[tuple[Sequence[Expression], Numbers]] = []  # amounts, and the price of each
        self.excesses: list[Excess] = []
        self.exclusive: list[tuple[Variables, Variables]] = []  # at most one of a pair is above 0 in a step
        self.injections: list[Injection] = []
        self.inverters: list[Inverter] = []
        self.published: dict[str, Sequence[Variables | None]] = {}
        self._title = ""
        self._groups: dict[str, tuple[str, Any]] = {}

    def continued(self, window: Window) -> "Model":
        """Return a model to add more to, for a window of this one's shape. It lists only its own rows."""
        more = copy.copy(self)
        vars(more).update(
            {name: own.copy() for name, own in vars(self).items() if isinstance(own, list | dict)}
        )
        more.shape, more.pyomo, more._groups = Shape(window), ConcreteModel(), {}
        more.rows, more.tightening, more.when_tightened = [], [], []
        return more

    def part(self, name: str, title: str) -> "Model":
        """Return the model as one device sees it. `name` is for Pyomo, and `title` for people."""
        part = copy.copy(self)
        part.pyomo, part._title, part._groups = Block(concrete=True), title, {}
        self.pyomo.add_component(name, part.pyomo)
        return part

    def shaped_by(self, trait: Callable[[Window], T]) -> T:
        """Return something of the window. The model then serves only windows in which that is the same."""
        return self.shape.read(trait)

    def each_day(self) -> list[tuple[Ints, float]]:
        """Return each day's steps, with the share of a daily cap that it gets."""
        return self.shaped_by(lambda w: list(w.each_day()))

    def given(self, name: str, numbers: Numbers, count: int | None = None) -> list[Expression]:
        """Return a number for each step, or `count` of them. A row may add one, or multiply a variable by it.

        To Pyomo they are variables, which each window fixes.
        """
        index = range(len(self.steps) if count is None else count)
        if not callable(numbers):
            return list(np.broadcast_to(numbers, len(index)).tolist())
        self.shape.require_open()
        self.pyomo.add_component(f"given {name}", symbols := Var(index))
        self.givens.append((list(symbols.values()), numbers))
        return self.givens[-1][0]

    def add(
        self,
        name: str,
        lower: Numbers = 0,
        upper: Numbers = math.inf,
        kind: Kind = "continuous",
        count: int | None = None,
    ) -> Variables:
        """Add a variable for each step, or `count` of them."""
        index = range(len(self.steps) if count is None else count)
        low, high = (float(end) if isinstance(end, float | int) else None for end in (lower, upper))
        variable = Var(index, domain=Binary if kind == "commitment" else Reals, bounds=(low, high))
        self.pyomo.add_component(name, variable)
        first = self.variables[-1].next_column if self.variables else 0
        self.variables.append(added := Variables(list(variable.values()), kind, first))
        self.bound(added, lower if low is None else None, upper if high is None else None)
        return added

    def bound(self, variables: Variables, lower: Numbers | None = None, upper: Numbers | None = None) -> None:
        """Narrow the bounds that some variables have."""
        for bounds, numbers in ((self.lower, lower), (self.upper, upper)):
            if numbers is not None:
                bounds.append(Bound(variables.columns, numbers))

    def fix(self, variables: Variables, numbers: Numbers) -> None:
        """Hold some variables at these values, in place of the constant bounds that they were added with."""
        for member in variables:
            member.bounds = None, None
        self.bound(variables, numbers, numbers)

    def add_excess(
        self,
        name: str,
        limit: Numbers,
        hours: Numbers = lambda w: w.hours,
        ranked: bool = True,
        count: int | None = None,
    ) -> Variables:
        """Add the amounts by which a limit is broken for `hours`, priced relative to the limit."""
        excess, worst_first = self.add(name, kind="epigraph", count=count), self.worst_first
        self.excesses.append(Excess(excess, limit, ranked))
        self.pay(
            excess, lambda w: violation_price(w.site, worst_first) * value_in(w, hours) / value_in(w, limit)
        )
        return excess

    def require(self, name: str, relation: Expression) -> None:
        """Add a constraint to the group of that name."""
        self.rows.append(self._named(name, relation))

    def tighten(self, name: str, relation: Expression) -> None:
        """Add a constraint that rules out no schedule, but only blends of them, which slow a proof."""
        self.tightening.append(self._named(name, relation)[1])

    def _named(self, name: str, relation: Expression) -> tuple[str, Any]:
        if name not in self._groups:
            self._groups[name] = f"{self._title}: {name}".removeprefix(": "), Constraint(AnyIndex)
            self.pyomo.add_component(f"{name} rows", self._groups[name][1])
        title, group = self._groups[name]
        return title, group.add(len(group), relation)

    def forget_rows(self) -> None:
        """Free them once they are compiled. They are most of the memory, and slow the garbage collector."""
        self.rows.clear()
        for group in self.pyomo.component_objects(Constraint):
            group.clear()

    def require_each(self, name: str, rule: Callable[[int], Expression]) -> None:
        for t in self.steps:
            self.require(name, rule(t))

    def pay(self, amounts: Sequence[Expression], price: Numbers) -> None:
        self.costs.append((amounts, price))

    def inject(self, variables: Variables, bus: Place, kva: complex = 1) -> None:
        """Say that each unit of a variable, which has one member for each step, injects `kva` at a bus."""
        self.injections.append(Injection(variables, bus, kva))

    def publish(self, name: str, *variables: Variables | None) -> None:
        """Put decisions into `Schedule.published` as (step, variable), for the device's twin in the audit."""
        self.published[name] = variables

    def add_kvar(self, bus: Place, kw: Variables, most_kw: Numbers, factor: float) -> Variables | None:
        """Add reactive output within a power factor. Return None where there can be none."""
        if factor == 1 or not self.networked:
            return None
        ratio = math.tan(math.acos(factor))
        kvar = self.add(
            "kvar", lambda w: -ratio * value_in(w, most_kw), lambda w: ratio * value_in(w, most_kw)
        )
        self.require_each("min_power_factor", lambda t: kvar[t] <= ratio * kw[t])
        self.require_each("min_power_factor", lambda t: kvar[t] >= -ratio * kw[t])
        self.inject(kvar, bus, 1j)
        return kvar


def _timing(window: Window) -> tuple[float, list[Span]]:
    periods = zip(window.spans, window.periods, strict=True)
    return window.site.step_h, [Span(steps, period.cyclic) for steps, period in periods]
