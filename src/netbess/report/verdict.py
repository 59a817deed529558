"""The decision in plain words, for the terminal and the report's first screen."""

from collections.abc import Iterator

from netbess.errors import counted
from netbess.report import breaches
from netbess.report.caveats import caveats
from netbess.report.incomes import stacked_gain, survival
from netbess.report.phrases import NEVER, Phrases, Subject, listing, number, ordinal, payback, sentence, size
from netbess.report.plan import outgrown, plan_headline, plan_reasons
from netbess.results.results import Results
from netbess.results.standing import Standing
from netbess.results.summary.row import same_candidate

_TIE = 0.001  # as in the selection
_CHOSEN_FOR = {"loss": "the least loss", "balanced": "the best balance of loss and benefit"}


def verdict(results: Results) -> list[str]:
    """Return the decision, its figures and its caveats, as short paragraphs."""
    assumed = [f"Assumed, as the study is silent: {' '.join(results.summary.assumed)}"]
    return [headline(results), *reasons(results), *assumed * bool(results.summary.assumed), *caveats(results)]


def headline(results: Results) -> str:
    """Return the decision in one sentence."""
    summary, say = results.summary, Phrases.of(results)
    shown = summary.shown
    if plan := plan_headline(results, say):
        return f"{plan}{_unconfirmed(results)}."
    if summary.requested or results.batteries.empty:
        return _one_candidate(results, say)
    failed = Standing(results).count("failed")
    if failed == len(results.candidates):
        return "Nothing was solved."
    if summary.selected is None and failed:
        return (
            f"There is no answer yet: {counted(failed, 'candidate')} went unsolved, and the rest break a "
            "limit."
        )
    if summary.selected is None:
        return "Nothing is feasible: no candidate keeps to the limits."
    if not shown.is_battery and summary.best_by_benefit is None and failed:
        return "There is no answer yet: the site runs with no battery, but no battery's solve finished."
    if not shown.is_battery:
        return f"The best choice is no battery{_unconfirmed(results)}."
    most = "the least total cost" if say.island or not results.comparable else "the most benefit"
    aim = _CHOSEN_FOR.get(summary.select, most) if say.networked else most
    aim = f"For {aim}" if results.comparable else f"To {say.keep_to_the_limits} with {aim}"
    return f"{aim}, choose {say.candidate(shown)}{_unconfirmed(results)}."


def _unconfirmed(results: Results) -> str:
    cut_short = any(map(results.unfinished_replay, ("shown", results.featured_role)))
    return ", going by the representative days: the replay of every day didn't finish" * cut_short


def reasons(results: Results) -> list[str]:
    """Return the figures behind the decision."""
    say = Phrases.of(results)
    parts = (
        _baseline_limits,
        plan_reasons,
        _shown,
        _cures,
        outgrown,
        _none_helps,
        breaches.held_back,
        breaches.set_aside,
        breaches.others,
        _other_winners,
        _each_adds,
        _capacitor,
        _peak,
        stacked_gain,
        survival,
        _spread,
    )
    return [text for part in parts for text in part(results, say)]


def _one_candidate(results: Results, say: Phrases) -> str:
    row, has_battery = results.summary.shown, results.summary.money is not None
    does, final = Subject(row.is_set).does, results.final_row("shown")
    if row.is_battery:
        subject = f"{'Batteries' if row.is_set else 'A battery'} of {say.candidate(row)}"
    else:
        subject = "With no battery, the site" if has_battery else "The study has no battery, and its schedule"
    if row.status == "infeasible":
        return f"{subject} {'are' if row.is_set else 'is'} infeasible."
    if not row.feasible:
        return f"{subject} could not be solved."
    if not (row.is_battery and results.comparable) or final.net_benefit_per_day is None:
        within = f"{does('keep')} to every limit"
        if say.set_aside:
            within = f"{'have' if row.is_set else 'has'} no breach but {say.those_set_aside}"
        return f"{subject} {within}{_unconfirmed(results)}."
    pays = does("pay") if final.pays else f"{'do' if row.is_set else 'does'} not pay"
    return f"{subject} {pays}{_unconfirmed(results)}."


def _shown(results: Results, say: Phrases) -> Iterator[str]:
    summary, row = results.summary, results.final_row("shown")
    shown = summary.shown
    if not shown.feasible:
        if shown.status == "infeasible" and not summary.requested and len(results.batteries):
            yield f"The nearest to feasible is {say.candidate(shown)}: {shown.note}."
        elif shown.note:
            yield sentence(shown.note)
    if row.total_benefit_per_day is None or (summary.selected is None and row.is_battery):
        return
    if row.is_battery:
        yield from (_battery if results.comparable else _cost_of_cure)(results, say, "shown")
        return
    if not results.comparable and len(results.batteries):
        return
    figures = [f"operation costs {say.cash(row.operating_cost_per_day)} a day"]
    if not say.island:
        figures.append(f"the market benefit is {say.cash(row.market_benefit_per_day)} a day")
    if say.networked:
        figures.append(f"the feeder loses {number(row.loss_kwh_per_day, 1)} kWh a day")
    yield f"With no battery, {listing(figures)}."


def _battery(results: Results, say: Phrases, role: str) -> Iterator[str]:
    row, before = results.final_row(role), results.before(role)
    subject = Subject(row.is_set)
    money, contrast = results.summary.appraisal_of(role), results.contrast(role)
    if money is None or contrast is None:
        yield "The baseline could not be solved, so there is nothing to measure this battery against."
        return
    if say.networked:
        saved, share = contrast.loss_saved_kwh_per_day, contrast.loss_saved_share
        percent = "" if share is None else f" ({number(100 * abs(share), 1)} %)"
        named = "The batteries" if row.is_set else "The battery"  # after upgrades, "it" could be one of those
        yield (
            f"{named if say.upgrades else subject.it} "
            f"{subject.does('save' if saved >= 0 else 'add')} {number(abs(saved), 1)} kWh of "
            f"loss a day{percent}: "
            f"{number(row.loss_kwh_per_day, 1)} kWh, "
            f"against {number(before.loss_kwh_per_day, 1)} with no battery."
        )
    if say.island:
        yield (
            f"The total cost, battery included, is {say.cash(row.total_cost_per_day)} a day, "
            f"against {say.cash(before.total_cost_per_day)} with no battery."
        )
    pays = subject.does("pay")
    back = f"never {pays} back" if payback(money) == NEVER else f"{pays} back in {payback(money)}"
    yield (
        f"{subject.its} {say.net} is {say.cash(row.net_benefit_per_day)} a day. "
        f"{subject.it} {subject.does('cost')} {say.lump(money.capital)} and {back}, "
        f"for a net present value of {say.lump(money.net_present_value)}{_on_what(results, role)}."
    )


def _on_what(results: Results, role: str) -> str:
    return " (on the representative days only)" * bool(results.unfinished_replay(role))


def _cost_of_cure(results: Results, say: Phrases, role: str) -> Iterator[str]:
    """Say what the battery costs, and what the site is like with it. There is nothing to set that against."""
    row, money = results.final_row(role), results.summary.appraisal_of(role)
    capital = f"{say.lump(money.capital)} to build, which with upkeep is " if money else ""
    subject = Subject(row.is_set)
    name = "The cure costs" if row.feasible else f"{subject.it} {subject.does('cost')}"
    yield f"{name} {capital}{say.cash(row.battery_cost_per_day)} a day over its life."
    figures = [f"operation costs {say.cash(row.operating_cost_per_day)} a day"]
    if say.networked:
        figures.append(f"the feeder loses {number(row.loss_kwh_per_day, 1)} kWh a day")
    yield (
        f"With {'them' if row.is_set else 'it'}, {listing(figures)}{_on_what(results, role)}. "
        "No saving or payback is claimed, since the site can't run without a cure."
    )


def _none_helps(results: Results, say: Phrases) -> Iterator[str]:
    summary = results.summary
    best, baseline = summary.best_by_benefit, summary.baseline
    if summary.requested or results.batteries.empty or summary.selected is None:
        return
    if best is None:
        yield (
            "No battery that was solved is feasible."
            if Standing(results).count("failed")
            else "No battery is feasible."
        )
        return
    if baseline.total_benefit_per_day is None or not results.comparable:
        return
    money = summary.appraisal_of("best_by_benefit")
    if money and not summary.battery_pays:
        price = money.break_even_capital_cost_per_kwh
        remedy = f"would break even at a capital cost of {say.lump(price)} a kWh"
        final = results.final_row("best_by_benefit")
        interest = "" if money.payback_years is None else ", without interest"
        yield (
            f"No battery pays{_on_what(results, 'best_by_benefit')}. The best, "
            f"{say.candidate(best)}, has a {'replayed ' if money.replayed else ''}{say.net} of "
            f"{say.cash(final.net_benefit_per_day)} a day (payback: {payback(money)}{interest}), and "
            f"{remedy if price > 0 else 'would not pay even if its storage were free'}."
        )
    contrast = results.contrast("best_by_loss")
    if say.networked and contrast and contrast.loss_saved_kwh_per_day < _TIE:
        if summary.settings.search.method == "sweep":
            name, added = say.candidate(results.final_row("best_by_loss")), -contrast.loss_saved_kwh_per_day
            yield f"No battery lowers the loss. The best, {name}, adds {number(added)} kWh a day."
        else:
            yield "None of the batteries tried lowers the loss."


def _other_winners(results: Results, say: Phrases) -> Iterator[str]:
    summary = results.summary
    if summary.requested or summary.selected is None or not say.networked:
        return
    chosen = results.final_row("selected")
    for role, aim in (
        ("best_by_benefit", "least total cost" if say.island else "most benefit"),
        ("best_by_loss", "least loss"),
    ):
        if summary.row_of(role) is None or same_candidate(summary.row_of(role), chosen):
            continue
        other = results.final_row(role)
        if (contrast := results.contrast(role, "selected")) is None:
            continue
        more, saved = contrast.benefit_per_day, contrast.loss_saved_kwh_per_day
        subject = Subject(other.is_set)
        money = f"{subject.does('net')} {say.cash(abs(more))} a day {'more' if more > 0 else 'less'}"
        loss = f"{subject.does('lose')} {number(abs(saved), 1)} kWh a day {'less' if saved > 0 else 'more'}"
        lead, rest = (money, loss) if role == "best_by_benefit" else (loss, money)
        if (more if role == "best_by_benefit" else saved) > _TIE:
            link = "and" if more > 0 and saved > 0 else "but"
            among = "" if results.beats_baseline(role) or not results.comparable else " of any battery tried"
            yield (
                f"For the {aim}{among}, choose {say.candidate(other)} instead: {subject.it.lower()} {lead}, "
                f"{link} {rest}."
            )
    wins_both = all(same_candidate(row, chosen) for row in (summary.best_by_loss, summary.best_by_benefit))
    if wins_both and len(results.feasible_batteries) > 1:
        yield (
            f"No other {'candidate that was solved' if results.has_sets else 'battery'} has less loss or "
            "more benefit."
        )


def _baseline_limits(results: Results, say: Phrases) -> Iterator[str]:
    baseline = results.summary.baseline
    if not results.comparable and not same_candidate(baseline, results.summary.shown):
        yield f"With no battery the site is infeasible: {baseline.note}."


def _cures(results: Results, say: Phrases) -> Iterator[str]:
    summary, cures = results.summary, results.feasible_batteries
    if summary.requested or summary.smallest_cure is None:
        return
    buses = Standing(results).feasible_buses if say.networked and not results.has_sets else []
    where = f", at {'bus' if len(buses) == 1 else 'buses'} {listing(buses)}" if buses else ""
    tried = counted(
        len(results.batteries), *(["candidate"] if results.has_sets else ["battery", "batteries"])
    )
    yield (
        f"{len(cures):,} of {tried} {'cures' if len(cures) == 1 else 'cure'} this{where}. "
        f"The smallest is {say.candidate(summary.smallest_cure)}."
    )


def _each_adds(results: Results, say: Phrases) -> Iterator[str]:
    by_loss = results.summary.select == "loss"
    added = []
    for row, step in results.steps_up("best_by_loss" if by_loss else "best_by_benefit"):
        if row.is_set and step:
            more = step.loss_saved_kwh_per_day if by_loss else step.benefit_per_day
            amount = f"{number(abs(more), 1)} kWh" if by_loss else say.cash(abs(more))
            verb = ("saves" if more >= 0 else "loses") if by_loss else ("adds" if more >= 0 else "takes off")
            added.append(f"a {ordinal(len(row.each))} battery {verb} {amount}{' more' * by_loss} a day")
    if added:
        yield f"At best, {listing(added)}{'' if by_loss else f' of {say.net}'}."


def _capacitor(results: Results, say: Phrases) -> Iterator[str]:
    found = results.summary.capacitor
    if found is None:
        return
    name = f"A fixed {size(found.kvar)} kvar capacitor at bus {found.bus}, with no battery,"
    if not results.comparable:
        if found.feasible:
            days = " on the representative days" * bool(results.site.representative_days)
            yield (
                f"{name} would also {say.keep_to_the_limits}{days}. Operation would then cost "
                f"{say.cash(found.operating_cost_per_day)} a day, with {number(found.loss_kwh_per_day, 1)} "
                "kWh of loss."
            )
        return
    least = results.summary.shown if results.summary.requested else results.summary.best_by_loss
    beats = least and least.loss_kwh_per_day and found.loss_kwh_per_day < least.loss_kwh_per_day
    rival = (
        (", more than this battery" if results.summary.requested else ", more than any battery")
        if beats
        else ""
    )
    yield (
        f"{name} would save {number(found.loss_saved_kwh_per_day, 1)} kWh of loss a day{rival}. "
        f"It would {'gain' if found.gain_per_day >= 0 else 'cost'} {say.cash(abs(found.gain_per_day))} a "
        "day, "
        "before its own cost."
    )


def _peak(results: Results, say: Phrases) -> Iterator[str]:
    row, before = results.final_row(results.featured_role), results.before(results.featured_role)
    peak_kw, was_kw = row.peak_import_kw, before.peak_import_kw
    if not results.site.demand_charge or was_kw is None or peak_kw is None:
        return
    if not row.is_battery:
        yield f"The peak import is {number(was_kw, 1)} kW."
    else:
        yield (
            f"The peak import is {number(was_kw, 1)} kW with no battery, "
            f"and {number(peak_kw, 1)} kW with {say.candidate(row)}."
        )


def _spread(results: Results, say: Phrases) -> Iterator[str]:
    spread = results.summary.spread_of(results.featured_role)
    if spread and results.featured.is_battery and results.comparable:
        net, broken = spread.net_benefit_per_day, spread.broken_draws
        limits = (
            f"{broken:,} of them {'breaks' if broken == 1 else 'break'}" if broken else "none of them breaks"
        )
        yield (
            f"Over {counted(spread.draws, 'draw')}, the {say.net} of {say.candidate(results.featured)} "
            f"runs from {number(net.p10)} (P10) to {say.cash(net.p90)} a day (P90), "
            f"and {limits} a limit{' that is not set aside' * bool(results.set_aside)}."
        )
