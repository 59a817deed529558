"""The whole of summary.json, and its JSON schema."""

from functools import cached_property
from typing import Annotated, Any

from pydantic import Field

from netbess.results.summary.base import Part
from netbess.results.summary.breaches import Breaches, HeldBack
from netbess.results.summary.evidence import Check, CostedRow, Operation, PeriodFigures, Spread, StrategyRow
from netbess.results.summary.feeder import FeederFacts
from netbess.results.summary.incomes import Incomes
from netbess.results.summary.inputs import SiteFacts, StudyKeys
from netbess.results.summary.lifetime import Lifetime
from netbess.results.summary.money import Appraisal, Capacitor, Money
from netbess.results.summary.row import Row

FORMAT = 1
ROLES = ("baseline", "selected", "best_by_loss", "best_by_benefit")


class Summary(Part):
    """netbess's summary.json. Null is a missing figure, and later releases may add keys anywhere.

    A role is `shown`, `baseline`, `selected`, `best_by_loss` or `best_by_benefit`.
    """

    format: int
    """The number of this layout. It rises only when an older reader would misread the file."""
    versions: dict[str, str]
    """The versions of Python, netbess and its libraries."""
    name: str
    """The study's name."""
    currency: str
    """The unit of all money. Empty if the study gives none."""
    select: str
    """The rule that made the choice: `benefit`, `loss` or `balanced`."""
    screened: bool
    """Whether any candidate was skipped on an estimate."""
    notes: list[str]
    """All that was assumed or adjusted."""
    battery_pays: bool
    """Whether the baseline is feasible and the most beneficial battery nets above 0, in the replay if any."""
    baseline: Row
    """The site with no battery."""
    selected: Row | None
    """The choice. It may be the baseline, and is null if nothing is feasible."""
    best_by_loss: Row | None
    """The feasible battery with the least loss."""
    best_by_benefit: Row | None
    """The feasible battery with the most total benefit."""
    shown: Row
    """The candidate of schedule.csv: the one asked for, else the choice, else the nearest to feasible."""
    requested: bool
    """Whether the shown candidate was asked for."""
    smallest_cure: Row | None
    """The smallest feasible battery, if the baseline is infeasible."""
    full_horizon: dict[str, Row | None] | None
    """By role: the row from the replay of every day. Null if the sweep ran on the whole series."""
    money: Money | None
    """The batteries as investments. Null if the study has no battery."""
    checks: list[Check]
    """Each figure that another program worked out again."""
    comparison: dict[str, CostedRow] | None
    """The cases `baseline`, `given` and `best`, where solved. Null without `[search] compare_kwh`."""
    uncertainty: dict[str, Spread] | None
    """By role: the spread over Monte Carlo draws. Null if there were none."""
    strategies: list[StrategyRow]
    """One candidate under each strategy, with `[dispatch] compare`."""
    operation: dict[str, Operation]
    """By role: what each source did. A candidate stands once, under the first of its roles."""
    by_period: dict[str, list[PeriodFigures]]
    """By role, as in `operation`: the figures of each month or year."""
    feeder: FeederFacts | None = None
    """The feeder's controls, unbalance and eased limits. Null with no network."""
    site: SiteFacts
    """The kind of site and its steps."""
    input_files: dict[str, str]
    """The SHA-256 of each file that the study read."""
    study: Annotated[dict[str, Any], Field(json_schema_extra={"additionalProperties": True})]
    """Every key of the study, with defaults filled in."""
    searched_among: int = 0
    """How many sets of batteries there are, if a search solved only the promising ones; else 0."""
    overruled: int = 0
    """How many candidates keep to the limits on the representative days, and break one on another day."""
    by_count: dict[str, list[Row]] = Field(default_factory=dict)
    """For `best_by_benefit` and `best_by_loss`: the best row with one battery, with two, and so on."""
    capacitor: Capacitor | None = None
    """The rival of a battery's reactive support. Null if no battery gives any, or no capacitor helps."""
    lifetime: Lifetime | None = None
    """The winners' plans, in a study with `[[upgrade]]`, `[finance]` or a fade key."""
    incomes: dict[str, Incomes] = Field(default_factory=dict)
    """By role, as in `operation`: bills by month, services and outages. Empty if the study has none."""
    assumed: list[str] = Field(default_factory=list)
    """The figures that netbess chose because the study is silent. Most are among the `notes` too."""
    breaches: list[Breaches] = Field(default_factory=list)
    """The limits that the site breaks with nothing built, summed up."""
    held_back: HeldBack | None = None
    """The featured battery, if the limits cost it more than a twentieth of its gain."""

    @cached_property
    def settings(self) -> StudyKeys:
        return StudyKeys.model_validate(self.study)

    @property
    def other_notes(self) -> list[str]:
        return [note for note in self.notes if note not in self.assumed]

    def row_of(self, role: str) -> Row | None:
        """Return a role's row from the sweep, or None if no candidate has that role."""
        row: Row | None = getattr(self, role)
        return row

    def replay_of(self, role: str) -> Row | None:
        return (self.full_horizon or {}).get(role)

    def appraisal_of(self, role: str) -> Appraisal | None:
        return getattr(self.money, role, None)

    def spread_of(self, role: str) -> Spread | None:
        return (self.uncertainty or {}).get(role)


def json_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Summary.model_json_schema()}
