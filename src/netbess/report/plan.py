"""A lifetime study's plan in plain words: what to build, when, and why."""

import re
from collections.abc import Callable, Iterator
from itertools import groupby
from math import inf

from netbess.errors import counted
from netbess.report.phrases import COST_NAMES, Phrases, Subject, listing, number, sentence, size, without_key
from netbess.results.results import Results
from netbess.results.summary.lifetime import Build, Plan
from netbess.results.summary.row import same_candidate

_AIMS = {"loss": "For the least loss", "balanced": "For the best balance of loss and benefit"}
_NOTABLE_SHARE = 0.005  # of the largest part of a present value
_MOST_NAMED = 4  # upgrades in one sentence; the timeline has them all
MOST_EXPLAINED = 3  # likewise; the section on the plan has them all


def plan_headline(results: Results, say: Phrases) -> str | None:
    """Return the plan in a sentence, without its full stop. None if there is no feasible plan to give."""
    summary, plan = results.summary, results.plan_of("shown")
    if say.upgrades and summary.money is None and summary.shown.status == "infeasible":
        return f"No plan keeps to the limits for {counted(results.site.years, 'year')}"
    if plan is None or not summary.shown.feasible:
        return None
    over = counted(results.site.years, "year")
    keeps = "keeps to the limits" if plan.is_battery else "keeps to its limits"
    if results.set_aside:
        keeps = f"has no breach but {say.those_set_aside},"
    if not plan.is_battery:
        works = _works(results, say, plan)
        if summary.requested and summary.money:
            return f"With no battery, build {works}" if works else None
        if results.batteries.empty:
            return f"Build {works}" if works else f"Build nothing: the site {keeps} for {over}"
        if summary.best_by_benefit is None or not plan.builds:
            return None
        return f"Build {works}, but no battery" if works else f"Build nothing in the next {over}"
    aim = None if summary.requested or not say.networked else _AIMS.get(summary.select)
    lead = "As requested, build" if summary.requested else f"{aim}, build" if aim else "Build"
    value = results.final_row("shown").net_present_value
    if not results.comparable or value is None:
        return f"{lead} {_works(results, say, plan)}: that {keeps} for {over}"
    rival = "the best plan with no battery" if plan.builds else f"no battery, over {over}"
    worth = f"{say.lump(abs(value))} {'more' if value >= 0 else 'less'}{' after tax' * results.taxed}"
    return f"{lead} {_works(results, say, plan)}: that is worth {worth} than {rival}"


def plan_reasons(results: Results, say: Phrases) -> Iterator[str]:
    """Yield why each upgrade is built, what the battery does to that, and how it ages."""
    baseline, plan = results.plan_of("baseline"), results.plan_of("shown")
    if plan is None or not results.summary.shown.feasible:
        return
    if not (plan.is_battery and baseline and results.comparable):
        yield from filter(None, [_joined(_cause(results, plan), why(plan, MOST_EXPLAINED))])
        yield from _what_the_best_would_do(results, say) if not plan.is_battery else _ageing(plan)
        return
    if plan.builds:
        without = f"With no battery, the best plan is to build {_works(results, say, baseline) or 'nothing'}."
        yield _joined(_cause(results, baseline), without, _changes(plan, baseline, say))
    yield from _parts(results, say)
    others = [one for one in plan.built if one.need and one.name not in {b.name for b in baseline.built}]
    needs = [f"With the battery, but without {called(one.name)}, {_need(one)}." for one in others]
    yield from filter(None, [_joined(why(baseline, MOST_EXPLAINED), *needs[:MOST_EXPLAINED])])
    yield from _ageing(plan)


def _cause(results: Results, plan: Plan) -> str:
    """Name the limit that calls for something to be built, if the feeder as it is today would break it."""
    binding = results.summary.lifetime.binding if results.summary.lifetime else None
    if not (
        binding and binding.is_broken and (any(one.need for one in plan.builds) or not results.comparable)
    ):
        return ""
    growth = results.summary.settings.horizon.load_growth_per_year * (results.site.years > 1)
    grows = f"the load grows by {100 * growth:.4g} % a year, and " * (growth > 0)
    grows = "the load grows, and " if results.site.growth_shapes else grows
    article = "the " * (binding.unit == "pu" or binding.name in ("import", "export"))
    return sentence(f"{grows}something must be built to keep {article}{binding.name} within its limit")


def _parts(results: Results, say: Phrases) -> Iterator[str]:
    money, contrast = results.summary.appraisal_of("shown"), results.contrast("shown")
    parts = (money and money.present_values) or {}
    least = _NOTABLE_SHARE * max(map(abs, parts.values()), default=0)
    named = [
        f"{value_name(kind).lower()} {number(value, 0, signed=True)}"
        for kind, value in sorted(parts.items(), key=lambda part: -part[1])
        if abs(value) > least
    ]
    if len(named) > 1:
        unit = f", in {say.currency}," * bool(say.currency)
        odd = bool(contrast and contrast.loss_saved_kwh_per_day < 0 and parts.get("losses", 0) > least)
        cheaper = " There is more loss, but at times when it costs less." * odd
        yield f"The parts of the net present value{unit} are {listing(named, 12)}.{cheaper}"


def _what_the_best_would_do(results: Results, say: Phrases) -> Iterator[str]:
    """A battery that isn't chosen may still defer something, and a reader will ask."""
    baseline, plan = results.plan_of("baseline"), results.plan_of("best_by_benefit")
    if baseline and plan and baseline.built and not results.summary.requested:
        changes = _moves(plan, baseline, lambda verb: verb) or ["put nothing off"]
        yield f"The best battery, {say.candidate(plan)}, would {listing(changes, _MOST_NAMED)}."


def outgrown(results: Results, say: Phrases) -> Iterator[str]:
    found = results.summary.lifetime.outgrown if results.summary.lifetime else None
    if found and not results.summary.requested and not same_candidate(found, results.summary.shown):
        faded = f", when fade has left {size(found.remaining_kwh)} kWh" * (
            found.remaining_kwh < found.energy_kwh
        )
        yield (
            f"A choice of {say.candidate(found)} would be enough at first, "
            f"but fails in year {found.year}{faded}."
        )


def but_by_shapes(results: Results) -> str:
    """Return what must follow the study's rate of growth, where that doesn't hold for every load."""
    return " (but for loads that follow the script's own GrowthShape)" * results.site.growth_shapes


def growth_caveat(results: Results, say: Phrases) -> Iterator[str]:
    plans = (results.plan_of(role) for role in ("baseline", "shown"))
    if any(build.need for plan in plans if plan for build in plan.builds):
        growth = results.summary.settings.horizon.load_growth_per_year
        yield (
            f"The build years rest on load growth of {100 * growth:.4g} % a year{but_by_shapes(results)}. "
            "To try other rates, vary horizon.load_growth_per_year with netbess sensitivity."
        )


def value_name(kind: str) -> str:
    return {"upgrade": "Deferral", "battery": "Battery cost", "tax": "Tax"}.get(kind) or COST_NAMES.get(
        kind, kind
    )


def _works(results: Results, say: Phrases, plan: Plan) -> str:
    """Return "a and b in year 1, and c in year 7"."""
    assert results.summary.lifetime is not None
    where = {
        one.name: f" at bus {one.capacitor_bus}" * one.bus_was_chosen
        for one in results.summary.lifetime.upgrades
    }
    battery = f"{'batteries' if plan.is_set else 'a battery'} of {say.candidate(plan)}"
    items = [(1, battery)] * plan.is_battery
    built = plan.built
    named = built if len(built) <= _MOST_NAMED else built[: _MOST_NAMED - 1]
    items += [(build.year or 0, called(build.name) + where[build.name]) for build in named]
    years = [
        f"{listing([name for _, name in group], len(items))} in year {year}"
        for year, group in groupby(items, lambda item: item[0])
    ]
    if more := built[len(named) :]:
        years.append(f"{len(more)} more upgrades by year {more[-1].year}")
    if len(years) == 2 and len(items) == 2:
        return " and ".join(years)
    return ", ".join([*years[:-1], "and " * (len(years) > 1) + years[-1]]) if years else ""


def called(name: str) -> str:
    """Return an upgrade's name for a sentence: "the cable", but "line 5-6" and "a second cable"."""
    return name if re.search(r"\d|^(an?|the) ", name, re.IGNORECASE) else f"the {name}"


def why(plan: Plan, most: int | None = None) -> str:
    """Return why each upgrade is built."""
    needed = [build for build in plan.built if build.need]
    sentences = [f"Without {called(build.name)}, {_need(build)}." for build in needed[:most]]
    if paying := [called(build.name) for build in plan.built if not build.need]:
        pays = "pays for itself" if len(paying) == 1 else "pay for themselves"
        sentences.append(sentence(f"{listing(paying, len(paying))} {pays} in lower costs"))
    return " ".join(sentences)


def _need(build: Build) -> str:
    return without_key(build.need or "")


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _moves(plan: Plan, baseline: Plan, does: Callable[[str], str]) -> list[str]:
    def move(own: Build, other: Build) -> str:
        name = called(own.name)
        if own.year is None:
            return f"{does('make')} {name} unnecessary for all {counted(len(plan.years), 'year')}"
        if other.year is None:
            return f"{does('call')} for {name} in year {own.year}"
        by = counted(abs(own.year - other.year), "year")
        if own.year > other.year:
            return f"{does('put')} {name} off by {by}, to year {own.year}"
        return f"{does('bring')} {name} forward by {by}, to year {own.year}"

    pairs = zip(plan.builds, baseline.builds, strict=True)
    return [move(own, other) for own, other in pairs if own.year != other.year]


def _changes(plan: Plan, baseline: Plan, say: Phrases) -> str:
    does, name = Subject(plan.is_set).does, "The batteries" if plan.is_set else "The battery"
    if not (changes := _moves(plan, baseline, does)):
        return f"{name} {does('change')} none of that." if baseline.built else ""
    later = any(
        (own.year or inf) > (other.year or inf) and other.need
        for own, other in zip(plan.builds, baseline.builds, strict=True)
    )
    limits = "its other limits" if say.set_aside else "its limits"
    holds = f"{does('keep')} the feeder within {limits} for longer, and so " * bool(later)
    return f"{name} {holds}{listing(changes, _MOST_NAMED)}."


def _ageing(plan: Plan) -> Iterator[str]:
    """Say what is left in the last year, and what is bought on the way."""
    last, subject = plan.years[-1], Subject(plan.is_set)
    name, parts = "the batteries" if plan.is_set else "the battery", []
    if any((year.health or 1) < 1 for year in plan.years):
        parts.append(
            f"In year {last.year}, {name} {subject.does('hold')} {size(last.remaining_kwh)} kWh, "
            f"{number(100 * (last.health or 0), 0)} % of new, and {subject.does('give')} out "
            f"{number(last.discharge_kwh_per_day, 0)} kWh a day, against "
            f"{number(plan.years[0].discharge_kwh_per_day, 0)} in year 1."
        )
    if added := [
        f"{size(one.augmented_kwh)} kWh in year {one.year}" for one in plan.years if one.augmented_kwh
    ]:
        parts.append(f"Fade is made up by buying {listing(added, 4)}.")
    if renewed := [year.year for year in plan.years if year.replaced]:
        follows = "New batteries follow" if plan.is_set else "A new battery follows"
        parts.append(f"{follows} in {'year' if len(renewed) == 1 else 'years'} {listing(renewed)}.")
    if parts:
        yield " ".join(parts)
