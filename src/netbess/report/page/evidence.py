"""The sections on the choice, the schedule and the money."""

from collections.abc import Callable

from netbess.report.page import plan
from netbess.report.page.blocks import Chart, Line, Section, Table, side_by_side
from netbess.report.page.decision import finalists
from netbess.report.phrases import (
    COST_NAMES,
    Phrases,
    listing,
    lump,
    number,
    payback,
    rate_of_return,
    size,
    source_name,
)
from netbess.results.folder import schedule_file
from netbess.results.results import Results
from netbess.results.summary.money import Appraisal, CashFlow
from netbess.results.summary.row import Row


def choice(results: Results, say: Phrases) -> Section:
    text = []
    if len(results.batteries) and not results.comparable:
        text = [
            "With no battery the site breaks a limit, so the batteries are set against each other. A "
            "battery's "
            "own cost is its capital spread over its life with interest, and its upkeep."
        ]
    elif len(results.batteries):
        text = [
            f"A battery's gain is what it adds to the site's daily result, and its {say.net} is that gain "
            "less its own cost: capital spread over its life with interest, and upkeep."
        ]
    if text and results.site.representative_days:
        text.append(
            "Wherever all the candidates are shown, their figures are those of the representative days."
        )
    single = " Only single batteries are drawn." * results.has_sets
    best = f"A battery {'below' if say.island else 'above'} the line pays." * results.comparable + single
    lower = "A battery below the line lowers the network's loss." * results.comparable + single
    corner = "lower left" if say.island else "upper left"
    blocks: list[Chart | Table] = [
        Chart(
            "loss_against_benefit",
            "Loss against benefit",
            f"Each dot is a {'candidate' if say.sets else 'battery'}, and the {corner} is best. On the "
            "Pareto front, none is better on both.",
        ),
        finalists(results),
        Chart("loss_against_size", "Loss by size", lower.strip()),
        Chart(
            "benefit_against_size", "Total cost by size" if say.island else "Benefit by size", best.strip()
        ),
        Chart(
            "costs_against_size",
            "The costs by size",
            "The total is the operating cost plus the battery's own, for each size that keeps the limits."
            + " Where loads depend on voltage, the least cost need not be the most benefit." * say.networked,
        ),
    ]
    if not text and results.operation:
        costs = results.operation.costs_per_day
        rows = [[COST_NAMES.get(kind, kind), number(cost)] for kind, cost in costs.items() if cost]
        blocks += [Table("The parts of the operating cost", ["", say.unit("day")], rows)] * bool(rows)
    return Section("choice", "The choice" if text else "The result", text, blocks)


def place(results: Results, say: Phrases) -> Section:
    other, single = (
        "no battery" if results.comparable else "the choice",
        " Each is one battery alone." * say.sets,
    )
    colours = f"Blue is better than {other}, and brown is worse.{single}"
    net, saved = (say.net.capitalize(), "Loss saved") if results.comparable else ("Benefit", "Loss")
    axis = "bus" if results.singles.bus.nunique() > 1 else "power"
    white = "Each bus has its best battery's colour. At a small white one, none was feasible or solved."
    white += " The rings show where each winner's batteries stand." * say.sets
    blocks = [
        Chart("loss_heat_map", f"{saved}, by {axis} and size", colours),
        Chart("benefit_heat_map", f"{net}, by {axis} and size", colours),
        Chart("feeder_by_loss", f"{saved} along the feeder", white),
        Chart("feeder_by_benefit", f"{net} along the feeder", white),
        Chart("feeder", "The feeder", "Its buses, and where the units are."),
    ]
    return Section("place", "Where on the feeder" if say.networked else "Size and power", [], blocks)


def operation(results: Results, say: Phrases) -> Section:
    text = f"This is the schedule with {say.candidate(results.featured)}"
    if results.featured_role != "shown":
        text += ", the best battery, though it is not chosen"
    part = ""
    if results.site.years > 1:
        part = " It is drawn for the year of the highest load."
    if results.is_long:
        part = " It is drawn for the days around the highest load."
    both = ", without the battery and with it" if results.featured.is_battery else ""
    blocks: list[Chart | Table] = [
        Chart("schedule", "The schedule", "Supply is above zero, and charging and export are below it."),
        Chart("batteries", "Each battery", "Discharge is above zero, and charging is below it."),
        Chart("voltages", "Voltages and their limits", f"From the lowest to the highest{both}."),
        Chart(
            "fuel_shares",
            "Each generator's share of the fuel cost",
            "Fuel and upkeep while it runs, without starts, stops, reserve or emissions. "
            "Generators of equal cost could share their work in other ways too.",
        ),
    ]
    if not say.networked or results.site.strategy != "optimal":
        blocks += _sources(results)
    return Section("operation", "How it runs", [f"{text}.{part} {_where_saved(results, say)}"], blocks)


def money(results: Results, say: Phrases) -> Section | None:
    summary, appraisal, name = results.summary.money, results.money, say.candidate(results.featured)
    if not (summary and appraisal):
        return None
    if not results.comparable:
        return _cost_of_cure(results, say)
    text = [
        f"{summary.view} It leaves out {listing(summary.left_out)}.",
        "Capital is spent at once, and the same gain and upkeep fall at the end of each year of the life."
        + (" The gain is the mean over the years studied." if results.site.years > 1 else ""),
    ]
    if results.summary.lifetime:
        text[1] = plan.cash_flow_terms(results)
    if not results.featured.feasible:
        text.insert(0, "This battery's schedule breaks a limit, so its gain can't be counted on.")
    if any(map(results.unfinished_replay, results.appraisals)):
        swept = listing(
            [say.candidate(results.swept_row(r)) for r in results.appraisals if results.unfinished_replay(r)]
        )
        text.insert(
            0, f"A replay didn't finish, so the money of {swept} rests on the representative days alone."
        )
    hourly = " Each kWh of loss counts at the price of its own step." * (say.networked and not say.island)
    blocks: list[Chart | Table] = [
        _appraisals(results, say, appraisal),
        Chart("gain_sources", "Where the benefit comes from", f"With {name}.{hourly}"),
        Chart("cash_flow", "When the capital comes back", f"With {name}."),
        *_reactive_support(results, say),
        _cash_flows(results, say, appraisal),
    ]
    return Section("money", "The money", text, blocks)


def _cost_of_cure(results: Results, say: Phrases) -> Section:
    cases = {say.role(role): (results.final_row(role), money) for role, money in results.appraisals.items()}
    lines: list[Line[tuple[Row, Appraisal]]] = [
        (f"Capital ({say.unit()})", lambda case: lump(case[1].capital)),
        (f"Upkeep ({say.unit('year')})", lambda case: lump(case[1].om_cost_per_year)),
        (
            f"Both, over the life with interest ({say.unit('day')})",
            lambda case: number(case[0].battery_cost_per_day),
        ),
        (f"Operating cost ({say.unit('day')})", lambda case: number(case[0].operating_cost_per_day)),
        (f"Total cost ({say.unit('day')})", lambda case: number(case[0].total_cost_per_day)),
    ]
    text = (
        "The site can't run within its limits with no battery, so there is nothing to measure a saving, a "
        "payback or a present value against. Set this cost against that of any other cure."
    )
    return Section("money", "The money", [text], [side_by_side("What the cure costs", cases, lines)])


def _where_saved(results: Results, say: Phrases) -> str:
    file, shown_file = schedule_file(results.owner_of(results.featured_role)), schedule_file("shown")
    if not len(results.schedule_of(results.featured_role)):
        return ""
    cut = f" {results.voltages_cut}" if results.voltages_cut else ""
    if file == shown_file:
        return f"Every step is in {file}.{cut}"
    return (
        f"Every step is in {file}. The files {shown_file} and voltages.csv, and their sheets in tables.xlsx, "
        f"are for the choice: {say.candidate(results.summary.shown)}.{cut}"
    )


def _sources(results: Results) -> list[Table]:
    found = results.operation
    if not found:
        return []
    rows = [
        [source_name(source), number(found.supplied_kwh_per_day[source], 1), number(hours, 1)]
        for source, hours in found.operating_h_per_day.items()
        if source != "battery" or results.featured.is_battery
    ]
    return [Table("Who supplies the energy", ["", "Energy (kWh/day)", "Operating hours (h/day)"], rows)]


def _appraisals(results: Results, say: Phrases, featured: Appraisal) -> Table:
    cases = {say.role(role): appraisal for role, appraisal in results.appraisals.items()}

    def sum_of(name: str, figure: Callable[[Appraisal], float], per: str = "") -> Line[Appraisal]:
        return f"{name} ({say.unit(per)})", lambda case: lump(figure(case))

    lines: list[Line[Appraisal]] = [
        sum_of("Capital", lambda case: case.capital),
        sum_of("Gain", lambda case: case.gain_per_year, "year"),
        sum_of("Fall in operating cost", lambda case: case.operating_cost_fall_per_year, "year"),
        sum_of("Upkeep", lambda case: case.om_cost_per_year, "year"),
        sum_of("Net present value", lambda case: case.net_present_value),
        ("Rate of return", rate_of_return),
        ("Payback", payback),
        sum_of("Break-even capital cost", lambda case: case.break_even_capital_cost_per_kwh, "kWh"),
        sum_of("Break-even cost, all in", lambda case: case.break_even_installed_cost_per_kwh, "kWh"),
    ]
    life, rate = size(featured.cash_flows[-1].year), size(100 * featured.discount_rate)
    note = (
        f"Over {life} years at {rate} %. Payback is not discounted. The fall in operating cost is another "
        "view of the gain, and is not added to it. At a break-even cost the net present value is zero: the "
        "first keeps the costs per kW and the fixed cost as given, and the second includes them."
    )
    return side_by_side("As an investment", cases, lines, note)


def _reactive_support(results: Results, say: Phrases) -> list[Table]:
    """Set each winner beside itself without reactive support, and beside a capacitor."""
    rows, broken = [], []
    for role, appraisal in results.appraisals.items():
        if (support := appraisal.reactive_support) is None:
            continue
        name, net = say.role(role), results.swept_row(role).net_benefit_per_day
        rows += [
            (f"{name}, with it", support.gain_per_day, net, support.loss_saved_kwh_per_day),
            (
                f"{name}, without it",
                support.gain_without_per_day,
                support.net_benefit_without_per_day,
                support.loss_saved_without_kwh_per_day,
            ),
        ]
        broken += [f" {name} then breaks a limit."] * (not support.feasible_without)
    if found := results.summary.capacitor:
        name = f"No battery, and a fixed {size(found.kvar)} kvar capacitor at bus {found.bus}"
        rows.append((name, found.gain_per_day, None, found.loss_saved_kwh_per_day))
    days = ", on the representative days" if results.site.representative_days else ""
    note = (
        f"Each battery is scheduled again with its inverter held to real power{days}.{''.join(broken)} "
        + (
            "The capacitor is the one with the least loss, and its own cost is not counted."
            if found
            else "No fixed capacitor lowers the loss." * ("capacitor" in results.summary.model_fields_set)
        )
    )
    header = [
        "",
        f"Gain ({say.unit('day')})",
        f"{say.net.capitalize()} ({say.unit('day')})",
        "Loss saved (kWh/day)",
    ]
    cells = [[name, number(gain), number(net), number(saved, 1)] for name, gain, net, saved in rows]
    return [Table("How much rests on reactive support", header, cells, note.strip())] * bool(rows)


def _cash_flows(results: Results, say: Phrases, featured: Appraisal) -> Table:
    flows = featured.cash_flows
    decimals = 0 if max(abs(flow.net) for flow in flows) >= 1000 else 2

    sums = {"capital": "Capital", "gain": "Gain"}
    sums |= {"deferral": "Deferral, in the gain"} if any(flow.deferral for flow in flows) else {}
    sums |= {"om_cost": "Upkeep"}
    sums |= {key: name for key, name in plan.FURTHER_FLOWS.items() if any(getattr(f, key) for f in flows)}

    def row(flow: CashFlow) -> list[str]:
        return [
            size(flow.year),
            *(number(getattr(flow, key), decimals) for key in (*sums, "net")),
            number(flow.discount_factor, 6),
            *(number(value, decimals) for value in (flow.present_value, flow.cumulative_present_value)),
        ]

    return Table(
        f"Cash flow of {say.candidate(results.featured)} ({say.unit()})",
        ["Year", *sums.values(), "Net", "Discount factor", "Present value", "Running total"],
        [row(flow) for flow in flows],
        "Present value is the net times the discount factor, and its total is the net present value.",
    )
