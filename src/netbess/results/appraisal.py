"""What a battery is worth as an investment, and where its gain comes from."""

import math
from dataclasses import asdict
from typing import Any

from netbess.core.candidate import price_of
from netbess.core.outcome import Figures, Outcome
from netbess.finance.annuity import annuity_factor, per_year
from netbess.finance.gain import gain_sources
from netbess.finance.investment import Investment
from netbess.results.lifetime_money import left_out, over_the_years
from netbess.results.rows import figure_of
from netbess.results.summary.money import Appraisal, Capacitor, CashFlow, Money, ReactiveSupport
from netbess.search.findings import Findings

_GRID_VIEW = (
    "The view is that of an operator who owns the battery and the units, pays the grid's bill, "
    "and passes energy on to the loads at the grid's price."
)
_ISLAND_VIEW = "The view is that of the island's operator, who owns the battery and pays to run the units."
_LEFT_OUT = (
    "tax, subsidies and financing",
    "inflation",
    "capacity fade",
    "replacement and salvage value",
    "deferred network upgrades",
    "forecast error",
)


def money_of(findings: Findings, roles: dict[str, Outcome | None]) -> Money | None:
    """Return the appraisal of each role that is a battery; None if the study has no battery."""
    settings = findings.study.settings
    if settings.battery is None:
        return None
    return Money(
        view=_GRID_VIEW if settings.grid else _ISLAND_VIEW,
        left_out=left_out(settings) if settings.lifetime else list(_LEFT_OUT),
        **{role: _appraisal(findings, outcome) for role, outcome in roles.items() if role != "baseline"},
    )


def capacitor_of(findings: Findings) -> Capacitor | None:
    found, before = findings.capacitor, _figures(findings.selection.baseline)
    if not (found and before and (figures := _figures(found.outcome))):
        return None
    numbers = {
        "kvar": found.kvar,
        "loss_kwh_per_day": figures.loss_kwh_per_day,
        "loss_saved_kwh_per_day": before.loss_kwh_per_day - figures.loss_kwh_per_day,
        "operating_cost_per_day": figures.operating_cost_per_day,
        "market_benefit_per_day": figures.market_benefit_per_day,
        "gain_per_day": figures.market_benefit_per_day - before.market_benefit_per_day,
    }
    return Capacitor(bus=found.bus, feasible=found.outcome.feasible, **_rounded(numbers))


def _appraisal(findings: Findings, outcome: Outcome | None) -> Appraisal | None:
    battery, baseline = findings.study.settings.battery, findings.selection.baseline
    swept, swept_before = _figures(outcome), _figures(baseline)
    if not (battery and outcome and swept and swept_before) or outcome.candidate.is_baseline:
        return None
    figures, before, replayed = swept, swept_before, False
    replay, replay_before = (_figures(findings.full_horizon.get(o.candidate)) for o in (outcome, baseline))
    if replay and replay_before:
        figures, before, replayed = replay, replay_before, True
    kwh, price = outcome.candidate.energy_kwh, price_of(findings.study.settings, outcome.candidate)
    investment = Investment(
        capital=price.capital,
        gain_per_year=per_year(figures.market_benefit_per_day - before.market_benefit_per_day),
        om_cost_per_year=price.om_cost_per_year,
        life_years=battery.life_years,
        discount_rate=battery.discount_rate,
    )
    value, fall = investment.net_present_value, before.operating_cost_per_day - figures.operating_cost_per_day
    upkeep = battery.om_share_per_year * annuity_factor(battery.discount_rate, battery.life_years)
    room_per_kwh = value / (1 + upkeep) / kwh
    numbers = {
        **asdict(investment),
        "operating_cost_fall_per_year": per_year(fall),
        "net_present_value": value,
        "rate_of_return": investment.rate_of_return,
        "payback_years": investment.payback_years,
        "break_even_capital_cost_per_kwh": battery.capital_cost_per_kwh + room_per_kwh,
        "break_even_installed_cost_per_kwh": investment.capital / kwh + room_per_kwh,
    }
    sources = gain_sources(
        figures.costs_per_day,
        before.costs_per_day,
        more_revenue=figures.revenue_per_day - before.revenue_per_day,
        losses_saved=before.loss_cost_per_day - figures.loss_cost_per_day,
    )
    appraisal = Appraisal(
        replayed=replayed,
        **_rounded(numbers),
        gain_sources_per_day=_rounded(sources),
        reactive_support=_reactive_support(findings, swept, swept_before, outcome),
        cash_flows=[CashFlow(**_rounded(asdict(row))) for row in investment.cash_flows()],
    )
    if outcome.plan is None:
        return appraisal
    own, other = (findings.full_horizon[o.candidate] if replayed else o for o in (outcome, baseline))
    return appraisal.model_copy(update=over_the_years(findings.study.settings, own, other, sources))


def _reactive_support(
    findings: Findings, figures: Figures, baseline: Figures, outcome: Outcome
) -> ReactiveSupport | None:
    """Return what the same battery does with its reactive support off, over the sweep's steps."""
    plain = findings.without_reactive.get(outcome.candidate)
    if plain is None or (without := _figures(plain)) is None:
        return None
    numbers = {
        "gain_per_day": figures.market_benefit_per_day - baseline.market_benefit_per_day,
        "gain_without_per_day": without.market_benefit_per_day - baseline.market_benefit_per_day,
        "net_benefit_without_per_day": without.total_benefit_per_day - baseline.total_benefit_per_day,
        "loss_saved_kwh_per_day": baseline.loss_kwh_per_day - figures.loss_kwh_per_day,
        "loss_saved_without_kwh_per_day": baseline.loss_kwh_per_day - without.loss_kwh_per_day,
    }
    return ReactiveSupport(**_rounded(numbers), feasible_without=plain.feasible)


def _figures(outcome: Outcome | None) -> Figures | None:
    """Return the figures, unless there are none or a load flow that diverged has spoilt them."""
    figures = outcome.figures if outcome else None
    return figures if figures and math.isfinite(figures.total_benefit_per_day) else None


def _rounded(numbers: dict[str, Any]) -> dict[str, Any]:
    return {key: figure_of(value) for key, value in numbers.items()}
