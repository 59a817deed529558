"""Run a search's tasks on the workers, and keep each answer as it comes."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby

from netbess.core.candidate import BASELINE, Candidate
from netbess.core.outcome import Outcome
from netbess.core.site import Site
from netbess.dispatch.replay import replay, try_day
from netbess.dispatch.scheduler import may_follow, solve_candidates, solve_following
from netbess.parallel.journal import Journal
from netbess.parallel.workers import Lost, Workers
from netbess.progress import present_phase, reporter
from netbess.search.lifetime.replay import PlanReplay, wears_by_use
from netbess.search.lifetime.tasks import follow_plan, plan_candidates, try_day_of_plan
from netbess.search.rounds import in_rounds
from netbess.search.task import Task

__all__ = ["Progress", "Runner", "Task"]

Progress = Callable[[int, int], None]

_LONGEST_CHAIN = 30
_STEPS_IN_A_TASK = 2400  # about a few seconds' work: what a crash may cost
_FEWEST_TASKS = 4
_FEWEST_FOLLOWERS = 6  # chains; each saves about half of the solve that every worker spends on their leader


def _call(site: Site, task: Task) -> list[Outcome]:
    return task.function(site, task.argument)


class Runner:
    def __init__(
        self, site: Site, workers: Workers, journal: Journal | None = None, progress: Progress | None = None
    ) -> None:
        self.site, self._workers, self._journal, self._progress = site, workers, journal, progress
        self._finished = journal.finished(Outcome.from_fields) if journal else {}
        self._done = self._total = 0
        self._foreseen = 0  # outcomes that are sure to come, and count towards the time left
        self._phase, self._done_before = "", 0
        self.terms = ""  # tells the answers for the present site from those for an earlier one

    @property
    def jobs(self) -> int:
        return self._workers.jobs

    def move_to(self, site: Site, terms: str) -> None:
        """Solve from now on for this site, which `terms` names in the journal."""
        if site is not self.site:
            self.site, self.terms = site, terms
            self._workers.hand_out(site)

    @contextmanager
    def uncounted(self) -> Iterator[None]:
        """Keep what is solved within from the caller's count of candidates."""
        kept, self._progress = (self._progress, self._done, self._total), None
        try:
            yield
        finally:
            self._progress, self._done, self._total = kept

    def foresee(self, outcomes: int) -> None:
        self._foreseen = outcomes

    def solve(self, candidates: Iterable[Candidate]) -> list[Outcome]:
        """Return the candidates' outcomes, in order. Neighbours at the same buses share a solver.

        Where there are many such chains, they all start from the first candidate with as many batteries.
        """
        solve = plan_candidates if self.site.settings.lifetime else solve_candidates
        chains, alike = list(self._chains(list(candidates))), dict[int, list[Candidate]]()
        for first, *_ in chains if may_follow(self.site) else ():
            alike.setdefault(len(first.batteries), []).append(first)

        def task(chain: tuple[Candidate, ...]) -> Task:
            if len(firsts := alike.get(len(chain[0].batteries), [])) < _FEWEST_FOLLOWERS:
                return Task(solve, chain, chain)
            return Task(solve_following, (chain, firsts[0]), chain)

        return self.run(list(map(task, chains)))

    def replay(self, planned: Sequence[Outcome]) -> list[Outcome]:
        """Schedule each outcome's candidate through every day."""
        if not self.site.settings.lifetime:
            return self.run([Task(replay, o, (o.candidate,)) for o in planned])
        one_by_one = sum(wears_by_use(self.site, outcome) for outcome in planned)
        self.foresee(one_by_one * self.site.settings.horizon.years)
        replayed = in_rounds([PlanReplay(self.site, outcome).run() for outcome in planned], self.run)
        self.foresee(0)
        self._report(0)
        return replayed

    def follow(self, planned: Outcome) -> Outcome:
        """Schedule a candidate on the sweep's periods, with the build years of its replay."""
        return self.run([Task(follow_plan, (planned.candidate, planned.plan), (planned.candidate,))])[0]

    def try_day(self, candidates: Sequence[Candidate], step: int) -> list[Outcome]:
        """Schedule each candidate on the few days round one step of the horizon."""
        attempt = try_day_of_plan if self.site.settings.lifetime else try_day
        return self.run([Task(attempt, (one, step), (one,), str(step)) for one in candidates])

    def run(self, tasks: Sequence[Task]) -> list[Outcome]:
        """Return the tasks' outcomes, laid end to end in the tasks' order."""
        answers = {t.key: self._finished[key] for t in tasks if (key := self.terms + t.key) in self._finished}
        known = sum(map(len, answers.values()))
        self._total += sum(len(task.candidates) for task in tasks)
        come = sum(len(task.candidates) for task in tasks if not task.candidates[-1].is_baseline)
        self._foreseen = max(self._foreseen - come, 0)
        if self._phase != present_phase():
            self._phase, self._done_before = present_phase(), self._done
        self._report(known)
        waiting = [task for task in tasks if task.key not in answers]
        reached, begun = reporter(), dict[int, float]()  # by task under way: how much of it is done

        def show() -> None:
            done = self._done + sum(begun.copy().values())  # the workers' threads change it
            reached(done - self._done_before, self._expected - self._done_before)

        def moved(index: int, share: float) -> None:
            begun[index] = share * len(waiting[index].candidates)
            show()

        show()
        for index, answer in self._workers.map(_call, waiting, moved):
            task = waiting[index]
            if isinstance(answer, Lost):
                answer = [Outcome(candidate, "failed", note=answer.reason) for candidate in task.candidates]
            else:
                self._keep(task, answer)
            answers[task.key] = answer
            self._report(len(answer))
            begun.pop(index, None)
            show()
        return [outcome for task in tasks for outcome in answers[task.key]]

    def _keep(self, task: Task, answer: list[Outcome]) -> None:
        """The baseline's answers stay in memory too, as the search asks for them again."""
        if self._journal:
            self._journal.record(self.terms + task.key, answer)
        if task.candidates == (BASELINE,):
            self._finished[self.terms + task.key] = answer

    def _report(self, more: int) -> None:
        self._done += more
        if self._progress:
            self._progress(self._done, self._expected)

    @property
    def _expected(self) -> int:
        return self._total + self._foreseen

    def _chains(self, candidates: list[Candidate]) -> Iterable[tuple[Candidate, ...]]:
        """Cut the candidates into tasks by a rule that ignores the workers, so that results do too."""
        steps = sum(period.stop - period.start for period in self.site.periods)
        longest = min(_LONGEST_CHAIN, max(_STEPS_IN_A_TASK // steps, 1), -(-len(candidates) // _FEWEST_TASKS))
        for _, group in groupby(candidates, lambda candidate: candidate.buses):
            same_bus = tuple(group)
            length = math.ceil(len(same_bus) / math.ceil(len(same_bus) / longest))
            yield from (same_bus[start : start + length] for start in range(0, len(same_bus), length))
