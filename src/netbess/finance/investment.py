"""An investment's cash flows, present value, payback and rate of return."""

import math
from dataclasses import dataclass

import scipy  # it loads each of its parts on first use

from netbess.finance.annuity import annuity_factor


@dataclass(frozen=True)
class CashFlow:
    """One row of a cash-flow table. Outgoings are negative."""

    year: float
    capital: float
    gain: float
    om_cost: float
    net: float
    discount_factor: float
    present_value: float
    cumulative_present_value: float


@dataclass(frozen=True)
class Investment:
    """Capital spent at once, for the same gain and upkeep in every year of a life."""

    capital: float
    gain_per_year: float
    om_cost_per_year: float
    life_years: float
    discount_rate: float

    @property
    def net_per_year(self) -> float:
        return self.gain_per_year - self.om_cost_per_year

    @property
    def net_present_value(self) -> float:
        return self.net_per_year * annuity_factor(self.discount_rate, self.life_years) - self.capital

    @property
    def payback_years(self) -> float | None:
        """The undiscounted time to earn the capital back; None if the life ends first."""
        if self.net_per_year <= 0 or self.capital > self.net_per_year * self.life_years:
            return None
        return self.capital / self.net_per_year

    @property
    def rate_of_return(self) -> float | None:
        """The discount rate at which it breaks even; None if it never pays back or needs no capital."""
        payback_years = self.payback_years
        if not payback_years:
            return None
        if payback_years >= self.life_years:
            return 0.0
        # Even an endless life returns no more than 1 / payback_years.
        return float(
            scipy.optimize.brentq(
                lambda rate: annuity_factor(rate, self.life_years) - payback_years, 0, 2 / payback_years
            )
        )

    def cash_flows(self) -> list[CashFlow]:
        """Return year 0 and each year of the life. The present values sum to the net present value.

        A last part year earns its share, at the factor that completes the annuity.
        """
        rows = [CashFlow(0, -self.capital, 0.0, 0.0, -self.capital, 1.0, -self.capital, -self.capital)]
        for start in range(math.ceil(self.life_years)):
            end = min(start + 1, self.life_years)
            share = end - start
            factor = annuity_factor(self.discount_rate, share) / share / (1 + self.discount_rate) ** start
            gain, om_cost = share * self.gain_per_year, -share * self.om_cost_per_year
            value = (gain + om_cost) * factor
            total = rows[-1].cumulative_present_value + value
            rows.append(CashFlow(end, 0.0, gain, om_cost, gain + om_cost, factor, value, total))
        return rows
