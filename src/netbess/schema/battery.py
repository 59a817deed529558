"""The tables of batteries, new and existing, and the arithmetic that follows from them alone."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, Tag

from netbess.arrays import Floats
from netbess.finance.annuity import DAYS_PER_YEAR, capital_recovery_factor
from netbess.schema.keys import Amount, Bus, Buses, Factor, Flag, Name, Positive, Rule, Share, Table, key
from netbess.schema.sources import forms

Quantity = Any  # a number, or an expression of the optimiser's variables
MAX_COUNT = 10
# The defaults of NREL's REopt 0.57, in USD.
_DEFAULT_CAPITAL = {
    "capital_cost_per_kw": 968.0,
    "capital_cost_per_kwh": 253.0,
    "fixed_capital_cost": 222_115.0,
}
_DEFAULT_OM_SHARE = 0.025
_DEFAULT_C_RATE = 0.25


class Range(Table):
    """Evenly spaced sizes."""

    start: Amount = key("The first size. A size of 0 is the baseline.")
    stop: Positive = key("The last size, included.")
    step: Positive = key("From one size to the next.")

    @property
    def count(self) -> int:
        return math.floor(min((self.stop - self.start) / self.step, 1e18) + 1e-9) + 1

    def rules(self) -> Iterator[Rule]:
        yield self.ordered("start", "stop")


def _axis_form(value: Any) -> str | None:
    if isinstance(value, Mapping | Range):
        return "<Range>"
    return {int: "<number>", float: "<number>", list: "<list>", tuple: "<list>"}.get(type(value))


Axis = Annotated[
    Annotated[Positive, Tag("<number>")]
    | Annotated[tuple[Amount, ...], Field(min_length=1), Tag("<list>")]
    | Annotated[Range, Tag("<Range>")],
    forms("a number, a list of numbers, or { start, stop, step }", _axis_form),
]


class Cycle(Table):
    """A maker's fixed cycle: the battery is idle, or runs whole blocks that lie within one day."""

    charge_h: Positive = key("The length of a charge, at rated power throughout.")
    discharge_h: Positive = key("The length of a discharge: a trapezoid that returns one charge.")
    ramp_h: Amount = key("The length of each of the trapezoid's slopes.", 1.0)

    def rules(self) -> Iterator[Rule]:
        yield Rule(
            ("ramp_h", "discharge_h"),
            lambda: 2 * self.ramp_h > self.discharge_h,
            "two slopes don't fit into discharge_h",
        )
        yield Rule(
            ("charge_h", "discharge_h"),
            lambda: max(self.charge_h, self.discharge_h) > 24,
            "a charge and a discharge must each fit into one day",
        )


class Operation(Table):
    """How a store of energy may be run, whether it is new or there already."""

    max_charge_kw: Amount | None = key("Caps charging, whatever the size.", None)
    max_discharge_kw: Amount | None = key("Caps discharging, whatever the size.", None)
    charge_efficiency: Factor = key("The share of the power drawn that is stored.", 0.95)
    discharge_efficiency: Factor = key("The share of the energy taken out that is delivered.", 0.95)
    self_discharge_per_h: Annotated[float, Field(strict=True, ge=0, lt=1)] = key(
        "The share of the charge lost in an hour.", 0.0
    )
    min_soc: Share = key(
        "The lowest charge, as a share of the energy. The default widens to take in a stated first or last "
        "charge.",
        0.10,
    )
    max_soc: Factor = key("The highest charge. Its default widens likewise.", 0.95)
    initial_soc: Share | None = key("The first charge. Without it the optimiser picks, and ends there.", None)
    final_soc: Share | None = key("A floor on the last charge. Default: the first charge.", None)
    min_kwh: Amount | None = key("`min_soc` in kWh, whatever the size.", None)
    initial_kwh: Amount | None = key("`initial_soc` in kWh.", None)
    final_kwh: Amount | None = key("`final_soc` in kWh.", None)
    wear_cost_per_kwh: Amount = key("For each kWh discharged.", 0.0)
    max_cycles_per_day: Amount | None = key("A cycle is the usable energy discharged once.", None)
    provides_reserve: Flag = key("Spare power counts as reserve, if it can be held for a step.", False)
    reactive_support: Flag = key("The optimiser picks the inverter's kvar.", False)
    inverter_kva_per_kw: Positive = key("The inverter's rating, for reactive support.", 1.0)
    cycle: Cycle | None = key("A fixed cycle.", None)

    def rules(self) -> Iterator[Rule]:
        yield self.ordered("min_soc", "max_soc", strictly=True)
        yield Rule(
            ("min_soc", "min_kwh"),
            lambda: self.min_soc and self.min_kwh is not None,
            "can't be given together with min_kwh; keep one of the two",
        )
        for end in ("initial", "final"):
            yield self.either(f"{end}_soc", f"{end}_kwh")
            yield self.ordered(f"{end}_soc", "max_soc")
        yield self.ordered("min_soc", "initial_soc")
        yield self.ordered("min_kwh", "initial_kwh")
        yield Rule(
            ("self_discharge_per_h", "cycle"),
            lambda: self.cycle and self.self_discharge_per_h,
            "must be 0 with a fixed cycle, whose discharge returns exactly one charge",
        )
        yield Rule(
            ("cycle", "charge_efficiency", "discharge_efficiency"),
            lambda: self.cycle and self._cycle_peak(self.cycle) > 1 + 1e-9,
            "returning one charge in discharge_h would take more than the rated power; lengthen it",
        )

    def completed(self) -> Self:
        return self.widened(())

    def widened(self, sizes_kwh: Iterable[float]) -> Self:
        """Return the table with a default range of charge that takes in the first and last of each size."""
        shares = [share for share in (self.initial_soc, self.final_soc) if share is not None]
        charges = [kwh for kwh in (self.initial_kwh, self.final_kwh) if kwh is not None]
        shares += [kwh / size for size in sizes_kwh for kwh in charges if size and kwh <= size]
        lowest = min([self.min_soc, *shares]) if self.min_kwh is None else 0.0
        return self.with_defaults(min_soc=lowest, max_soc=max([self.max_soc, *shares]))

    def lowest_kwh(self, kwh: Quantity) -> Quantity:
        return self.min_soc * kwh if self.min_kwh is None else self.min_kwh

    def highest_kwh(self, kwh: Quantity) -> Quantity:
        return self.max_soc * kwh

    def start_kwh(self, kwh: Quantity) -> Quantity | None:
        """Return the first charge, or None if the optimiser picks it."""
        return self.initial_kwh if self.initial_soc is None else self.initial_soc * kwh

    def end_kwh(self, kwh: Quantity) -> Quantity | None:
        """Return the floor on the last charge, or None if neither it nor the first is given."""
        if self.final_soc is not None:
            return self.final_soc * kwh
        return self.start_kwh(kwh) if self.final_kwh is None else self.final_kwh

    def cycle_shapes(self, step_h: float) -> tuple[Floats, Floats]:
        """Return kW for each kW of rated power in each step of a charge, and of a discharge."""
        cycle = self.cycle
        assert cycle is not None
        edges = np.linspace(0, cycle.discharge_h, round(cycle.discharge_h / step_h) + 1)
        # The trapezoid is straight between these times, so its value midway is its mean there.
        times = np.union1d(edges, [cycle.ramp_h, cycle.discharge_h - cycle.ramp_h])
        middle = (times[1:] + times[:-1]) / 2
        from_end = np.minimum(middle, cycle.discharge_h - middle)
        height = np.minimum(from_end / cycle.ramp_h, 1) if cycle.ramp_h else 1
        area = np.interp(edges, times, np.append(0, np.cumsum(height * np.diff(times))))
        return np.ones(round(cycle.charge_h / step_h)), self._cycle_peak(cycle) * np.diff(area) / step_h

    def _cycle_peak(self, cycle: Cycle) -> float:
        returned_h = cycle.charge_h * self.charge_efficiency * self.discharge_efficiency
        return returned_h / (cycle.discharge_h - cycle.ramp_h)


class _Sought(Table):
    buses: Buses | None = key(
        'A list, or `"all"`: every supplied bus but the slack buses, and on an OpenDSS feeder only those '
        "with three phases. Default: all of those that are not behind a service transformer.",
        None,
    )
    count: Annotated[int, Field(strict=True, ge=1, le=MAX_COUNT)] = key(
        "A candidate has up to [this many batteries](several-batteries.md), each at its own bus.", 1
    )
    energy_kwh: Axis | None = key(
        "The sizes: a number, a list, or `{ start, stop, step }` with `stop` included. Default: "
        "[some that suit the load](#defaults).",
        None,
    )
    c_rate: Positive | None = key("Rated power is this times the energy. Default: 0.25.", None)
    power_kw: Axis | None = key("Rated power as its own axis, in place of `c_rate`.", None)


class Battery(Operation, _Sought):
    """The battery whose bus and size are sought. Without it a study has only its baseline."""

    capital_cost_per_kwh: Amount = key(
        "Capital, by energy. With none of these three, the battery has [default costs](#defaults).", 0.0
    )
    capital_cost_per_kw: Amount = key("Capital, by power.", 0.0)
    fixed_capital_cost: Amount = key("Capital for each battery, whatever its size.", 0.0)
    om_cost_per_kwh_year: Amount = key("Yearly upkeep, by energy.", 0.0)
    om_cost_per_kw_year: Amount = key("Yearly upkeep, by power.", 0.0)
    om_share_per_year: Share = key("Yearly upkeep, as a share of the capital.", 0.0)
    life_years: Annotated[float, Field(strict=True, ge=0.01, le=100)] = key(
        "Over which capital is repaid.", 15.0
    )
    discount_rate: Share = key("A yearly fraction: 0.06 for 6 %.", 0.07)
    budget: Amount | None = key(
        "Caps capital plus `life_years` of upkeep, over all of a candidate's batteries.", None
    )
    fade_per_year: Share | None = key(
        "The share of the energy lost each year. Any fade key makes a [lifetime study](lifetime.md#fade).",
        None,
    )
    fade_per_cycle: Share | None = key("Likewise, each time that its energy when new is discharged.", None)
    augment_at_health: Factor | None = key(
        "A year that would begin below this share of the energy begins with the missing kWh bought.", None
    )
    augment_cost_per_kwh: Amount | None = key("What those kWh cost.", None)

    def rules(self) -> Iterator[Rule]:
        yield self.either("c_rate", "power_kw")
        yield self.needs("augment_at_health", "augment_cost_per_kwh")
        yield self.needs("augment_cost_per_kwh", "augment_at_health")
        yield from super().rules()

    def completed(self) -> Self:
        table = super().completed().with_defaults(c_rate=None if self.has("power_kw") else _DEFAULT_C_RATE)
        if self.states_capital_cost:
            return table
        has_upkeep = self.states("om_cost_per_kwh_year", "om_cost_per_kw_year")
        return table.with_defaults(
            **_DEFAULT_CAPITAL, om_share_per_year=0.0 if has_upkeep else _DEFAULT_OM_SHARE
        )

    @property
    def states_capital_cost(self) -> bool:
        return self.states(*_DEFAULT_CAPITAL)

    @property
    def ages(self) -> bool:
        """Whether any fade key is given, even as 0."""
        return any(map(self.has, ("fade_per_year", "fade_per_cycle", "augment_at_health")))

    def capital_cost(self, kwh: Quantity, kw: Quantity) -> Quantity:
        return self.fixed_capital_cost + self.capital_cost_per_kwh * kwh + self.capital_cost_per_kw * kw

    def om_cost_per_year(self, kwh: Quantity, kw: Quantity) -> Quantity:
        by_size = self.om_cost_per_kwh_year * kwh + self.om_cost_per_kw_year * kw
        return by_size + self.om_share_per_year * self.capital_cost(kwh, kw)

    def cost_per_day(self, kwh: Quantity, kw: Quantity) -> Quantity:
        recovery = capital_recovery_factor(self.discount_rate, self.life_years)
        return (recovery * self.capital_cost(kwh, kw) + self.om_cost_per_year(kwh, kw)) / DAYS_PER_YEAR

    def outlay(self, kwh: Quantity, kw: Quantity) -> Quantity:
        """Return what `budget` caps."""
        return self.capital_cost(kwh, kw) + self.life_years * self.om_cost_per_year(kwh, kw)


class _Built(Table):
    name: Name = key("Unique in the study. It starts the battery's columns in the schedule.")
    bus: Bus | None = key("Where it is connected. Required with a `[network]`.", None)
    energy_kwh: Positive = key("Its size.")
    power_kw: Positive = key("Its rated power.")


class Storage(Operation, _Built):
    """A battery that is there already. It runs in every candidate, the baseline too, and costs no capital."""

    def completed(self) -> Self:
        return self.widened([self.energy_kwh])

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        for name in ("min_kwh", "initial_kwh", "final_kwh"):
            yield Rule(
                (name, "energy_kwh", "max_soc"),
                lambda name=name: (getattr(self, name) or 0) > self.highest_kwh(self.energy_kwh),  # type: ignore[misc]
                "is more than the battery holds, which is energy_kwh times max_soc",
            )
        yield Rule(
            ("initial_kwh", "initial_soc", "min_kwh", "min_soc", "energy_kwh"),
            self._starts_below_floor,
            "the first charge is below the lowest; raise it, or lower min_soc or min_kwh",
        )

    def _starts_below_floor(self) -> bool:
        start = self.start_kwh(self.energy_kwh)
        return start is not None and start < self.lowest_kwh(self.energy_kwh) * (1 - 1e-9)
