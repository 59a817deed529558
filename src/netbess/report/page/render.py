"""Fill the templates."""

import base64
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cache
from importlib import resources
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from netbess.report.caveats import caveats
from netbess.report.charts import merit
from netbess.report.gallery import TARGET_GRID, Rendered
from netbess.report.page import breaches, decision, evidence, extras, feeder, incomes, inputs, plan, sets
from netbess.report.page.blocks import Chart, Column, Section, Table, columns_of
from netbess.report.phrases import Phrases
from netbess.report.verdict import headline, reasons
from netbess.results.results import Results

_SECTIONS = (
    plan.plan,
    breaches.breaches,
    evidence.choice,
    sets.how_many,
    extras.comparison,
    evidence.place,
    evidence.operation,
    feeder.phases,
    feeder.controls,
    extras.peak,
    incomes.bills,
    incomes.services,
    incomes.outages,
    evidence.money,
    extras.whole_series,
    extras.years,
    extras.uncertainty,
    extras.strategies,
)


def report_html(results: Results, figures: Mapping[str, Rendered]) -> str:
    """Return the report, which holds its own pictures, style and script."""
    say, summary = Phrases.of(results), results.summary
    sections = [_with_figures(section, figures) for build in _SECTIONS if (section := build(results, say))]
    return fill(
        "report.html",
        results,
        scope=decision.scope(results),
        tiles=decision.tiles(results),
        feasible=summary.shown.feasible,
        opening=plan.TIMELINE if plan.TIMELINE.name in figures and summary.shown.feasible else None,
        sections=[section for section in sections if section.blocks],
        checks=inputs.checks(results, say),
        settings=inputs.settings(results),
        versions=summary.versions,
        figures=figures,
        data=_candidates(results, say, figures) if len(results.candidates) > 2 else None,
        style=_own_file("report.css"),
        script=_own_file("report.js"),
    )


def fill(template: str, results: Results, **values: Any) -> str:
    """Return a template filled with the verdict and `values`."""
    return (
        _templates()
        .get_template(template)
        .render(
            name=results.summary.name,
            headline=headline(results),
            reasons=[_unbroken(text) for text in reasons(results)],
            caveats=[_unbroken(text) for text in caveats(results)],
            notes=results.summary.other_notes,
            assumed=[_unbroken(text) for text in results.summary.assumed],
            **values,
        )
    )


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("netbess.report.page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters["picture"] = lambda svg: "data:image/svg+xml;base64," + _base64(svg)
    templates.tests["table"] = lambda block: isinstance(block, Table)
    return templates


def _unbroken(text: str) -> str:
    return text.replace(" %", "\N{NO-BREAK SPACE}%")


def _base64(text: str) -> str:
    return base64.b64encode(text.encode()).decode()


def _own_file(name: str) -> Markup:
    return Markup((resources.files("netbess.report.page") / "templates" / name).read_text("utf-8"))


def _with_figures(section: Section, figures: Mapping[str, Rendered]) -> Section:
    return replace(
        section, blocks=[b for b in section.blocks if not isinstance(b, Chart) or b.name in figures]
    )


def _candidates(results: Results, say: Phrases, figures: Mapping[str, Rendered]) -> dict[str, Any]:
    """Return what the script needs, column by column, which is the shortest form."""
    table, wanted, ranking = results.candidates, list(columns_of(say).values()), "net_benefit_per_day"
    if not results.comparable:  # nothing is a gain on a baseline that can't run, so the totals rank them
        kind = "cost" if say.island else "benefit"
        total = Column(f"total_{kind}_per_day", f"Total {kind}", say.unit("day"), 2)
        table, ranking = table.assign(**{total.key: merit.benefit(results).value}), total.key
        wanted = [total if each.key == "net_benefit_per_day" else each for each in wanted]
        wanted = [each for each in wanted if each.key != "net_present_value"]
    columns = [column for column in wanted if column.key in table and table[column.key].notna().any()]

    def values(key: str, decimals: int | None = None) -> list[Any]:
        column = table[key] if decimals is None else table[key].round(decimals) + 0.0
        return [None if pd.isna(value) else value for value in column.tolist()]

    return {
        "columns": [asdict(column) | {"values": values(column.key, column.decimals)} for column in columns],
        "ranking": ranking,
        "notes": values("note"),
        "pareto": table.index[table.pareto].tolist() if say.networked else [],
        "grid": TARGET_GRID,
        "targets": {name: figure.targets for name, figure in figures.items() if figure.targets},
    }
