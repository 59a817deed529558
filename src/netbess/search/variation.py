"""Search a study again under each value of one key."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from netbess.core.candidate import Candidate
from netbess.core.levelised import battery_cost_per_day
from netbess.core.outcome import Outcome
from netbess.errors import InputError
from netbess.parallel.journal import Journal
from netbess.parallel.workers import Workers
from netbess.progress import phase
from netbess.search.findings import Selection
from netbess.search.runner import Progress, Runner
from netbess.search.search import choose
from netbess.study.parse.python_objects import plain
from netbess.study.study import Study

MAX_VALUES = 200
# These price a battery or rule a size out, and change no schedule of a given size.
_COST_KEYS = (
    "capital_cost_per_kwh",
    "capital_cost_per_kw",
    "fixed_capital_cost",
    "om_cost_per_kwh_year",
    "om_cost_per_kw_year",
    "om_share_per_year",
    "life_years",
    "discount_rate",
    "budget",
    "augment_cost_per_kwh",
)
_PLAN_KEYS = ("life_years", "discount_rate")  # in a lifetime study these do
_REPRESENTED = (
    "The figures are those of the representative days. The winners, and whether a battery pays, "
    "rest on the replay of every day."
)


_Known = dict[tuple[str, Candidate], Outcome]  # by the runner's terms


@dataclass(frozen=True)
class Choice:
    """The winners under one value."""

    value: Any  # as TOML would give it
    study: Study
    selection: Selection
    notes: tuple[str, ...]


class Variation:
    """A study under each value of a key. Every value is validated before anything is solved."""

    def __init__(self, study: Study, key: str, values: Iterable[Any]) -> None:
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{key}: give its values as a list, such as [{values!r}]")
        values = list(values)
        if not 1 <= len(values) <= MAX_VALUES:
            raise InputError(f"{key}: give from 1 to {MAX_VALUES} values, not {len(values):,}")
        self._cases: list[tuple[Any, Study]] = []
        problems: dict[str, Any] = {}
        for value in values:
            shown = plain({key: value}, {})[key]
            try:
                self._cases.append((shown, study.replace({key: value})))
            except InputError as error:
                problems = dict.fromkeys(error.problems, shown) | problems
        if problems:
            raise InputError(*(f"{text} (with {key} = {value!r:.60})" for text, value in problems.items()))

    def solve(self, jobs: int | None, folder: Path | None, progress: Progress | None) -> list[Choice]:
        """Return each value's winners. With a folder, what was solved waits there until `discard`."""
        choices: list[Choice] = []
        known: _Known = {}
        replayed: _Known = {}
        for index, (value, study) in enumerate(self._cases):
            if not (choices and _schedules_alike(choices[-1].study, study)):
                known, replayed = {}, {}
            journal = None if folder is None else Journal(folder, study.fingerprint)
            title = f"Value {index + 1} of {len(self._cases)}"
            with study.site.cache, Workers(study.site, jobs) as workers, phase(title):
                runner = _Remembering(study.site, workers, journal, self._overall(progress, index))
                runner.known, runner.replayed = known, replayed
                findings = choose(study, runner)
            notes = (*study.notes, *findings.notes, *[_REPRESENTED] * study.site.represented)
            choices.append(Choice(value, findings.study, findings.selection, notes))
        return choices

    def discard(self, folder: Path) -> None:
        for _, study in self._cases:
            Journal(folder, study.fingerprint).discard()

    def _overall(self, progress: Progress | None, index: int) -> Progress | None:
        """Count as if every value had as many candidates as the present one."""
        if progress is None:
            return None
        return lambda done, total: progress(index * total + done, len(self._cases) * total)


class _Remembering(Runner):
    """Solves only the candidates that aren't `known`, and prices the others by its own study."""

    known: _Known
    replayed: _Known

    def solve(self, candidates: Iterable[Candidate]) -> list[Outcome]:
        wanted = list(candidates)
        if new := [one for one in wanted if (self.terms, one) not in self.known]:
            self.known.update(((self.terms, o.candidate), o) for o in super().solve(new))
        return [self._priced(self.known[self.terms, one]) for one in wanted]

    def replay(self, planned: Sequence[Outcome]) -> list[Outcome]:
        new = [outcome for outcome in planned if (self.terms, outcome.candidate) not in self.replayed]
        self.replayed.update(((self.terms, o.candidate), o) for o in super().replay(new))
        return [self._priced(self.replayed[self.terms, outcome.candidate]) for outcome in planned]

    def _priced(self, outcome: Outcome) -> Outcome:
        if outcome.figures is None:
            return outcome
        cost = battery_cost_per_day(self.site.settings, outcome.candidate, outcome.plan)
        return replace(outcome, figures=replace(outcome.figures, battery_cost_per_day=cost))


def _schedules_alike(first: Study, second: Study) -> bool:
    """Whether a candidate has the same schedule and status in both studies.

    A sweep leaves out the sizes above the budget. The other methods may try one, whose status then
    depends on the costs.
    """
    terms = []
    for study in (first, second):
        tables: dict[str, Any] = study.as_dict() | {"select": None, "origin": None}
        battery = study.settings.battery
        if battery and (study.settings.search.method == "sweep" or battery.budget is None):
            kept = _PLAN_KEYS if study.settings.lifetime else ()
            tables["battery"] |= dict.fromkeys(key for key in _COST_KEYS if key not in kept)
        tables["finance"] = study.settings.lifetime and study.settings.discount_rate  # tax changes no plan
        terms.append(json.dumps([tables, study.files, study.unstated_limits], sort_keys=True))
    return terms[0] == terms[1]
