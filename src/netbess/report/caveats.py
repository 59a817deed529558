"""What a reader should know before relying on the decision."""

from collections.abc import Iterator

from netbess.errors import counted, told_apart
from netbess.report.incomes import outage_caveat, service_caveats
from netbess.report.phrases import Phrases, Subject, listing, number, size, span, swept_days
from netbess.report.plan import growth_caveat
from netbess.results.results import Results
from netbess.results.standing import NEARLY, Standing
from netbess.results.summary.document import ROLES
from netbess.results.summary.row import same_candidate

_MANY_BUSES = 3


def caveats(results: Results) -> list[str]:
    """Return each caveat that applies, the gravest first."""
    say = Phrases.of(results)
    parts = (
        _checks,
        _feeder,
        _replay,
        _unsolved,
        _method,
        _edges,
        _near_ties,
        _reactive,
        service_caveats,
        outage_caveat,
        growth_caveat,
        _assumptions,
    )
    return [text for part in parts for text in part(results, say)]


def _checks(results: Results, say: Phrases) -> Iterator[str]:
    for check in results.summary.checks:
        if not check.agrees:
            theirs, ours = told_apart(check.independent, check.reported, 3)
            yield (
                f"A check failed for {say.candidate(check)}: {check.name} is "
                f"{theirs} {check.unit}, against {ours} here."
            )


def _feeder(results: Results, say: Phrases) -> Iterator[str]:
    facts, act = results.summary.feeder, 'set controls = "act" in [network].'
    if not facts:
        return
    if facts.ignored_controllers:
        yield (
            f"The network's controllers ({listing(facts.ignored_controllers)}) were not run, so its taps and "
            f"shunts stayed as saved. To let them act, {act}"
        )
    if facts.beyond_kvar_limits:
        yield (
            f"A generator held the voltage at bus {listing(facts.beyond_kvar_limits)} with more kvar than "
            f"its saved limit. To keep it within that, {act}"
        )
    if steps := max(facts.hunting_steps.values(), default=0):
        yield f"The feeder's controls hunt in {counted(steps, 'step')}, where they were stopped on their way."
    if facts.could_be_eased and results.summary.selected is None:
        yield (
            "If the feeder may go on as it does today, ask only that a battery makes nothing worse: set "
            'existing_violations = "no-worse" in [network].'
        )
    if facts.eased_places and not results.summary.breaches:
        yield (
            f"With no battery, limits are already broken at {counted(facts.eased_places, 'place')}. There, a "
            "battery need only make nothing worse. tables.xlsx lists them."
        )


def _replay(results: Results, say: Phrases) -> Iterator[str]:
    summary, role = results.summary, results.featured_role
    replays = summary.full_horizon
    if not replays:
        return
    faulty = {say.candidate(row): row for name in ROLES if (row := replays.get(name)) and not row.feasible}
    for name, row in faulty.items():
        if row.status == "failed":
            yield (
                f"The replay of the whole series with {name} didn't finish: {row.note}. What would rest on "
                "it "
                "is from the representative days alone, and a limit may break on another day."
            )
        elif row.note not in summary.baseline.note + summary.shown.note:  # else the verdict has said so
            yield f"The replay of the whole series with {name} breaks a limit: {row.note}."
    if summary.overruled:
        yield (
            f"The representative days alone would mislead: {counted(summary.overruled, 'candidate')} "
            "kept to the limits on them, broke one on another day, and took no part in the choice."
        )
    before, after = results.featured, results.final_row(role)
    swept, replayed = before.net_benefit_per_day, after.net_benefit_per_day
    days = swept_days(results)
    if before.is_battery and results.replayed(role) and results.comparable and None not in (swept, replayed):
        turn = ", so the two disagree on whether it pays" if before.pays != after.pays else ""
        yield (
            f"The sweep ran on {days} that stand for the series. There the {say.net} is "
            f"{say.cash(swept)} a day, and replayed through every day it is {number(replayed)}{turn}. "
            "The choice and the money rest on the replay."
        )


def _unsolved(results: Results, say: Phrases) -> Iterator[str]:
    table, standing = results.candidates, Standing(results)
    stopped, failed, skipped = map(standing.count, ("feasible", "failed", "skipped"))
    among = f"of {counted(len(table), 'candidate')}"
    strategy = results.site.strategy
    if strategy != "optimal":
        yield f"Schedules follow the {strategy} rule, which doesn't look ahead; optimal ones may do better."
    elif stopped:
        gap = standing.widest_gap
        proof = f", with a gap of up to {100 * gap:.2g} %" if gap > 0 else ""
        causes = listing(list(filter(None, standing.notes("feasible"))), 2)
        yield (
            f"For {stopped:,} {among}, the optimum was not proved{proof}{causes and f' ({causes})'}. "
            "Their benefit may be understated."
        )
    if failed and len(table) > 1:
        first = standing.notes("failed")[0]
        yield f"{failed:,} {among} failed, and took no part in the choice (the first: {first})."
    if results.summary.searched_among:
        yield (
            f"netbess searched: it solved {len(table) - 1:,} of {results.summary.searched_among:,} sets of "
            "batteries, chosen by an estimate. It can't prove that no other is better."
        )
    elif results.summary.screened:
        yield f"The sweep was screened: {skipped:,} {among} were skipped on an estimate, and not solved."


def _method(results: Results, say: Phrases) -> Iterator[str]:
    method, extent = results.summary.settings.search.method, results.site.energy_range_kwh
    if results.summary.requested or not extent or extent[0] == extent[1]:
        return
    if method == "swarm":
        yield "A particle swarm found the size, and can't prove that no other is better."
    if method == "optimise" and results.summary.lifetime:
        yield "The size was found by narrowing in on it, which can't prove that no other is better."
    if method == "optimise" and say.networked:
        yield "Sizes were optimised for money, so another size may have less loss."


def _edges(results: Results, say: Phrases) -> Iterator[str]:
    standing, said = Standing(results), None
    for role in standing.winners:
        row = results.swept_row(role)
        if same_candidate(row, said):
            continue
        said, aim = row, "loss" if role == "best_by_loss" else "cost" if say.island else "benefit"
        if standing.spends_budget(role):
            yield f"The best battery for {aim} spends the whole budget: a larger budget may do better."
            continue
        for edge in standing.edges(role):
            noun, unit = ("size", "kWh") if edge.column == "energy_kwh" else ("power", "kW")
            yield (
                f"The best {noun} for {aim}, {size(edge.value)} {unit}, is at the edge of the range: "
                f"a {'larger' if edge.is_upper else 'smaller'} one may do better."
            )


def _near_ties(results: Results, say: Phrases) -> Iterator[str]:
    standing = Standing(results)
    for role in standing.winners:
        buses, merit = standing.near_ties(role), "loss saved" if role == "best_by_loss" else say.net
        if len(buses) >= _MANY_BUSES:
            yield (
                f"{len(buses):,} other buses are nearly as good as bus {results.swept_row(role).bus}, "
                f"within {100 * NEARLY:g} % of its {merit}: {listing(buses)}."
            )


def _reactive(results: Results, say: Phrases) -> Iterator[str]:
    """Say how much of each winner's gain is left without reactive support."""
    for role, money in results.appraisals.items():
        support, row = money.reactive_support, results.swept_row(role)
        if support is None:
            continue
        start = f"Without reactive support, {say.candidate(row)} would"
        if not support.feasible_without:
            yield f"{start} not keep to the limits."
        elif results.comparable:
            saved, left, subject = (
                support.loss_saved_without_kwh_per_day,
                support.share_left,
                Subject(row.is_set),
            )
            share = "" if left is None else f" ({number(100 * left, 0)} % is left)"
            text = (
                f"{start} gain {say.cash(support.gain_without_per_day)} a day, not "
                f"{number(support.gain_per_day)}"
                f"{share}, and {'save' if saved >= 0 else 'add'} {number(abs(saved), 1)} kWh of loss."
            )
            if row.pays and (net := support.net_benefit_without_per_day) <= 0:
                its = subject.its.lower()
                text += f" {subject.it} would not pay: {its} {say.net} would be {say.cash(net)} a day."
            yield text


def _assumptions(results: Results, say: Phrases) -> Iterator[str]:
    days, notes = results.site.days_per_year, results.summary.other_notes
    if results.featured.is_battery and results.summary.selected and days < 360:
        yield f"The money assumes that the whole year is like the {span(days)} studied."
    if notes:
        yield f"The result rests on what was assumed or adjusted in {counted(len(notes), 'note')}."
