"""Every table and key of a study file."""

import datetime
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictStr

from netbess.finance.tax import NO_TAX, Tax
from netbess.schema.battery import Battery, Cycle, Storage
from netbess.schema.incomes import DemandCharge, Outage, Service
from netbess.schema.keys import (
    Amount,
    Bus,
    Buses,
    ByName,
    Factor,
    Flag,
    FrozenDict,
    Months,
    Name,
    Number,
    Positive,
    Rate,
    Rule,
    Share,
    StepMinutes,
    Table,
    Whole,
    key,
)
from netbess.schema.lifetime import MAX_YEARS, Finance, Upgrade
from netbess.schema.sources import Series, Source, Zone
from netbess.schema.units import Generator, Pv, Wind

__all__ = ["Battery", "Cycle", "Generator", "Grid", "LoadClass", "Pv", "Settings", "Strategy", "Wind"]

ZIP_TOLERANCE = 0.01  # published triples are rounded to two decimals


def _zip(shares: tuple[float, float, float]) -> tuple[float, float, float]:
    if abs(sum(shares) - 1) > ZIP_TOLERANCE + 1e-9:
        raise ValueError(f"Z, I and P sum to {sum(shares):g}; they must sum to 1, within {ZIP_TOLERANCE}")
    return shares


def _date(value: Any) -> datetime.date:
    try:
        date = datetime.datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise ValueError(f"{value} is no date; write one like 2025-01-31") from None
    if not 1900 <= date.year <= 2200:
        raise ValueError(f"{date} is outside the years 1900 to 2200")
    return date


def _columns(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


Columns = Annotated[tuple[StrictStr, ...], BeforeValidator(_columns)]
Zip = Annotated[tuple[Number, Number, Number], AfterValidator(_zip)]
Voltage = Annotated[float, Field(strict=True, ge=0, le=2)]
Date = Annotated[datetime.date, BeforeValidator(_date)]
Samples = Annotated[int, Field(strict=True, ge=1, le=100_000)]
Strategy = Literal["optimal", "continuous-run", "power-sharing", "on-off", "mix-mode"]


class BranchLimit(Table):
    """A limit on the branches between two buses."""

    from_bus: Bus = key("One end.")
    to_bus: Bus = key("The other end.")
    max_kva: Positive = key("At either end, on each branch between the two.")


class Network(Table):
    """The feeder and its limits. Without it the site is one lossless bus."""

    source: Source = key("A built-in name, a file or a folder. In Python, a `pandapowerNet` too.")
    kv: Annotated[float, Field(strict=True, gt=0, le=1200)] | None = key(
        "The line-to-line voltage, for [tables that don't state it](feeders.md#one-table).", None
    )
    base_mva: Positive | None = key("The base of tables that are in per unit.", None)
    columns: Columns | None = key(
        "A single table's columns in order, in place of any header, as a list or with commas. `-` skips one.",
        None,
    )
    slack_vm_pu: Annotated[float, Field(strict=True, ge=0.5, le=1.5)] | None = key(
        "The external grids' voltage. Default: the file's.", None
    )
    min_vm_pu: Voltage | None = key(
        "At every bus but the slack buses. Default: the file's, else 0.90. On a 60 Hz OpenDSS feeder, 0.95.",
        None,
    )
    max_vm_pu: Voltage | None = key("Likewise. Default: the file's, else 1.10, or 1.05 there.", None)
    max_loading_percent: Positive = key("On rated branches.", 100.0)
    max_angle_degree: Positive | None = key("Across a branch, net of its phase shift.", None)
    max_unbalance: Annotated[float, Field(strict=True, gt=0, lt=1)] | None = key(
        "On an [OpenDSS feeder](opendss.md): negative over positive sequence voltage, so 0.02 for 2 %.", None
    )
    voltage_limits_at: Literal["all", "loads"] | None = key(
        '`"loads"` holds the voltage limits only at buses with a load or a unit. Default: `"all"`, but '
        '`"loads"` for the 0.95 and 1.05 above.',
        None,
    )
    controls: Literal["act", "frozen"] = key(
        "Whether [taps and switched capacitors](controls.md) move.", "act"
    )
    saved_limits: Flag = key("Hold the loading, grid and switch limits that the file has saved.", True)
    existing_violations: Literal["auto", "cure", "no-worse"] = key(
        "Which of the baseline's [breaches are set aside](breaches.md): some, none or all.", "auto"
    )
    branch_limit: tuple[BranchLimit, ...] = key("Limits on single branches.", ())

    def rules(self) -> Iterator[Rule]:
        yield self.ordered("min_vm_pu", "max_vm_pu", strictly=True)


class LoadClass(Table):
    """The loads at some buses. A load in no class stays as the network file has it."""

    name: Name = key("Unique in the study.")
    buses: Buses = key('A list, or `"all"`. No bus is in two classes.')
    profile: Series = key("Multiplies the network's loads, kW and kvar alike.", 1.0)
    zip_p: Zip | None = key(
        "The shares of constant impedance, current and power in the kW. "
        "With neither key, each load keeps the model that the network's file gives it.",
        None,
    )
    zip_q: Zip | None = key(
        "Likewise, in the kvar. With only one of the two, the other is constant power.", None
    )


class Load(Table):
    """The load as a whole."""

    kw: Series | None = key("The load of a site with no `[network]`.", None)
    scale: Amount = key("Multiplies all load.", 1.0)
    unserved_cost_per_kwh: Amount | None = key("Allows shedding, at this price on top of lost revenue.", None)


class Grid(Table):
    """The exchange with the external grids. Without it the site is an island."""

    price_per_kwh: Series = key("What import costs, and what the load pays.", 0.0)
    export_price_per_kwh: Series | None = key(
        "What export earns. Default: `price_per_kwh`, but [0 under a retail tariff](#defaults).", None
    )
    max_import_kw: Amount | None = key("Caps import.", None)
    max_export_kw: Amount | None = key("Caps export; 0 forbids it.", None)
    min_power_factor: Factor | None = key("Caps kvar at this power factor of the peak load.", None)
    demand_charge_per_kw_month: Amount = key("On each calendar month's peak import.", 0.0)
    demand_charge: tuple[DemandCharge, ...] = key("Demand charges by period.", ())
    provides_reserve: Flag = key("Spare import capacity counts as reserve.", False)


class Reserve(Table):
    """Spinning reserve."""

    load_fraction: Amount = key("Reserves sum to at least this share of the load at nominal voltage.", 0.0)


class Emissions(Table):
    """The price of emissions, and their caps."""

    price_per_kg: ByName = key("By pollutant.", FrozenDict())
    max_kg_per_day: ByName = key("By pollutant, over all generators.", FrozenDict())


class Fuel(Table):
    """Caps that generators share."""

    max_kwh_per_day: ByName = key("By the name in the generators' `fuel`.", FrozenDict())


class Horizon(Table):
    """Which part of the series is studied, and for how many years."""

    years: Annotated[int, Field(strict=True, ge=1, le=MAX_YEARS)] = key(
        "The series repeat once for each year. In a lifetime study the default is the battery's life.", 1
    )
    load_growth_per_year: Rate = key(
        "Compounded from the second year on. An OpenDSS load with a `GrowthShape` follows that instead.", 0.0
    )
    price_escalation_per_year: Rate = key("Likewise, of the import and export prices.", 0.0)
    months: Months | None = key("Keeps only these calendar months, 1 to 12.", None)
    start_date: Date | None = key("The first day of series that have no dates.", None)


class Dispatch(Table):
    """How a candidate is scheduled."""

    strategy: Strategy = key("`optimal` looks ahead. The others see only the present step.", "optimal")
    compare: Flag = key(
        "Also tries the chosen candidate under every strategy, as a rule-based study always does.",
        False,
    )


class Search(Table):
    """How the bus and size are sought."""

    method: Literal["sweep", "optimise", "swarm"] = key(
        "`sweep` solves each size. The others search between the smallest and the largest.", "sweep"
    )
    screen: Flag = key(
        "Estimates every candidate, and solves only the promising ones. It is on where `buses` is not given.",
        False,
    )
    compare_kwh: Positive | None = key("A size that is always tried, and shown beside the best.", None)
    seed: Whole = key("Of the swarm.", 0)
    particles: Annotated[int, Field(strict=True, ge=2, le=1000)] = key("The size of the swarm.", 10)
    iterations: Annotated[int, Field(strict=True, ge=1, le=1000)] = key("The swarm's moves.", 15)


class Solver(Table):
    """How exactly a candidate is solved."""

    gap: Annotated[float, Field(strict=True, ge=0, lt=1)] = key("The relative gap of `optimal`.", 1e-6)
    time_limit_s: Positive | None = key(
        "For each candidate, and again for its replay. In a lifetime study, for each year on each network.",
        None,
    )
    polish: Literal["ipopt"] | None = key("Refines the winners by a full AC optimal power flow.", None)


class Uncertainty(Table):
    """Monte Carlo draws. Each deviation is a share of the value in the step."""

    samples: Samples = key("Draws of the weather behind the expected output that the sweep runs on.", 1000)
    draws: Samples = key("Draws on which the baseline and the winners are scheduled again.", 50)
    seed: Whole = key("The same seed gives the same draws.", 0)
    irradiance_sd: Share = key("The standard deviation of irradiance, or of a PV plant's `output`.", 0.2)
    wind_sd: Share = key("Of wind speed, or of a turbine's `output`.", 0.2)
    load_sd: Share = key("Of the load.", 0.05)
    price_sd: Share = key("Of the import and export prices.", 0.1)
    correlation: Share = key("Between one hour's deviation and the next's.", 0.8)


class Settings(Table):
    """The study as a whole. In a file, its own keys come before any table."""

    name: Name | None = key("For the report and the results folder. Default: the file's.", None)
    currency: Name | None = key("A label for money. Nothing is converted.", None)
    profiles: Source | None = key("The file whose columns a series may name. In Python, a `DataFrame`.", None)
    step_minutes: StepMinutes | None = key("The step of series with no time stamps. Default: 60.", None)
    timezone: Zone | None = key("It defines days, months and tariff hours. Default: the prices'.", None)
    select: Literal["benefit", "loss", "balanced"] = key(
        "[Which candidate is selected](model.md#the-choice).", "benefit"
    )
    representative_days: Whole = key("For a series of more than seven days. 0 means every day.", 24)
    network: Network | None = key("The feeder.", None)
    load: Load = key("The load as a whole.", Load.model_construct())
    load_class: tuple[LoadClass, ...] = key("Classes of load.", ())
    grid: Grid | None = key("The exchange with the grid.", None)
    reserve: Reserve = key("Spinning reserve.", Reserve.model_construct())
    generator: tuple[Generator, ...] = key("Generators.", ())
    pv: tuple[Pv, ...] = key("PV plants.", ())
    wind: tuple[Wind, ...] = key("Wind turbines.", ())
    storage: tuple[Storage, ...] = key("Batteries that are there already.", ())
    battery: Battery | None = key("The battery.", None)
    service: tuple[Service, ...] = key("Services for sale.", ())
    outage: Outage | None = key("Outages of the grid.", None)
    upgrade: tuple[Upgrade, ...] = key("What could be built instead of a battery, or beside it.", ())
    finance: Finance | None = key("Income tax.", None)
    emissions: Emissions = key("Emissions.", Emissions.model_construct())
    fuel: Fuel = key("Fuel caps.", Fuel.model_construct())
    horizon: Horizon = key("The horizon.", Horizon.model_construct())
    dispatch: Dispatch = key("The dispatch strategy.", Dispatch.model_construct())
    search: Search = key("The search.", Search.model_construct())
    solver: Solver = key("The solver.", Solver.model_construct())
    uncertainty: Uncertainty | None = key("Monte Carlo draws.", None)

    @property
    def renewables(self) -> tuple[Pv | Wind, ...]:
        return (*self.pv, *self.wind)

    @property
    def lifetime(self) -> bool:
        """Whether each year has its own network and battery, and money is discounted over the years."""
        return bool(self.upgrade or self.finance or (self.battery and self.battery.ages))

    @property
    def discount_rate(self) -> float:
        if self.battery:
            return self.battery.discount_rate
        return (self.finance.discount_rate if self.finance else None) or 0.0

    @property
    def tax(self) -> Tax:
        return self.finance.tax(self.battery.life_years if self.battery else 1) if self.finance else NO_TAX
