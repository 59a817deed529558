"""The sections that only some studies have."""

from collections.abc import Callable, Iterable

from netbess.core.charges import FLAT_CHARGE
from netbess.errors import counted
from netbess.report.incomes import first_year
from netbess.report.page.blocks import Chart, Line, Section, Table, columns_of, lines_of, side_by_side
from netbess.report.phrases import (
    CASE_NAMES,
    COST_NAMES,
    MISSING,
    Phrases,
    number,
    size,
    source_name,
    swept_days,
)
from netbess.report.plan import but_by_shapes
from netbess.results.folder import schedule_file
from netbess.results.results import Results
from netbess.results.summary.evidence import CostedRow, Percentiles, Spread, StrategyRow

_VISIBLE = 0.005  # less money than this is written as 0.00


def comparison(results: Results, say: Phrases) -> Section | None:
    compared = results.summary.comparison
    if not compared:
        return None
    cases = {CASE_NAMES[case]: row for case, row in compared.items()}

    lines: list[Line[CostedRow]] = [
        *lines_of(say, "bus", "batteries", "energy_kwh", "power_kw", "loss_kwh_per_day"),
        *_cost_lines(say, list(cases.values())),
        *lines_of(say, "operating_cost_per_day", "battery_cost_per_day"),
        (f"Total cost ({say.unit('day')})", lambda row: number(row.total_cost_per_day)),
        *lines_of(say, *["net_benefit_per_day"] * results.comparable, "status"),
    ]
    given, best = compared["given"], compared.get("best")
    text = f"The given battery is {say.candidate(given)}."
    if best and (contrast := results.given_against_best):
        more = contrast.benefit_per_day
        better = f" The best, {say.candidate(best)}, is better by {say.cash(more)} a day."
        text += better if more >= _VISIBLE else " No other size does better."
        if not results.summary.battery_pays and results.summary.baseline.feasible:
            text += " The site is best off with none."
    chart = Chart("comparison", "Total cost in each case", "The operating cost and the battery's own.")
    title = "No battery, the given one and the best"
    return Section("comparison", "A given battery", [text], [side_by_side(title, cases, lines), chart])


def peak(results: Results, say: Phrases) -> Section | None:
    money, contrast = results.money, results.contrast(results.featured_role)
    if not (results.site.demand_charge and money and contrast and results.comparable):
        return None
    role = results.featured_role
    before, after = results.before(role).peak_import_kw, results.final_row(role).peak_import_kw
    rows = [
        ["Peak with no battery (kW)", number(before, 1)],
        ["Peak with the battery (kW)", number(after, 1)],
        ["Cut (kW)", number(contrast.peak_cut_kw, 1)],
        [f"Demand charge saved ({say.unit('month')})", number(money.demand_charge_saved_per_month)],
    ]
    blocks: list[Chart | Table] = [
        Chart("peak", "Import before and after", "The dashed lines are the peaks of the steps drawn."),
        Table(f"With {say.candidate(results.featured)}", [], rows),
    ]
    text = "The demand charge is paid on each month's highest import."
    if any(line.name != FLAT_CHARGE for month in first_year(results) for line in month.charges):
        text = "This is the highest import at any hour. Each charge is billed on the peak of its own period."
    return Section("peak", "The peak", [text], blocks)


def whole_series(results: Results, say: Phrases) -> Section | None:
    replays = results.summary.full_horizon
    if not replays:
        return None
    columns, rows = columns_of(say), []
    keys = (
        "net_benefit_per_day",
        "operating_cost_per_day",
        "loss_kwh_per_day",
        "min_vm_pu",
        "peak_import_kw",
    )
    days = swept_days(results, "weighted day")
    text = [
        f"The sweep ran on {days} that stand for "
        "the series. The finalists were then replayed through every day, carrying charge and commitment "
        "over. "
        "Where the two disagree on a limit or on the order of the finalists, the replay decides."
    ]
    for role in results.finalists:
        swept, replayed = results.swept_row(role), replays.get(role)
        if replayed is None:
            continue
        for column in (
            columns[key] for key in keys[not (swept.is_battery and results.comparable) :] if key in columns
        ):
            change = replayed.change(column.key, swept)
            figures = [column.text(swept), column.text(replayed), number(change, column.decimals or 0, True)]
            rows.append([f"{say.role(role)}: {column.label[0].lower()}{column.label[1:]}", *figures])
        if not replayed.feasible:
            fault = "didn't finish" if replayed.status == "failed" else "breaks a limit"
            text.append(f"The replay with {say.candidate(swept)} {fault}: {replayed.note}.")
    blocks: list[Chart | Table] = [
        Table("The sweep beside the replay", ["", "Sweep", "Replay", "Difference"], rows)
    ]
    if results.site.years == 1:
        blocks.append(Chart("periods", "Month by month", "From the replay of every day."))
    return Section("series", "The whole series", text, blocks)


def years(results: Results, say: Phrases) -> Section | None:
    after, before = results.periods_of(results.featured_role), results.periods_of("baseline")
    if results.site.years == 1 or not after or results.summary.lifetime:
        return None
    horizon, has_battery = results.summary.settings.horizon, results.featured.is_battery
    text = (
        f"Each year, the load changes by {size(100 * horizon.load_growth_per_year)} %"
        f"{but_by_shapes(results)} and prices by {size(100 * horizon.price_escalation_per_year)} %. "
        f"The figures are with {say.candidate(results.featured)}."
    )
    columns = (
        ("Load (kWh/day)", [year.load_kwh_per_day for year in after], True),
        ("Discharge (kWh/day)", [year.discharge_kwh_per_day for year in after], has_battery),
        ("Loss (kWh/day)", [year.loss_kwh_per_day for year in after], say.networked),
        ("Loss, no battery (kWh/day)", [y.loss_kwh_per_day for y in before], say.networked and has_battery),
        ("Peak import (kW)", [year.peak_import_kw for year in after], not say.island),
        ("Peak, no battery (kW)", [year.peak_import_kw for year in before], not say.island and has_battery),
    )
    figures = {name: [number(v, 1) for v in values] for name, values, shown in columns if shown and values}
    rows = [[str(year), *cells] for year, cells in enumerate(zip(*figures.values(), strict=True), 1)]
    blocks: list[Chart | Table] = [
        Chart("periods", "Year by year", "Energy is a daily mean over each year."),
        Table("Each year's figures", ["Year", *figures], rows),
    ]
    return Section("years", "The years ahead", [text], blocks)


def uncertainty(results: Results, say: Phrases) -> Section | None:
    cases = {say.role(role): spread for role, spread in results.spreads.items()}
    if not cases:
        return None

    def percentiles(
        name: str, of: Callable[[Spread], Percentiles], unit: str, decimals: int
    ) -> list[Line[Spread]]:
        def line(index: int, level: str) -> Line[Spread]:
            return f"{name}, {level} ({unit})", lambda case: number(of(case).levels[index], decimals)

        return [line(index, level) for index, level in enumerate(("P10", "P50", "P90"))]

    lines = (
        percentiles(say.net.capitalize(), lambda case: case.net_benefit_per_day, say.unit("day"), 2)
        * results.comparable
    )
    lines += percentiles("Loss", lambda case: case.loss_kwh_per_day, "kWh/day", 1) * say.networked
    lines.append(("Chance of breaking a limit (%)", lambda case: number(100 * case.chance_of_violation, 1)))
    text = (
        f"The finalists were scheduled again on {counted(next(iter(cases.values())).draws, 'draw')} "
        "of weather, load and price. A tenth lie below P10, half below P50, and a tenth above P90."
    )
    blocks: list[Chart | Table] = [
        Chart("uncertainty", "The spread", "Each bar holds eight draws in ten."),
        side_by_side("Over the draws", cases, lines),
    ]
    return Section("uncertainty", "Uncertainty", [text], blocks)


def strategies(results: Results, say: Phrases) -> Section:
    cases = {row.strategy: row for row in results.summary.strategies}
    blocks: list[Chart | Table] = [
        Chart("strategies", "What each strategy costs", "Only the optimal one looks ahead."),
        Chart("modes", "The mode of each step", "The rule that a strategy followed in that step."),
    ]
    if not cases:
        return Section("strategies", "Strategy", [], blocks)
    lines: list[Line[StrategyRow]] = [
        *lines_of(say, "operating_cost_per_day", "loss_kwh_per_day", "peak_import_kw"),
        ("Final charge (kWh)", lambda row: number(row.final_kwh, 1) if row.is_battery else MISSING),
        *lines_of(say, "status"),
    ]
    broken = [f"{name}: {row.note}." for name, row in cases.items() if not row.feasible]
    note = " ".join(
        ["A strategy that ends with less charge has spent energy that it didn't pay for.", *broken]
    )
    blocks += [side_by_side("The strategies side by side", cases, lines, note), *_hours(cases)]
    text = [
        f"Each strategy ran with {say.candidate(results.summary.strategies[0])}.",
        *_foresight(results, say),
        f"Each one's steps are in {schedule_file('STRATEGY')}.",
    ]
    return Section("strategies", "Strategies", [" ".join(text)], blocks)


def _foresight(results: Results, say: Phrases) -> Iterable[str]:
    if results.foresight:
        optimal, rule, more = results.foresight
        by = f"{say.cash(abs(more))} a day {'more' if more > 0 else 'less'} than"
        by = by if abs(more) >= _VISIBLE else "the same as"
        yield f"The cheapest rule, {rule.strategy}, costs {by} looking ahead."
        if more < 0 and rule.ends_emptier_than(optimal):
            yield "But it ends with less charge."


def _hours(cases: dict[str, StrategyRow]) -> list[Table]:
    def line(source: str) -> Line[StrategyRow]:
        return source_name(source), lambda row: number(row.operating_h_per_day.get(source), 1)

    sources = dict.fromkeys(source for row in cases.values() for source in row.operating_h_per_day)
    note = "The hours in which a generator is on, or another source supplies power."
    return [side_by_side("Operating hours (h/day)", cases, list(map(line, sources)), note)] if sources else []


def _cost_lines(say: Phrases, rows: list[CostedRow]) -> list[Line[CostedRow]]:
    def line(kind: str) -> Line[CostedRow]:
        name = f"{COST_NAMES.get(kind, kind)} ({say.unit('day')})"
        return name, lambda row: number(row.costs_per_day[kind])

    return [line(kind) for kind in rows[0].costs_per_day if any(row.costs_per_day[kind] for row in rows)]
