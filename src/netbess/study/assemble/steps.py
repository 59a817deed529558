"""From aligned series to the horizon's steps: growth, power from weather, and Monte Carlo draws."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netbess.arrays import Floats
from netbess.core.site import Steps
from netbess.feeder.opendss.profiles import Run
from netbess.schema.settings import Pv, Settings, Wind
from netbess.series.curves import pv_kw, wind_kw
from netbess.series.sampling import Sampler
from netbess.study.assemble.calendar import Calendar
from netbess.study.assemble.inputs import PRICE
from netbess.study.assemble.loads import Loading
from netbess.study.problems import Place


@dataclass(frozen=True, eq=False)
class Drivers:
    """The series of a study, by step of its horizon."""

    settings: Settings
    calendar: Calendar
    loading: Loading
    series: dict[Place, Floats]
    growth: Floats  # (year, column of the loads)
    run: Run | None  # of an OpenDSS feeder

    def expected_steps(self) -> Steps:
        """Return the steps that a sweep runs on. Deviations of load and price have a mean of 0."""
        uncertainty = self.settings.uncertainty
        if uncertainty is None or not (self.settings.pv or self.settings.wind):
            return self._steps(self._available_kw(None), 1.0, 1.0)
        total_kw = sum(map(self._available_kw, range(1, uncertainty.samples)), self._available_kw(0))
        return self._steps(total_kw / uncertainty.samples, 1.0, 1.0)

    def drawn_steps(self, count: int) -> Iterator[Steps]:
        for draw in range(count):
            yield self._steps(self._available_kw(draw), self._drawn("load", draw), self._drawn("price", draw))

    def _steps(self, available_kw: Floats, load: Floats | float, price: Floats | float) -> Steps:
        calendar, horizon = self.calendar, self.settings.horizon
        profiles = self.loading.profiles(self.series, len(calendar.source))
        of_loads = profiles[:, : self.loading.load_columns]
        of_loads *= np.reshape(load * self.settings.load.scale, (-1, 1))
        for of_year, growth in zip(np.split(of_loads, calendar.years), self.growth, strict=True):
            of_year *= growth
        price = price * (1 + horizon.price_escalation_per_year) ** calendar.year
        bought = self.series.get(PRICE, 0.0)
        charges = range(len(self.settings.grid.demand_charge) if self.settings.grid else 0)
        return Steps(
            time=calendar.time,
            label=calendar.label,
            day=calendar.day,
            month=calendar.month,
            year=calendar.year,
            calendar_month=calendar.calendar_month,
            price_per_kwh=np.multiply(price, bought),
            export_price_per_kwh=np.multiply(
                price, self.series.get(("grid", "export_price_per_kwh"), bought)
            ),
            profiles=profiles,
            load_kw=self.loading.load_kva(profiles)[0],
            available_kw=available_kw,
            fuel_price_per_kwh=self._by("generator", "fuel_price_per_kwh"),
            efficiency=self._by("generator", "efficiency"),
            in_charge_period=self._columns([self.series["grid", "demand_charge", n] for n in charges]) > 0,
            service_price_per_kw_h=self._by("service", "price_per_kw_h"),
            service_block=self._by("service", "block_h").astype(np.intp),
        )

    def _by(self, kind: str, name: str) -> Floats:
        tables = range(len(getattr(self.settings, kind)))
        return self._columns([self.series[kind, index, name] for index in tables])

    def _columns(self, columns: list[Floats]) -> Floats:
        return np.column_stack(columns) if columns else np.zeros((len(self.calendar.source), 0))

    def _available_kw(self, draw: int | None) -> Floats:
        """All plants of a kind share one sky, and so one draw."""
        columns = []
        for kind, quantity in (("pv", "irradiance"), ("wind", "wind")):
            if plants := getattr(self.settings, kind):
                factor = 1.0 if draw is None else self._drawn(quantity, draw)
                columns += [
                    self._plant_kw(plant, (kind, index), factor) for index, plant in enumerate(plants)
                ]
        return self._columns(columns)

    def _plant_kw(self, plant: Pv | Wind, place: Place, factor: Floats | float) -> Floats:
        if plant.output is not None:
            return plant.rated_kw * np.clip(self.series[*place, "output"] * factor, 0.0, 1.0)
        if isinstance(plant, Wind):
            curve = _keys(plant, "rated_kw cut_in_m_per_s rated_m_per_s cut_out_m_per_s curve")
            return wind_kw(self.series[*place, "speed"] * factor, **curve)
        irradiance = self.series[*place, "irradiance"] * factor
        curve = _keys(plant, "rated_kw temperature_loss_per_c efficiency low_light_w_per_m2")
        return pv_kw(irradiance, self.series[*place, "temperature"], **curve)

    def _drawn(self, quantity: str, draw: int) -> Floats | float:
        sd = getattr(self.settings.uncertainty, f"{quantity}_sd")
        return self._sampler.multipliers(quantity, sd, draw) if sd else 1.0

    @cached_property
    def _sampler(self) -> Sampler:
        uncertainty, calendar = self.settings.uncertainty, self.calendar
        assert uncertainty is not None
        return Sampler(uncertainty.seed, uncertainty.correlation, calendar.step_h, len(calendar.source))


def _keys(plant: Pv | Wind, names: str) -> dict[str, Any]:
    return {name: getattr(plant, name) for name in names.split()}
