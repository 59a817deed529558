"""A plan replayed through every day of every year.

Each year is a task of its own. So the years share the workers, a run that is cut short keeps those that it
has finished, and progress moves with each.
"""

from collections.abc import Generator, Sequence
from dataclasses import replace

from netbess.core.candidate import Candidate, stores_of
from netbess.core.outcome import Outcome, Plan, Year
from netbess.core.site import Site
from netbess.search.lifetime.networks import Networks
from netbess.search.lifetime.planner import Planner, Verdicts
from netbess.search.lifetime.tasks import plan_again, replay_year, try_day_of_year
from netbess.search.task import Task

_Case = tuple[int, int, Candidate]  # the first year of its kind, the upgrades that stand, and the batteries


def wears_by_use(site: Site, planned: Outcome) -> bool:
    """Whether each year has to wait for the one before, which decides the batteries' health."""
    terms = site.settings.battery
    return bool(terms and terms.fade_per_cycle) and not planned.candidate.is_baseline


class PlanReplay:
    def __init__(self, site: Site, planned: Outcome) -> None:
        assert planned.plan is not None
        self._site, self._planned = site, planned
        self._networks = Networks(site, planned.plan.capacitor_buses)
        self._planner = Planner(self._networks, planned.candidate)
        self._replayed: dict[_Case, Outcome] = {}
        self._verdicts: Verdicts = {}

    def run(self) -> Generator[list[Task], list[Outcome], Outcome]:
        """Yield the tasks of each round. Where the replay contradicts a plan, plan again by its verdicts."""
        planned, candidate, upgrades = self._planned, self._planned.candidate, self._site.settings.upgrade
        while True:
            plan = planned.plan
            assert plan is not None
            hopeless = not planned.feasible and (
                candidate.is_baseline or plan.path == self._planner.everything
            )
            years = yield from self._years(plan, until_broken=bool(upgrades) and not hopeless)
            found = self._planner.outcome(years, plan.needs, hopeless, replayed=True)
            if not upgrades or (hopeless and not found.feasible):
                return found
            if any(year.outcome.status == "failed" for year in years):
                return found
            contradictions = [
                self._record(at, own.built, own.outcome) and own.outcome.feasible != swept.outcome.feasible
                for at, (own, swept) in enumerate(zip(years, plan.years, strict=False))
            ]
            if not (any(contradictions) or (found.feasible and (yield from self._could_wait(plan, years)))):
                return found
            label = str(sorted((case, one.status) for case, one in self._verdicts.items()))
            job = candidate, plan.capacitor_buses, dict(self._verdicts)
            (planned,) = yield [Task(plan_again, job, (candidate,), label)]
            if planned.plan is None:
                return found if found.feasible or planned.status == "infeasible" else planned

    def _record(self, year: int, built: int, replayed: Outcome) -> bool:
        """Keep a verdict, and return whether it is news. A year that broke stays so at any health."""
        before = self._verdicts.get((year, built))
        if news := before is None or (before.feasible and not replayed.feasible):
            self._verdicts[year, built] = replace(replayed, schedule=None)
        return news

    def _could_wait(self, plan: Plan, years: Sequence[Year]) -> Generator[list[Task], list[Outcome], bool]:
        """Replay without each upgrade the year that needs it, and return whether any kept to the limits.

        A representative day must end in the charge that it began with, which a day in the series needn't.
        """
        if not stores_of(self._site.settings, self._planned.candidate):
            return False
        doubts: list[tuple[int, _Case, int]] = []
        for upgrade, (year, need) in enumerate(zip(plan.build_years, plan.needs, strict=True)):
            if (
                year
                and need
                and (year - 1, rest := plan.path[year - 1] & ~(1 << upgrade)) not in self._verdicts
            ):
                doubts.append(
                    (year - 1, self._case(year - 1, rest, years[year - 1].outcome.candidate), need.step)
                )
        tried = yield [
            Task(try_day_of_year, (*case, plan.capacitor_buses, step), case[2:], str((*case[:2], step)))
            for _, case, step in doubts
        ]
        doubts = [doubt for doubt, day in zip(doubts, tried, strict=True) if day.feasible]
        yield from self._replay(plan, [case for _, case, _ in doubts])
        borne = [(year, case) for year, case, _ in doubts if self._replayed[case].feasible]
        for year, case in borne:
            self._record(year, case[1], self._replayed[case])
        return bool(borne)

    def _years(self, plan: Plan, until_broken: bool) -> Generator[list[Task], list[Outcome], list[Year]]:
        wanted: list[_Case] = []
        if not wears_by_use(self._site, self._planned):
            until_broken = False
            wanted = [self._case(at, one.built, one.outcome.candidate) for at, one in enumerate(plan.years)]

        def known(year: int, built: int, batteries: Candidate) -> Outcome:
            wanted.append(case := self._case(year, built, batteries))
            return self._replayed.get(case) or Outcome(batteries, "skipped")

        while True:
            yield from self._replay(plan, wanted)
            years = self._planner.follow(plan.path, known, until_broken)
            if years[-1].outcome.status != "skipped":
                return years

    def _replay(self, plan: Plan, wanted: Sequence[_Case]) -> Generator[list[Task], list[Outcome], None]:
        if cases := [case for case in dict.fromkeys(wanted) if case not in self._replayed]:
            outcomes = yield [
                Task(replay_year, (*case, plan.capacitor_buses), case[2:], str(case[:2])) for case in cases
            ]
            self._replayed.update(zip(cases, outcomes, strict=True))

    def _case(self, year: int, built: int, batteries: Candidate) -> _Case:
        return self._networks.alike[year], built, batteries
