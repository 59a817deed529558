"""A schedule set beside what pandapower or OpenDSS, and Ipopt, make of it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.audit.audit import Audit, audit
from netbess.audit.calls import each_call
from netbess.audit.case import Case
from netbess.audit.costs import per_day
from netbess.audit.network import Balance, some_steps
from netbess.core.candidate import Candidate
from netbess.core.levelised import levelised
from netbess.core.outcome import Outcome
from netbess.core.schedule import Schedule
from netbess.core.window import Window
from netbess.core.years import each_year, steps_of_year, works_of
from netbess.crosscheck.opendss import Timeline
from netbess.crosscheck.opinions import IpoptError, Reflow, ipopt_available, ipopt_optimum, reflow
from netbess.feeder.network import Network
from netbess.feeder.upgraded_network import upgraded
from netbess.progress import counted_off
from netbess.study.assemble.limits import beyond_ipopt
from netbess.study.study import Study

IPOPT_ADVICE = (
    "To add Ipopt, install it (on Debian: apt-get install coinor-libipopt-dev pkg-config libblas-dev "
    'liblapack-dev), then run pip install ".[ipopt]" in the netbess folder.'
)
_SHARE = 1e-4  # of the loss, or of the largest exchange
_LEAST = 1e-3  # kWh or kW
_VM_PU = 1e-5
_WITH_LOSS = 1.5  # the most that the grid gives for one more kW of load
_EDGE_PU = 2e-3  # about the most that a load's own jump moves its voltage
_MONEY = 0.10  # a day, or the solver's gap if that is more


@dataclass(frozen=True)
class Check:
    """One comparison of a finalist with an independent program."""

    candidate: Candidate
    name: str  # "loss by pandapower", "market benefit by Ipopt"
    unit: str
    reported: float
    independent: float
    agrees: bool


def verification(study: Study, outcome: Outcome) -> dict[str, Any]:
    """Return what `netbess verify` prints."""
    checks, notes = by_pandapower(study, outcome, every_period=True), []
    sound = outcome.schedule is not None
    if not outcome.feasible:
        notes.append(f"The candidate is {outcome.status}, so Ipopt has no optimum to find: {outcome.note}")
    elif study.settings.dispatch.strategy != "optimal":
        notes.append("A rule-based schedule doesn't aim at the optimum, so Ipopt was not asked.")
    elif cause := "extend" if study.site.extend else beyond_ipopt(study.settings, study.site.feeder):
        notes.append(f"Ipopt's model can't take {cause}, so the schedule's optimality was not checked.")
    elif not ipopt_available():
        notes.append(
            f"cyipopt is not installed, so the schedule's optimality was not checked. {IPOPT_ADVICE}"
        )
    else:
        try:
            checks.append(by_ipopt(study, outcome)[0])
        except IpoptError as error:
            sound = False
            notes.append(str(error))
    if study.network is None:
        notes.append("The site has no network for pandapower to flow.")
    return {
        **{name: getattr(outcome.candidate, name) for name in ("bus", "energy_kwh", "power_kw")},
        "batteries": outcome.candidate.label,
        "status": outcome.status,
        "agrees": sound and all(check.agrees for check in checks),
        "checks": [
            {name: value for name, value in vars(check).items() if name != "candidate"} for check in checks
        ],
        "notes": [*study.notes, *notes],
    }


def by_pandapower(study: Study, outcome: Outcome, every_period: bool) -> list[Check]:
    """Flow the schedule again with its own program: all of it, or only the period with the highest load."""
    if study.network is None or outcome.schedule is None:
        return []
    years = list(each_year(study.site, outcome))
    if outcome.plan is None:
        return _reflowed(study.network, Timeline(study.drivers), years[0], every_period)
    # A plan is checked on each of its networks: in the last year there, or in the year that agrees least.
    plan, checks = outcome.plan, []
    timelines = [Timeline(study.drivers, steps_of_year(study.site, n).start) for n in range(len(years))]
    for built, on_it in groupby(range(len(years)), lambda number: plan.years[number].built):
        works = works_of(study.settings, built, plan.capacitor_buses)
        network, numbers = upgraded(study.network, works.scalings, works.capacitors), list(on_it)
        found = [
            [
                replace(check, candidate=outcome.candidate, name=f"{check.name} in year {number + 1}")
                for check in _reflowed(network, timelines[number], years[number], every_period)
            ]
            for number in (numbers if every_period else numbers[-1:])
        ]
        checks += [
            max(same, key=lambda check: (not check.agrees, abs(check.reported - check.independent)))
            for same in zip(*found, strict=True)
        ]
    return checks


def each_by_pandapower(study: Study, outcomes: Sequence[Outcome], jobs: int) -> list[Check]:
    """Check each on its peak period. OpenDSS runs in processes of its own, so `jobs` of those run at once."""
    check = partial(by_pandapower, study, every_period=False)
    if jobs == 1 or not (study.network and study.network.scripted):
        return [one for outcome in counted_off(outcomes) for one in check(outcome)]
    with ThreadPoolExecutor(jobs) as threads:
        return [one for checks in threads.map(check, outcomes) for one in checks]


def _reflowed(
    network: Network, timeline: Timeline, year: tuple[Window, Outcome], every_period: bool
) -> list[Check]:
    (window, outcome), where = year, ""
    candidate, schedule = outcome.candidate, outcome.schedule
    assert schedule is not None
    if len(window.periods) > 1 and not every_period:
        number = max(range(len(window.periods)), key=lambda n: window.steps.load_kw[window.spans[n]].max())
        span = window.spans[number]
        schedule = schedule.take(slice(span.start, span.stop), slice(number, number + 1))
        window, where = Window(window.site, (window.periods[number],)), " on the peak day"
    audited, program = audit(window, candidate, schedule), "OpenDSS" if network.scripted else "pandapower"
    cases: list[tuple[str, Schedule | None, Balance]] = [("", None, audited.balance)]
    for way, called, balance in each_call(Case(window, candidate, schedule), audited.balance):
        cases.append((f", {way} offers called", called, balance))
    return [
        Check(candidate, f"{name} by {program}{where}{case}", unit, own, other, abs(own - other) <= allowed)
        for case, flowed, ours in cases
        for name, unit, own, other, allowed in _compared(
            window,
            ours,
            reflow(network, window, candidate, schedule, flowed, timeline),
            partial(_undecided_kw, audited) if network.scripted else None,
        )
    ]


def _compared(
    window: Window, ours: Balance, theirs: Reflow, undecided_kw: Callable[[Ints], Floats] | None
) -> list[tuple[str, str, float, float, float]]:
    """Return each figure's name and unit, both values, and by how much they may differ.

    For a script there is also the exchange in the step where it differs most, which shows a shape that is out
    of step.
    """
    own, other, either_kw = ours.grid_kva.real, theirs.grid_kw, np.zeros(len(window))
    allowed_kw = max(_SHARE * np.abs(ours.grid_kva).max(), _LEAST)
    apart_kw, noise_kw = np.abs(own - other), allowed_kw / 100
    if undecided_kw and len(steps := np.flatnonzero(apart_kw > noise_kw)):
        either_kw[steps] = apart_kw[steps] * (apart_kw[steps] <= _WITH_LOSS * undecided_kw(steps))
    allowed_kwh = max(_SHARE * abs(theirs.loss_kwh_per_day), _LEAST) + per_day(window, either_kw)
    allowed_pu = np.where(either_kw > 0, _EDGE_PU, _VM_PU)
    low, high = ours.min_vm_pu.argmin(), ours.max_vm_pu.argmax()
    figures = [
        ("loss", "kWh a day", per_day(window, ours.loss_kw), theirs.loss_kwh_per_day, allowed_kwh),
        ("lowest voltage", "pu", ours.min_vm_pu[low], theirs.min_vm_pu, allowed_pu[low]),
        ("highest voltage", "pu", ours.max_vm_pu[high], theirs.max_vm_pu, allowed_pu[high]),
    ]
    if undecided_kw:
        step = (apart_kw - either_kw).argmax()
        figures.append(
            ("import where it differs most", "kW", own[step], other[step], allowed_kw + either_kw[step])
        )
    return [(name, unit, float(a), float(b), float(allowed)) for name, unit, a, b, allowed in figures]


def _undecided_kw(audited: Audit, steps: Ints) -> Floats:
    """Return, by step, how much more the loads at the edge of their band draw on one side than the other.

    Some of OpenDSS's load models jump there, so the load flow has a solution on each side.
    """
    found = []
    for flow in some_steps(
        audited.window, audited.candidate, audited.schedule, steps, audited.balance.positions
    ):
        load_kva, vm_pu = flow.demand.load_kva, flow.vm_pu
        across = load_kva(vm_pu + _EDGE_PU) - load_kva(vm_pu - _EDGE_PU)
        smooth = _EDGE_PU * (load_kva(vm_pu + _EDGE_PU, 1) + load_kva(vm_pu - _EDGE_PU, 1))
        found.append(np.abs((across - smooth).real).sum(axis=1))
    return np.concatenate(found)


def by_ipopt(study: Study, outcome: Outcome) -> tuple[Check, Outcome]:
    """Solve the AC optimal power flow under the schedule's commitment, or raise IpoptError.

    Return the comparison, and the outcome with the better of the two schedules.
    """
    assert outcome.schedule is not None and outcome.figures is not None
    site, candidate = study.site, outcome.candidate
    optima = [_optimum(window, year) for window, year in each_year(site, outcome)]
    best = optima[0]
    if plan := outcome.plan:
        years = tuple(replace(year, outcome=own) for year, own in zip(plan.years, optima, strict=True))
        best = replace(
            levelised(site, candidate, replace(plan, years=years)), status=outcome.status, note=outcome.note
        )
    assert best.figures is not None
    ours, theirs = outcome.figures.market_benefit_per_day, best.figures.market_benefit_per_day
    allowed = max(_MONEY, site.settings.solver.gap * abs(ours))
    unit = f"{site.settings.currency or ''} a day".strip()
    check = Check(candidate, "market benefit by Ipopt", unit, ours, theirs, abs(ours - theirs) <= allowed)
    return check, best if theirs > ours else outcome


def _optimum(window: Window, outcome: Outcome) -> Outcome:
    assert outcome.schedule is not None
    schedule = ipopt_optimum(window, outcome.candidate, outcome.schedule)
    figures = audit(window, outcome.candidate, schedule).figures
    if figures.violations:
        raise IpoptError(f"Ipopt's schedule fails the audit: {figures.violations[0].message}")
    return replace(outcome, figures=figures, schedule=schedule)
