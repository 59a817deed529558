"""All that a search found, as the report receives it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from netbess.core.breaches import Breach
from netbess.core.candidate import Candidate
from netbess.core.outcome import Outcome
from netbess.crosscheck.checks import Check
from netbess.feeder.model import BusId
from netbess.study.study import Study


@dataclass(frozen=True)
class Selection:
    """The winners among a set of outcomes."""

    baseline: Outcome
    selected: Outcome | None  # None if nothing is feasible; it may be the baseline
    best_by_loss: Outcome | None  # None if no battery is feasible
    best_by_benefit: Outcome | None
    battery_pays: bool
    pareto: frozenset[Candidate]
    smallest_cure: Outcome | None  # the smallest feasible battery, if the baseline is infeasible

    @property
    def roles(self) -> dict[str, Outcome | None]:
        names = ("baseline", "selected", "best_by_loss", "best_by_benefit")
        return {name: getattr(self, name) for name in names}

    @property
    def finalists(self) -> list[Outcome]:
        """The baseline and the winners that have a schedule, each once."""
        return list({o.candidate: o for o in self.roles.values() if o and o.schedule}.values())


@dataclass(frozen=True)
class Spread:
    """One finalist scheduled again on Monte Carlo draws."""

    draws: int
    net_benefit_per_day: tuple[float, float, float]  # P10, P50 and P90: the 10th percentile first
    loss_kwh_per_day: tuple[float, float, float]
    chance_of_violation: float


@dataclass(frozen=True)
class Capacitor:
    """A fixed capacitor, and the baseline scheduled again with it."""

    bus: BusId
    kvar: float
    outcome: Outcome


@dataclass(frozen=True)
class HeldBack:
    """What the limits of the network and the grid cost one battery, in its first year."""

    candidate: Candidate
    lost_per_day: float
    cause: str  # the limit that its schedule would break most


@dataclass(frozen=True)
class Findings:
    """A finished search. Schedules cover `study.site.periods`, but for those of `full_horizon`."""

    study: Study
    outcomes: tuple[Outcome, ...]  # the baseline first
    selection: Selection
    notes: tuple[str, ...] = ()  # the search's own; the study has more
    screened: bool = False
    searched_among: int = 0  # how many sets of batteries there are, if a search chose among them
    overruled: int = 0  # candidates that are feasible on the representative days, and not on another
    checks: tuple[Check, ...] = ()
    full_horizon: Mapping[Candidate, Outcome] = field(default_factory=dict)  # the finalists, replayed
    without_reactive: Mapping[Candidate, Outcome] = field(default_factory=dict)  # reactive support off
    other_holding: Mapping[Candidate, Outcome] = field(default_factory=dict)  # see `solve_other_holding`
    capacitor: Capacitor | None = None  # the best one, where a battery gives reactive support
    uncertainty: Mapping[Candidate, Spread] = field(default_factory=dict)
    strategies: Mapping[str, Outcome] = field(default_factory=dict)  # one candidate under each strategy
    breaches: tuple[Breach, ...] | None = (
        None  # the baseline's, with nothing built; None until they are sought
    )
    set_aside: Mapping[Breach, str] = field(default_factory=dict)  # with the reason for each
    incurable: bool = (
        False  # nothing was feasible until the limits that the study doesn't state were set aside
    )
    held_back: HeldBack | None = None  # the battery that the report features, if a limit costs it anything
