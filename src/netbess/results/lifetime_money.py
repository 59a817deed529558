"""A battery of a lifetime study as an investment: its cash flows year by year, after tax."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from netbess.core.candidate import price_of
from netbess.core.levelised import augmentation_cost, figures_of_year, level, upgrade_cost_per_day
from netbess.core.outcome import Outcome
from netbess.finance.annuity import annuity_factor, capital_recovery_factor, per_year
from netbess.finance.lifetime import LifetimeInvestment
from netbess.results.rows import figure_of
from netbess.results.summary.money import CashFlow
from netbess.schema.settings import Settings

_FACTOR_DECIMALS = 10  # so that a spreadsheet gets the same present values from the printed factors


def left_out(settings: Settings) -> list[str]:
    """Return what the appraisals don't count."""
    battery = settings.battery
    return [
        "financing" if settings.finance else "tax, subsidies and financing",
        "inflation of costs",
        *["capacity fade"] * (not (battery and battery.ages)),
        *["deferred network upgrades"] * (not settings.upgrade),
        "forecast error",
    ]


def over_the_years(
    settings: Settings, outcome: Outcome, baseline: Outcome, sources_per_day: Mapping[str, float]
) -> dict[str, Any]:
    """Return those fields of an appraisal that a lifetime study works out in its own way."""
    terms, plan, before = settings.battery, outcome.plan, baseline.plan
    assert terms and plan and before
    pairs, price = list(zip(plan.years, before.years, strict=True)), price_of(settings, outcome.candidate)
    benefits = [[figures_of_year(settings, year).market_benefit_per_day for year in pair] for pair in pairs]
    charges = [[upgrade_cost_per_day(settings, year.built) for year in pair] for pair in pairs]
    bought = [augmentation_cost(settings, year) for year in plan.years]
    investment = LifetimeInvestment(
        capital=price.capital,
        gains=[per_year(own - other) for own, other in benefits],
        om_cost_per_year=price.om_cost_per_year,
        augmentation=bought,
        life_years=round(terms.life_years),
        discount_rate=terms.discount_rate,
        tax=settings.tax,
    )
    value, annuity = investment.net_present_value, annuity_factor(terms.discount_rate, len(pairs))
    yearly = price.capital * capital_recovery_factor(terms.discount_rate, terms.life_years)
    parts = {kind: annuity * per_year(gain) for kind, gain in sources_per_day.items()}
    parts["battery"] = -annuity * (yearly + price.om_cost_per_year + level(settings, bought))
    parts["tax"] = value - sum(parts.values()) if settings.finance else 0.0
    # A credit and deductions may repay the whole price, and then no price is too high.
    kwh = outcome.candidate.energy_kwh
    upkeep = terms.om_share_per_year * annuity * (1 - settings.tax.rate)
    room_per_kwh = value / max(investment.cost_of_capital + upkeep, 1e-9) / kwh
    numbers = {
        "net_present_value": value,
        "rate_of_return": investment.rate_of_return,
        "payback_years": investment.payback_years,
        "break_even_capital_cost_per_kwh": terms.capital_cost_per_kwh + room_per_kwh,
        "break_even_installed_cost_per_kwh": price.capital / kwh + room_per_kwh,
    }
    deferrals = [0.0, *(per_year(other - own) for own, other in charges)]
    return _rounded(numbers) | {
        "present_values": _rounded(parts),
        "cash_flows": [
            CashFlow(
                **_rounded(asdict(row) | {"deferral": deferral})
                | {"discount_factor": round(row.discount_factor, _FACTOR_DECIMALS)}
            )
            for row, deferral in zip(investment.cash_flows, deferrals, strict=True)
        ],
    }


def _rounded(numbers: Mapping[str, float | None]) -> dict[str, Any]:
    return {key: figure_of(value) for key, value in numbers.items()}
