"""A candidate's answer: its status, its audited figures and its schedule."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from netbess.core.breaches import Breach
from netbess.core.candidate import BatteryAt, Candidate
from netbess.core.schedule import Schedule
from netbess.feeder.model import BusId

Status = Literal["optimal", "feasible", "infeasible", "skipped", "failed"]


@dataclass(frozen=True)
class Violation:
    """The worst breach of one kind of limit."""

    limit: str  # a key of the study where there is one: "min_vm_pu"
    message: str  # names the place, the time and the excess
    relative: float  # the sum of this kind's excesses, each relative to its limit
    steps: int  # in how many steps it is broken
    worst: float = 0.0  # the largest of those excesses
    step: int = 0  # where in the window that is


@dataclass(frozen=True)
class Figures:
    """What the audit finds. Energy and money are daily means over the horizon."""

    loss_kwh_per_day: float
    load_kwh_per_day: float  # served
    revenue_per_day: float  # Σ price · load served · h
    costs_per_day: Mapping[
        str, float
    ]  # energy, demand, running, start_stop, reserve, emission, wear, unserved
    loss_cost_per_day: float  # the part of the energy bill that pays for network loss
    battery_cost_per_day: float
    min_vm_pu: float
    max_vm_pu: float
    max_loading_percent: float  # NaN if no branch is rated
    peak_import_kw: float
    violations: tuple[Violation, ...]  # the worst first; none if the schedule is feasible
    outage_survival: float | None = None  # the share of starts that last an outage out
    offer_caps: str = ""  # a note on the limits that cap the offers of services
    breaches: tuple[Breach, ...] = ()  # by place, and only for the baseline

    @property
    def operating_cost_per_day(self) -> float:
        return sum(self.costs_per_day.values())

    @property
    def market_benefit_per_day(self) -> float:
        return self.revenue_per_day - self.operating_cost_per_day

    @property
    def worst_violation(self) -> float:
        """The largest excess over any limit, relative to that limit; 0 if the schedule is feasible."""
        return max((violation.worst for violation in self.violations), default=0.0)

    @property
    def total_benefit_per_day(self) -> float:
        return self.market_benefit_per_day - self.battery_cost_per_day


@dataclass(frozen=True, eq=False)
class Outcome:
    """One candidate's answer. A skipped or failed one has no figures and no schedule."""

    candidate: Candidate
    status: Status
    figures: Figures | None = None
    schedule: Schedule | None = None
    gap: float = float("nan")
    note: str = ""
    plan: "Plan | None" = None  # in a lifetime study, whose figures are levelised

    @property
    def feasible(self) -> bool:
        return self.status in ("optimal", "feasible")

    @staticmethod
    def from_fields(entry: dict[str, Any]) -> "Outcome":
        """Return the outcome whose fields, and those of its parts, were written as JSON."""
        entry["candidate"] = Candidate(tuple(BatteryAt(**one) for one in entry["candidate"]["batteries"]))
        if figures := entry["figures"]:
            figures["violations"] = tuple(Violation(**violation) for violation in figures["violations"])
            figures["breaches"] = tuple(Breach(**breach) for breach in figures["breaches"])
            entry["figures"] = Figures(**figures)
        if schedule := entry["schedule"]:
            entry["schedule"] = Schedule(**schedule)
        if plan := entry["plan"]:
            entry["plan"] = Plan.from_fields(plan)
        return Outcome(**entry)


@dataclass(frozen=True)
class Year:
    """One year of a plan."""

    built: int  # the upgrades that stand: a bit for each, in the study's order
    outcome: Outcome  # of the year alone, with the batteries as they have faded. Its schedule is not kept
    discharge_kwh_per_day: tuple[float, ...]  # by battery
    bought_kwh: float = 0.0  # at the year's start, to make up for fade
    renewed: bool = False  # new batteries follow the old ones at its start


@dataclass(frozen=True)
class Plan:
    """What stands in each year of a lifetime study, and how each year goes."""

    years: tuple[Year, ...]
    capacitor_buses: tuple[BusId | None, ...]  # by upgrade, with "best" decided
    needs: tuple[Violation | None, ...]  # by upgrade: what would break without it, in the year it is built
    replayed: bool = False  # each year was scheduled through every day, and not on its own periods

    @property
    def path(self) -> tuple[int, ...]:
        """By year: the upgrades that stand."""
        return tuple(year.built for year in self.years)

    @property
    def build_years(self) -> tuple[int | None, ...]:
        """By upgrade: its first year, counted from 1, or None for never."""
        return tuple(
            next((number for number, year in enumerate(self.years, 1) if year.built >> upgrade & 1), None)
            for upgrade in range(len(self.capacitor_buses))
        )

    @staticmethod
    def from_fields(entry: dict[str, Any]) -> "Plan":
        for year in entry["years"]:
            year["outcome"] = Outcome.from_fields(year["outcome"])
            year["discharge_kwh_per_day"] = tuple(year["discharge_kwh_per_day"])
        years = tuple(Year(**year) for year in entry["years"])
        needs = tuple(need and Violation(**need) for need in entry["needs"])
        return Plan(years, tuple(entry["capacitor_buses"]), needs, entry["replayed"])
