"""The section on what went in, and on what was checked."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from netbess.errors import counted, told_apart
from netbess.report.page.blocks import Section, Table
from netbess.report.phrases import Phrases, listing, number, size
from netbess.results.results import Results
from netbess.results.standing import Standing
from netbess.results.summary.evidence import Check
from netbess.results.summary.inputs import BatteryKeys
from netbess.results.summary.row import FEASIBLE, Rated, same_candidate

_KINDS = {"generator": "Generator", "pv": "PV", "wind": "Wind", "storage": "Battery"}
_MOST_ITEMS = 24  # of a list in the study


def checks(results: Results, say: Phrases) -> Section:
    standing = Standing(results)
    passed, broken = standing.count(*FEASIBLE), standing.count("infeasible")
    flow = ", and by the same AC load flow" if say.networked else ""
    text = (
        f"Every schedule was audited against the study, by limits and costs that are written apart from the "
        f"optimiser's{flow}. Every figure comes from that audit. {counted(passed, 'schedule')} kept to "
        f"every limit{' that is not set aside' * bool(say.set_aside)}"
        f"{f', and {broken:,} did not' if broken else ''}."
    )
    rows = [
        [
            f"{_role_of(check, results, say)}: {check.name} ({check.unit})",
            *_both_figures(check),
            "agrees" if check.agrees else "DIFFERS",
        ]
        for check in results.summary.checks
    ]
    checked = Table("Against other programs", ["", "netbess", "Other", "Result"], rows)
    units = [
        [unit["name"], _KINDS[unit["kind"]], *[str(unit["bus"])] * say.networked, size(unit["rated_kw"])]
        for unit in results.feeder["units"]
    ]
    files = [[name, digest[:16]] for name, digest in results.summary.input_files.items()]
    tables = [
        checked,
        Table("The battery, as assumed", [], _battery(results.summary.settings.battery, say)),
        Table("Units", ["Name", "Kind", *["Bus"] * say.networked, "Rating (kW)"], units),
        Table("Input files", ["File", "SHA-256 begins"], files),
    ]
    return Section("checks", "Checks and inputs", [text], [table for table in tables if table.rows])


def _both_figures(check: Check) -> Iterable[str]:
    figures, decimals = (check.reported, check.independent), 5 if check.unit == "pu" else 3
    return (number(each, decimals) for each in figures) if check.agrees else told_apart(*figures, decimals)


def _role_of(check: Rated, results: Results, say: Phrases) -> str:
    roles = [role for role in results.finalists if same_candidate(results.swept_row(role), check)]
    return say.role(roles[0]) if roles else say.candidate(check)


def _battery(battery: BatteryKeys | None, say: Phrases) -> list[list[str]]:
    if battery is None:
        return []
    figures = {
        f"Capital by energy ({say.unit('kWh')})": battery.capital_cost_per_kwh,
        f"Capital by power ({say.unit('kW')})": battery.capital_cost_per_kw,
        f"Fixed capital ({say.unit()})": battery.fixed_capital_cost,
        f"Yearly upkeep by energy ({say.unit('kWh')})": battery.om_cost_per_kwh_year,
        f"Yearly upkeep by power ({say.unit('kW')})": battery.om_cost_per_kw_year,
        "Yearly upkeep by capital (%)": 100 * battery.om_share_per_year,
        "Life (years)": battery.life_years,
        "Discount rate (%)": 100 * battery.discount_rate,
        "Round-trip efficiency (%)": 100 * battery.round_trip_efficiency,
    }
    rows = [[name, f"{value:,.10g}"] for name, value in figures.items()]
    return rows + [["Reactive support", "yes" if battery.reactive_support else "no"]] * say.networked


def settings(results: Results) -> dict[str, list[tuple[str, str]]]:
    """Return the keys that have a value, by the study's table."""
    tables: dict[str, list[tuple[str, str]]] = {}
    for table, key, value in study_keys(results.summary.study):
        tables.setdefault(table, []).append((key, _text(value)))
    return tables


def study_keys(study: dict[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """Yield each table's name, key and value, but for the keys that are not set."""
    for name, content in study.items():
        if name == "origin":
            continue
        if isinstance(content, dict):
            tables = [(name, content)]
        elif isinstance(content, list):
            tables = [(f"{name} {entry['name']}", entry) for entry in content]
        else:
            tables = [("study", {name: content})]
        for table, keys in tables:
            yield from ((table, key, value) for key, value in keys.items() if value not in (None, [], {}))


def _text(value: Any) -> str:
    if isinstance(value, list):
        return listing([_text(item) for item in value], _MOST_ITEMS)
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(item)}" for key, item in value.items() if item not in (None, [], {}))
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value)
