"""The finalists scheduled again on Monte Carlo draws."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from netbess.core.candidate import BASELINE, Candidate
from netbess.core.outcome import Outcome
from netbess.search.findings import Spread
from netbess.search.runner import Runner, Task
from netbess.search.tasks import solve_drawn
from netbess.study.study import Study

_DRAWS_AT_ONCE = 64  # each holds all its series in memory


def spreads(
    study: Study, runner: Runner, finalists: Sequence[Outcome], incurable: bool
) -> tuple[dict[Candidate, Spread], list[str]]:
    """Return each finalist's spread over the study's draws, and notes on draws that gave no figures.

    Each draw sets its own breaches aside: those of unstated limits too, if the study's were `incurable`.
    """
    if study.settings.uncertainty is None or not finalists:
        return {}, []
    plans = {BASELINE: None} | {outcome.candidate: outcome.plan for outcome in finalists}
    count, candidates = study.settings.uncertainty.draws, tuple(plans)
    tasks = (
        Task(solve_drawn, (site.steps, plans, incurable), candidates, f"draw {number}")
        for number, site in enumerate(study.drawn_sites(count))
    )
    outcomes: list[Outcome] = []
    runner.foresee(count * len(candidates))
    while batch := list(islice(tasks, _DRAWS_AT_ONCE)):
        outcomes += runner.run(batch)
    by_candidate = {
        candidate: outcomes[place :: len(candidates)] for place, candidate in enumerate(candidates)
    }
    found = {candidate: _spread(own, by_candidate[BASELINE]) for candidate, own in by_candidate.items()}
    lost = [outcome.note for outcome in outcomes if outcome.figures is None]
    note = f"{len(lost)} of {len(outcomes)} schedules on Monte Carlo draws gave no figures and are left out"
    return {candidate: spread for candidate, spread in found.items() if spread}, [
        f"{note}: {why}." for why in lost[:1]
    ]


def _spread(own: Sequence[Outcome], baselines: Sequence[Outcome]) -> Spread | None:
    """Each draw's net benefit is against the baseline on that same draw."""
    rows = [
        (
            ours.total_benefit_per_day - base.total_benefit_per_day,
            ours.loss_kwh_per_day,
            bool(ours.violations),
        )
        for one, baseline in zip(own, baselines, strict=True)
        if (ours := one.figures) and (base := baseline.figures)
    ]
    if not rows:
        return None
    net, loss, broken = np.array(rows).T
    deciles = (tuple(np.percentile(figure, [10, 50, 90]).tolist()) for figure in (net, loss))
    return Spread(len(rows), next(deciles), next(deciles), float(broken.mean()))
