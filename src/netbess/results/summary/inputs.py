"""What was studied: the kind of site, and those keys of the study on which the report relies."""

from typing import Annotated

from pydantic import Field

from netbess.results.summary.base import Part

Extent = Annotated[list[float], Field(min_length=2, max_length=2)]


class RepresentativeDay(Part):
    """A day that stands for others in the sweep."""

    start: str
    """Its first step."""
    weight: float
    """How many days it stands for."""


class SiteFacts(Part):
    """The kind of site, and the steps over which it was studied."""

    networked: bool
    """Whether it has a network, rather than one lossless bus."""
    island: bool
    """Whether it has no grid."""
    demand_charge: bool
    """Whether the peak import is billed."""
    strategy: str
    """How the schedules were made."""
    steps: int
    """The number of steps, over all years."""
    step_h: float
    """The length of a step."""
    years: int
    """The years of the planning horizon."""
    representative_days: list[RepresentativeDay]
    """The days on which the sweep ran. Empty if it ran on the whole series."""
    energy_range_kwh: Extent | None
    """The smallest and the largest size that could be tried."""
    power_range_kw: Extent | None
    """Likewise for power. Null if the power follows from the size."""
    growth_shapes: bool = False
    """Whether some loads grow by an OpenDSS script's own `GrowthShape`, and not at the study's rate."""

    @property
    def days_per_year(self) -> float:
        """The length of the series, which repeat in each year of a planning horizon."""
        return self.steps * self.step_h / 24 / self.years


class BatteryKeys(Part):
    capital_cost_per_kwh: float
    capital_cost_per_kw: float
    fixed_capital_cost: float
    om_cost_per_kwh_year: float
    om_cost_per_kw_year: float
    life_years: float
    discount_rate: float
    charge_efficiency: float
    discharge_efficiency: float
    reactive_support: bool
    budget: float | None = None
    count: int = 1
    om_share_per_year: float = 0.0

    @property
    def round_trip_efficiency(self) -> float:
        return self.charge_efficiency * self.discharge_efficiency


class HorizonKeys(Part):
    load_growth_per_year: float
    price_escalation_per_year: float


class SearchKeys(Part):
    method: str


class ServiceKeys(Part):
    name: str
    direction: str


class OutageKeys(Part):
    critical_share: float


class StudyKeys(Part):
    """A view of the saved study. Today's `Settings` would judge it by rules that it was not run under."""

    battery: BatteryKeys | None
    horizon: HorizonKeys
    search: SearchKeys
    service: tuple[ServiceKeys, ...] = ()
    outage: OutageKeys | None = None
