"""A study's whole search: solve the candidates, pick the winners, and look at those more closely."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from netbess.core.candidate import BASELINE, Candidate, stores_of
from netbess.core.outcome import Outcome
from netbess.crosscheck.checks import IPOPT_ADVICE, Check, by_ipopt, each_by_pandapower
from netbess.crosscheck.opinions import IpoptError, ipopt_available
from netbess.errors import InputError
from netbess.progress import counted_off, phase
from netbess.schema.settings import Strategy
from netbess.search.breaches.set_aside import with_breaches, with_breaches_set_aside
from netbess.search.candidates import solve_all
from netbess.search.confirm import confirmed
from netbess.search.findings import Findings
from netbess.search.held_back import held_back
from netbess.search.methods.capacitor import best_capacitor
from netbess.search.runner import Runner, Task
from netbess.search.selection import select
from netbess.search.tasks import solve_by_strategy, solve_other_holding, solve_without_reactive
from netbess.search.uncertainty import spreads
from netbess.study.capacity import MAX_OUTAGE_STORES
from netbess.study.study import Study


def search(study: Study, runner: Runner) -> Findings:
    """Choose the winners, and look at them more closely."""
    findings = choose(study, runner)
    chosen = findings.selection
    shown = chosen.selected if chosen.selected is not chosen.baseline else None
    return examined(findings, runner, chosen.finalists, shown or chosen.best_by_benefit or chosen.baseline)


def choose(study: Study, runner: Runner) -> Findings:
    """Search the study's buses and sizes by its method, for winners that hold on every day."""
    _require_ipopt(study)
    count = study.settings.battery.count if study.settings.battery else 0
    return with_breaches_set_aside(study, runner, _chosen, count, whole=True)


def _chosen(study: Study, runner: Runner) -> Findings:
    with phase("Candidates"):
        solved = solve_all(runner)
    outcomes, screened = tuple(solved.outcomes), any(o.status == "skipped" for o in solved.outcomes)
    findings = Findings(study, outcomes, select(runner.site, outcomes), tuple(solved.notes), screened)
    if solved.searched_among:
        findings = replace(findings, screened=True, searched_among=solved.searched_among)
    return confirmed(_polished(findings), runner)


def search_one(study: Study, runner: Runner, candidate: Candidate) -> Findings:
    """Solve one candidate, which comes last among the outcomes, beside the baseline."""
    _require_ipopt(study)

    def scheduled(study: Study, runner: Runner) -> Findings:
        with phase("Scheduling"):
            outcomes = runner.solve(dict.fromkeys([BASELINE, candidate]))
        return _polished(Findings(study, tuple(outcomes), select(runner.site, outcomes)))

    site, battery = runner.site, study.settings.battery
    count = max(len(candidate.batteries), battery.count if battery else 0)
    alone = len(site.battery_buses) * len(site.battery_sizes) == len(candidate.batteries)
    return with_breaches_set_aside(study, runner, scheduled, count, whole=alone)


def _require_ipopt(study: Study) -> None:
    if study.settings.solver.polish and not ipopt_available():
        raise InputError(f'{study.name}: [solver] polish = "ipopt" needs cyipopt. {IPOPT_ADVICE}')


@phase("Polishing with Ipopt")
def _polished(findings: Findings) -> Findings:
    """Let Ipopt improve the finalists, if the study asks for it."""
    study = findings.study
    if not study.settings.solver.polish or study.settings.dispatch.strategy != "optimal":
        return findings
    better: dict[Candidate, Outcome] = {}
    checks: list[Check] = []
    notes = list(findings.notes)
    for outcome in counted_off(findings.selection.finalists):
        if outcome.feasible:
            try:
                check, better[outcome.candidate] = by_ipopt(study, outcome)
            except IpoptError as error:
                notes.append(f"A finalist keeps its unpolished schedule: {error}")
            else:
                checks.append(check)
    outcomes = tuple(better.get(outcome.candidate, outcome) for outcome in findings.outcomes)
    selection = select(study.site, outcomes)
    return replace(findings, outcomes=outcomes, selection=selection, checks=tuple(checks), notes=tuple(notes))


def examined(findings: Findings, runner: Runner, finalists: Sequence[Outcome], shown: Outcome) -> Findings:
    """Add what is worked out for the finalists alone. Strategies are compared on the `shown` one."""
    study, site, battery = findings.study, runner.site, runner.site.settings.battery
    reactive = site.networked and battery is not None and battery.reactive_support
    batteries = [outcome.candidate for outcome in finalists if not outcome.candidate.is_baseline]
    breaking = not findings.selection.baseline.feasible
    plain = [Task(solve_without_reactive, (one, breaking), (one,)) for one in batteries if reactive]
    rivalled = plain and not site.settings.lifetime  # there, a capacitor is an upgrade with a cost
    backed = [one for one in batteries if len(stores_of(site.settings, one)) <= MAX_OUTAGE_STORES]
    held = [Task(solve_other_holding, one, (one,)) for one in backed if site.settings.outage]
    dispatch = site.settings.dispatch
    names = get_args(Strategy) if dispatch.compare or dispatch.strategy != "optimal" else ()
    rivals = [Task(solve_by_strategy, (shown.candidate, name), (shown.candidate,), name) for name in names]
    with phase("Checking the winners"):
        checks = each_by_pandapower(study, finalists, runner.jobs)
    with phase("The winners on other terms"):
        answers = iter(runner.run([*plain, *held, *rivals]))
        limited = held_back(runner, shown, findings.selection.baseline)
    with phase("Monte Carlo draws"):
        uncertainty, notes = spreads(study, runner, finalists, findings.incurable)
    return replace(
        with_breaches(findings, runner),
        held_back=limited,
        notes=(*findings.notes, *notes),
        checks=(*checks, *findings.checks),
        capacitor=best_capacitor(runner, findings.selection.baseline) if rivalled else None,
        without_reactive={task.candidates[0]: next(answers) for task in plain},
        other_holding={task.candidates[0]: next(answers) for task in held},
        strategies={task.label: next(answers) for task in rivals},
        uncertainty=uncertainty,
    )
