"""Turn a search's findings into the tables that are saved and reported."""

import json
import platform
from importlib import metadata

import numpy as np
import pandas as pd

from netbess.audit.ledger import power_tolerance
from netbess.core.charges import charges_of
from netbess.core.outcome import Outcome
from netbess.results.appraisal import capacitor_of, money_of
from netbess.results.breaches import breach_table, eased_limits, summed_up
from netbess.results.feeder_facts import control_table, feeder_facts, phase_details
from netbess.results.incomes import incomes_of
from netbess.results.operation import Run, run_of
from netbess.results.plans import lifetime_of
from netbess.results.results import Results
from netbess.results.rows import DECIMALS, candidate_table, figure_of, rating_of, row_of
from netbess.results.summary.breaches import HeldBack
from netbess.results.summary.document import FORMAT, Summary
from netbess.results.summary.evidence import Check, CostedRow, Operation, Percentiles, Spread, StrategyRow
from netbess.results.summary.inputs import RepresentativeDay, SiteFacts
from netbess.results.summary.row import Row
from netbess.results.topology import topology_of
from netbess.search.findings import Findings
from netbess.search.selection import nearest_to_feasible, select

_LIBRARIES = ("netbess", "pandapower", "pyomo", "highspy", "numpy", "scipy", "pandas")
_UNRUNNABLE = (
    "With no battery the site breaks a limit, and its schedule only breaks it least. The column "
    "net_benefit_per_day, and the gains, paybacks and present values in summary.json, are measured against "
    "that schedule, which is no way to run the site. They rank the batteries, and are no savings."
)


def tabulate(findings: Findings, shown: Outcome | None = None) -> Results:
    """Return the results. `shown` is a requested candidate, in place of the selected one."""
    site, selection = findings.study.site, findings.selection
    requested = shown is not None
    shown = shown or selection.selected or nearest_to_feasible(findings.outcomes) or selection.baseline
    roles = {"shown": shown, **selection.roles}
    runs = _runs(findings, roles)
    strategies = {name: run for name, o in findings.strategies.items() if (run := run_of(site, o))}
    study, unrunnable = (
        findings.study,
        selection.baseline.status == "infeasible" and len(findings.outcomes) > 1,
    )
    libraries = (*_LIBRARIES, *["dss-python"] * bool(site.feeder.wiring))
    breaches = breach_table(findings, runs.get("shown") if requested or selection.selected else None)
    summary = Summary(
        format=FORMAT,
        versions={"python": platform.python_version(), **{n: metadata.version(n) for n in libraries}},
        name=study.name,
        currency=study.settings.currency or "",
        select=study.settings.select,
        screened=findings.screened,
        notes=list(dict.fromkeys([*study.notes, *findings.notes, *[_UNRUNNABLE] * unrunnable])),
        battery_pays=bool(selection.battery_pays),
        baseline=_row(findings, selection.baseline),
        selected=_row_if_any(findings, selection.selected),
        best_by_loss=_row_if_any(findings, selection.best_by_loss),
        best_by_benefit=_row_if_any(findings, selection.best_by_benefit),
        shown=_row(findings, shown),
        requested=requested,
        smallest_cure=_row_if_any(findings, selection.smallest_cure),
        full_horizon=_full_horizon(findings, roles),
        money=money_of(findings, roles),
        checks=_checks(findings),
        comparison=_comparison(findings),
        uncertainty=_uncertainty(findings, roles),
        strategies=[
            StrategyRow(
                strategy=name,
                **row_of(study.settings, outcome, selection.baseline).as_dict(),
                **_operation(strategies.get(name)).as_dict(),
            )
            for name, outcome in findings.strategies.items()
        ],
        operation={role: run.operation() for role, run in runs.items()},
        by_period={role: run.by_period() for role, run in runs.items()},
        feeder=feeder_facts(study, runs, eased_limits(findings)),
        site=_site(findings),
        input_files=dict(study.files),
        study=json.loads(json.dumps(study.as_dict())),  # or it would hold on to the study's inputs
        searched_among=findings.searched_among,
        overruled=findings.overruled,
        by_count={} if requested else _by_count(findings),
        capacitor=capacitor_of(findings),
        lifetime=lifetime_of(findings, roles) if study.settings.lifetime else None,
        incomes=incomes_of(findings, roles, runs),
        assumed=[*study.assumed, *_export_price(findings, runs)],
        breaches=summed_up(breaches),
        held_back=_held_back(findings),
    )
    main = runs.get("shown")
    others = {role: run for role, run in runs.items() if role != "shown"} | strategies
    return Results(
        summary=summary,
        candidates=candidate_table(_row(findings, outcome) for outcome in findings.outcomes),
        schedule=main.schedule() if main else pd.DataFrame({"time": []}, dtype=object),
        voltages=main.voltages() if main else pd.DataFrame({"time": []}, dtype=object),
        other_schedules={name: run.schedule() for name, run in others.items()},
        feeder=topology_of(findings.study)
        | {"vm_pu": {r: run.voltage_range() for r, run in runs.items()}}
        | phase_details(study, runs),
        controls=control_table(main),
        breaches=breaches,
    )


def _export_price(findings: Findings, runs: dict[str, Run]) -> list[str]:
    """Return the assumption on what export earns, if any finalist exports under it."""
    grid = findings.study.settings.grid
    exports = any(run.audited.balance.grid_kva.real.min() < -power_tolerance(0.0) for run in runs.values())
    silent = grid is not None and grid.export_price_per_kwh is None and grid.states("price_per_kwh")
    return ["Export earns the import price (grid.export_price_per_kwh)."] * (silent and exports)


def _runs(findings: Findings, roles: dict[str, Outcome | None]) -> dict[str, Run]:
    """Return each finalist's run under the first role that it has."""
    runs, seen = {}, set()
    for role, outcome in roles.items():
        if outcome is None or outcome.candidate in seen:
            continue
        seen.add(outcome.candidate)
        if run := run_of(findings.study.site, outcome, findings.full_horizon.get(outcome.candidate)):
            runs[role] = run
    return runs


def _row(findings: Findings, outcome: Outcome) -> Row:
    selection = findings.selection
    return row_of(findings.study.settings, outcome, selection.baseline, outcome.candidate in selection.pareto)


def _row_if_any(findings: Findings, outcome: Outcome | None) -> Row | None:
    return _row(findings, outcome) if outcome else None


def _by_count(findings: Findings) -> dict[str, list[Row]]:
    """Return the winners among the sets of each number of batteries; nothing if there are no sets."""
    counts = sorted({len(outcome.candidate.batteries) for outcome in findings.outcomes[1:]})
    chosen = [
        select(
            findings.study.site, [o for o in findings.outcomes if len(o.candidate.batteries) in (0, count)]
        )
        for count in counts
        if counts[-1] > 1
    ]
    return {
        role: [_row(findings, outcome) for each in chosen if (outcome := each.roles[role])]
        for role in ("best_by_benefit", "best_by_loss")
        if chosen
    }


def _site(findings: Findings) -> SiteFacts:
    site = findings.study.site
    settings = site.settings
    sizes = [(one.energy_kwh, one.power_kw) for o in findings.outcomes for one in o.candidate.batteries]
    if settings.search.method != "sweep" or findings.searched_among:
        sizes += site.battery_sizes
    energies, powers = [float(kwh) for kwh, _ in sizes], [float(kw) for _, kw in sizes]
    power_is_swept = settings.battery is not None and settings.battery.c_rate is None
    return SiteFacts(
        networked=site.networked,
        island=settings.grid is None,
        demand_charge=bool(charges_of(site)),
        strategy=settings.dispatch.strategy,
        steps=len(site.steps),
        step_h=float(site.step_h),
        years=int(site.steps.year.max()) + 1,
        representative_days=[
            RepresentativeDay(
                start=str(site.steps.label[period.start]), weight=round(period.weight, DECIMALS)
            )
            for period in site.periods
            if site.represented
        ],
        energy_range_kwh=[min(energies), max(energies)] if sizes else None,
        power_range_kw=[min(powers), max(powers)] if sizes and power_is_swept else None,
        growth_shapes=settings.horizon.years > 1 and any(findings.study.drivers.loading.growths),
    )


def _full_horizon(findings: Findings, roles: dict[str, Outcome | None]) -> dict[str, Row | None] | None:
    replays = findings.full_horizon
    if not replays:
        return None
    baseline = findings.selection.baseline
    before = replays.get(baseline.candidate) or Outcome(baseline.candidate, "failed")
    return {
        role: row_of(
            findings.study.settings, replays[o.candidate], before, o.candidate in findings.selection.pareto
        )
        if o and o.candidate in replays
        else None
        for role, o in roles.items()
    }


def _held_back(findings: Findings) -> HeldBack | None:
    if (found := findings.held_back) is None:
        return None
    lost = round(found.lost_per_day, DECIMALS)
    return HeldBack(**rating_of(found.candidate), lost_per_day=lost, cause=found.cause)


def _checks(findings: Findings) -> list[Check]:
    return [
        Check(
            **rating_of(check.candidate),
            name=check.name,
            unit=check.unit,
            reported=figure_of(check.reported),
            independent=figure_of(check.independent),
            agrees=bool(check.agrees),
        )
        for check in findings.checks
    ]


def _comparison(findings: Findings) -> dict[str, CostedRow] | None:
    """Return no battery, the given size at its best bus, and the best battery, with their costs."""
    given_kwh, selection = findings.study.settings.search.compare_kwh, findings.selection
    if given_kwh is None:
        return None
    merit = {
        o: (o.feasible, o.figures.total_benefit_per_day)
        for o in findings.outcomes
        if o.figures and len(o.candidate.batteries) == 1 and np.isclose(o.candidate.energy_kwh, given_kwh)
    }
    if not merit:
        return None
    cases = {
        "baseline": selection.baseline,
        "given": max(merit, key=merit.__getitem__),
        "best": selection.best_by_benefit,
    }
    return {
        name: CostedRow(
            **_row(findings, o).as_dict(),
            costs_per_day={kind: figure_of(cost) for kind, cost in o.figures.costs_per_day.items()},
        )
        for name, o in cases.items()
        if o and o.figures
    }


def _uncertainty(findings: Findings, roles: dict[str, Outcome | None]) -> dict[str, Spread] | None:
    def percentiles(values: tuple[float, float, float]) -> Percentiles:
        p10, p50, p90 = map(figure_of, values)
        return Percentiles(p10=p10, p50=p50, p90=p90)

    spreads = {role: findings.uncertainty.get(o.candidate) for role, o in roles.items() if o}
    return {
        role: Spread(
            draws=int(spread.draws),
            net_benefit_per_day=percentiles(spread.net_benefit_per_day),
            loss_kwh_per_day=percentiles(spread.loss_kwh_per_day),
            chance_of_violation=round(spread.chance_of_violation, DECIMALS),
        )
        for role, spread in spreads.items()
        if spread
    } or None


def _operation(run: Run | None) -> Operation:
    if run:
        return run.operation()
    return Operation(
        operating_h_per_day={}, supplied_kwh_per_day={}, costs_per_day={}, initial_kwh=None, final_kwh=None
    )
