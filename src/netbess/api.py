"""The public functions and their results."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from netbess.audit.years import audit_of
from netbess.core.candidate import BASELINE, Candidate
from netbess.core.window import Window
from netbess.crosscheck.checks import verification
from netbess.dispatch.linear_model import linear_model
from netbess.dispatch.scheduler import try_extend
from netbess.errors import InputError
from netbess.feeder.given import checked_given
from netbess.feeder.model import BusId
from netbess.parallel.journal import Journal
from netbess.parallel.workers import Workers
from netbess.progress import phase
from netbess.report.folder import prepare_to_draw, save
from netbess.report.verdict import verdict
from netbess.results.folder import load
from netbess.results.manifest import claim
from netbess.results.results import Results
from netbess.results.rows import row_of
from netbess.results.tables import tabulate
from netbess.results.variation import tabulate as tabulate_choices
from netbess.search.confirm import confirmed
from netbess.search.findings import Findings
from netbess.search.methods.siting import site_generators
from netbess.search.runner import Progress, Runner
from netbess.search.search import examined, search, search_one
from netbess.search.variation import Variation
from netbess.study.requested import one_battery, several_batteries
from netbess.study.study import Study, load_study, with_axes, with_extend

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pyomo.core import ConcreteModel

Extend = Callable[["ConcreteModel"], object]

_UNCONFIRMED = (
    "These figures and this status are those of the representative days. "
    "Saving the result replays every day, which may overrule them."
)


class Row(Mapping[str, Any]):
    """One row of `candidates.csv`. Its columns are both keys and attributes, and None where empty."""

    def __init__(self, row: Mapping[str, Any]) -> None:
        self._row = dict(row)

    def __getitem__(self, name: str) -> Any:
        return self._row[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._row:
            raise AttributeError(name)
        return self._row[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._row)

    def __len__(self) -> int:
        return len(self._row)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._row]

    def __repr__(self) -> str:
        return repr(self._row)


class Result:
    """What a sweep found. `sweep` and `load_result` return one, and `print` gives its verdict."""

    def __init__(self, results: Results) -> None:
        self._results = results

    @property
    def candidates(self) -> pd.DataFrame:
        """A row for each candidate, the baseline first."""
        return self._results.candidates.copy()

    @property
    def schedule(self) -> pd.DataFrame:
        """The selected candidate's schedule, a row for each step."""
        return self._results.schedule.copy()

    @property
    def voltages(self) -> pd.DataFrame:
        """Its voltages in per unit, a row for each step and a column for each bus, or for each phase."""
        return self._results.voltages.copy()

    @property
    def years(self) -> pd.DataFrame:
        """In a lifetime study, a row for each year of the baseline and of each winner."""
        return self._results.years.copy()

    @property
    def controls(self) -> pd.DataFrame:
        """Its taps' and capacitors' positions, a row for each step. Empty if the feeder has no controls."""
        return self._results.controls.copy()

    @property
    def breaches(self) -> pd.DataFrame:
        """A row for each place at which the site breaks a limit with nothing built."""
        return self._results.breaches.copy()

    @property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return self._results.summary.as_dict()

    @property
    def notes(self) -> list[str]:
        return list(self._results.summary.notes)

    @property
    def battery_pays(self) -> bool:
        return self._results.summary.battery_pays

    @property
    def baseline(self) -> Row:
        return Row(self._results.summary.baseline.as_dict())

    @property
    def selected(self) -> Row | None:
        """The choice by the study's `select`. It may be the baseline, and is None if nothing is feasible."""
        return self._row("selected")

    @property
    def best_by_loss(self) -> Row | None:
        return self._row("best_by_loss")

    @property
    def best_by_benefit(self) -> Row | None:
        return self._row("best_by_benefit")

    @property
    def figure_names(self) -> list[str]:
        from netbess.report import gallery

        return list(gallery.names(self._results))

    def figure(self, name: str) -> "Figure":
        """Draw one of the report's figures."""
        from netbess.report import gallery

        return gallery.figure(self._results, name)

    def save(self, folder: str | Path) -> Path:
        """Write the results folder, and return the path of its report."""
        return save(self._results, folder)

    def _row(self, role: str) -> Row | None:
        row = self._results.summary.row_of(role)
        return None if row is None else Row(row.as_dict())

    def __str__(self) -> str:
        return "\n".join(verdict(self._results))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from netbess.report.notebook import notebook_html

        return notebook_html(self._results)


class CandidateResult(Row):
    """One candidate's figures, as keys and as attributes, and its schedule. `schedule` returns one."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._outcome = findings, findings.outcomes[-1]
        selection = findings.selection
        pareto = self._outcome.candidate in selection.pareto
        super().__init__(row_of(findings.study.settings, self._outcome, selection.baseline, pareto).as_dict())

    @property
    def notes(self) -> list[str]:
        unconfirmed = self._findings.study.site.represented and not self._findings.full_horizon
        return [*self._findings.study.notes, *self._findings.notes, *[_UNCONFIRMED] * unconfirmed]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each step that was scheduled. It is empty if no schedule was found."""
        site, outcome = self._findings.study.site, self._outcome
        if outcome.schedule is None:
            return pd.DataFrame()
        with site.cache:
            return pd.DataFrame(audit_of(Window(site, site.periods), outcome).columns)

    def save(self, folder: str | Path) -> Path:
        """Write a results folder for this candidate and the baseline, and return the path of its report."""
        claim(folder)
        findings = self._replayed()._findings
        site, outcome = findings.study.site, findings.outcomes[-1]
        with site.cache, Workers(site, 1) as workers:
            finalists = [outcome for outcome in findings.outcomes if outcome.schedule]
            findings = examined(findings, Runner(site, workers), finalists, outcome)
            return save(tabulate(findings, outcome), folder)

    def _replayed(self) -> "CandidateResult":
        """Return the result with the status that the replay of every day gives it."""
        site = self._findings.study.site
        if self._findings.full_horizon or not site.represented:
            return self
        with site.cache, Workers(site, 1) as workers:
            return CandidateResult(confirmed(self._findings, Runner(site, workers), requested=True))


def sweep(
    study: Study | str | Path,
    *,
    buses: Any = None,
    energy_kwh: Any = None,
    power_kw: Any = None,
    jobs: int | None = None,
    client: Any = None,
    folder: str | Path | None = None,
    progress: Progress | None = None,
    extend: Extend | None = None,
) -> Result:
    """Solve the baseline and every candidate, and pick the winners.

    `buses`, `energy_kwh` and `power_kw` are values or lists that replace the study's own. The work goes to
    `jobs` processes (default: all cores), or to a Dask `client` or its scheduler's address. With a `folder`,
    the results are saved there, and a sweep that was cut short carries on. `progress(done, total)` is called
    as candidates finish. `extend` is given each Pyomo model, and may add to it.
    """
    study = _loaded(study)
    axes = study.candidate_axes(buses, energy_kwh, power_kw)
    study = with_axes(study, *axes)
    study = _extended(study, extend, Candidate.one(None, *axes[1][-1]) if axes[1] else BASELINE)
    with study.site.cache, Workers(study.site, jobs, client) as workers:
        claimed = None if folder is None else claim(folder)
        # Nothing can tell whether a function does what it did in an earlier run, so it gets no journal.
        journal = Journal(claimed, f"{study.fingerprint} {axes}") if claimed and extend is None else None
        findings = search(study, Runner(study.site, workers, journal, progress))
        if folder is not None:
            workers.prepare(prepare_to_draw)
        with phase("Making the tables"):
            results = tabulate(findings)
        if folder is not None:
            save(results, folder, workers)
        if journal is not None:
            journal.discard()
    return Result(results)


def schedule(
    study: Study | str | Path,
    bus: BusId | None = None,
    energy_kwh: float | None = None,
    power_kw: float | None = None,
    *,
    batteries: Any = None,
    extend: Extend | None = None,
) -> CandidateResult:
    """Schedule one candidate, or the baseline if no size is given.

    For several batteries, give `batteries` as a list of (bus, kWh) or (bus, kWh, kW).
    `extend` is as for `sweep`.
    """
    return CandidateResult(_one(_loaded(study), bus, energy_kwh, power_kw, batteries, extend))


def verify(
    study: Study | str | Path,
    bus: BusId | None = None,
    energy_kwh: float | None = None,
    power_kw: float | None = None,
    *,
    batteries: Any = None,
    extend: Extend | None = None,
) -> dict[str, Any]:
    """Set one candidate's schedule beside pandapower's or OpenDSS's load flow, and Ipopt's optimum."""
    study = _loaded(study)
    if study.settings.solver.polish:
        study = study.replace({"solver.polish": None})  # or Ipopt would be compared with itself
    findings = _one(study, bus, energy_kwh, power_kw, batteries, extend)
    with findings.study.site.cache, phase("Asking the second opinions"):
        found = verification(findings.study, findings.outcomes[-1])
    return found | {"notes": [*(findings.notes if findings.set_aside else ()), *found["notes"]]}


def model(
    study: Study | str | Path,
    bus: BusId | None = None,
    energy_kwh: float | None = None,
    power_kw: float | None = None,
    *,
    batteries: Any = None,
) -> "ConcreteModel":
    """Return one candidate's Pyomo model, with the network linearised at the optimum.

    It is the caller's own: changing it changes no study and no result.
    """
    study = _loaded(study)
    if study.settings.lifetime:
        raise InputError(
            f"{study.name}: a lifetime study has a model for each year and network, and no single one; "
            "remove [[upgrade]], [finance] and the battery's fade, or reach each model through extend="
        )
    if study.settings.dispatch.strategy != "optimal":
        raise InputError(f"{study.name}: a rule has no model of the whole day; remove dispatch.strategy")
    findings = _one(study, bus, energy_kwh, power_kw, batteries, None)
    own, outcome = findings.study.site, findings.outcomes[-1]
    if outcome.schedule is None:
        raise InputError(f"{study.name}: this candidate has no optimum to linearise at: {outcome.note}")
    with own.cache:
        return linear_model(own, outcome.candidate)


def site(
    source: Any,
    count: int,
    power_factor: float = 1.0,
    *,
    kv: float | None = None,
    base_mva: float | None = None,
    columns: str | Sequence[str] | None = None,
) -> dict[str, Any]:
    """Place and size `count` generators for the least loss. Below a power factor of 1 they supply kvar too.

    `source` is a study or a pandapowerNet, or the path or name of either. `kv`, `base_mva` and `columns`
    are the keys of a study's [network], for tables that don't say everything.
    """
    return site_generators(source, count, power_factor, checked_given(kv, base_mva, columns))


def sensitivity(
    study: Study | str | Path,
    key: str,
    values: Iterable[Any],
    *,
    jobs: int | None = None,
    folder: str | Path | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Return the winners under each value of a dotted key, a row for each value, with notes in `attrs`.

    A `folder` gets the table and a figure. It, `jobs` and `progress` work as for `sweep`.
    """
    from netbess.report import variation as report

    variation = Variation(_loaded(study), key, values)
    claimed = None if folder is None else report.claim(folder)
    choices = variation.solve(jobs, claimed, progress)
    if claimed:
        report.save(key, choices, claimed)
        variation.discard(claimed)
    return tabulate_choices(choices)


def load_result(folder: str | Path) -> Result:
    """Open a results folder."""
    return Result(load(folder))


def _loaded(study: Study | str | Path) -> Study:
    return study if isinstance(study, Study) else load_study(study)


def _extended(study: Study, extend: Extend | None, candidate: Candidate) -> Study:
    """Return the study under `extend`, once that has been tried on a candidate and on the baseline."""
    study = with_extend(study, extend)
    with study.site.cache:
        for one in dict.fromkeys([candidate, BASELINE]) if extend else ():
            try_extend(study.site, one)
    return study


def _one(
    study: Study,
    bus: BusId | None,
    energy_kwh: float | None,
    power_kw: float | None,
    batteries: Any,
    extend: Extend | None,
) -> Findings:
    if batteries is None:
        candidate = one_battery(study, bus, energy_kwh, power_kw)
    elif (bus, energy_kwh, power_kw) == (None, None, None):
        candidate = several_batteries(study, batteries)
    else:
        raise InputError(f"{study.name}: give batteries, or else bus and energy_kwh, but not both")
    own, new = study.site, candidate.batteries
    buses = dict.fromkeys([*own.battery_buses, *candidate.buses])
    sizes = {*own.battery_sizes, *((one.energy_kwh, one.power_kw) for one in new)}
    study = _extended(with_axes(study, tuple(buses), tuple(sorted(sizes))), extend, candidate)
    with study.site.cache, Workers(study.site, 1) as workers:
        findings = search_one(study, Runner(study.site, workers), candidate)
    if bus is not None and candidate.is_baseline:
        return replace(findings, notes=(*findings.notes, "No size was given, so this is the baseline."))
    return findings
