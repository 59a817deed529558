"""Search a study with those of the baseline's breaches set aside that its batteries are not there to cure."""

from collections.abc import Callable
from dataclasses import replace

from netbess.errors import counted
from netbess.progress import phase
from netbess.search.breaches.curable import may_be_cured
from netbess.search.breaches.easing import eased, may_set_aside, to_set_aside
from netbess.search.breaches.survey import survey
from netbess.search.findings import Findings
from netbess.search.runner import Runner
from netbess.study.study import Study, with_site

Find = Callable[[Study, Runner], Findings]

_SURVEYING = "Finding the limits that are already broken"


def with_breaches_set_aside(study: Study, runner: Runner, find: Find, count: int, whole: bool) -> Findings:
    """Return what `find` finds under the limits that hold, and leave the runner on those.

    Candidates have up to `count` batteries. If `whole`, `find` tries all of them.
    """
    site = runner.site
    if not may_set_aside(site):
        return find(study, runner)
    with phase(_SURVEYING), runner.uncounted():
        found = survey(site, runner.run)
    at_once, otherwise = (to_set_aside(site, found.lasting, incurable) for incurable in (False, True))
    doubtful = [breach for breach in otherwise if breach.hours and breach not in at_once]

    def findings(incurable: bool) -> Findings:
        aside = {one: why for one, why in (otherwise if incurable else at_once).items() if one.hours}
        places = counted(len({one.spot for one in aside}), "breach", "breaches")
        note = f"Set aside, and only kept from getting worse: {places} of a limit with no battery."
        own = find(with_site(study, runner.site), runner)
        notes = (*own.notes, *[note] * bool(aside))
        return replace(own, breaches=found.unbuilt, set_aside=aside, incurable=incurable, notes=notes)

    runner.move_to(eased(site, at_once), "eased")
    if not doubtful:
        return findings(False)
    with phase("Asking whether a battery can cure them"), runner.uncounted():
        curable = may_be_cured(runner, found, doubtful, count)
    if curable:
        strict = findings(False)
        if strict.selection.selected or not whole or any(o.status == "failed" for o in strict.outcomes):
            return strict
    runner.move_to(eased(site, otherwise), "eased further")
    return findings(True)


def with_breaches(findings: Findings, runner: Runner) -> Findings:
    """Return the findings with the baseline's breaches, if they weren't needed before."""
    if findings.breaches is not None:
        return findings
    baseline = findings.selection.baseline
    if baseline.feasible and not (baseline.plan and any(baseline.plan.path)):
        return replace(findings, breaches=())
    with phase(_SURVEYING), runner.uncounted():
        return replace(findings, breaches=survey(runner.site, runner.run).unbuilt)
