"""The commands that solve a study, and the one that draws its results again."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from netbess.cli import options
from netbess.cli.bar import progress_bar
from netbess.cli.layout import outline, table
from netbess.cli.terminal import Status, say, say_json, tell, tell_notes
from netbess.errors import InputError, told_apart
from netbess.progress import phase
from netbess.startup import defer_scipy_for_pyomo, pandapower_alone

if TYPE_CHECKING:
    from netbess.study.study import Study

RESULTS = Path("results")
RESUME = "Finished candidates are kept: the same command carries on from there."


def run(
    study: options.StudyName,
    folder: options.Folder = None,
    bus: Annotated[list[str] | None, Option("--bus", metavar="B", help="Only this bus. Repeatable.")] = None,
    size: Annotated[
        list[float] | None, Option("--size", metavar="KWH", help="Only this energy. Repeatable.")
    ] = None,
    power: Annotated[
        list[float] | None, Option("--power", metavar="KW", help="Only this power. Repeatable.")
    ] = None,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, Option("--scheduler", metavar="ADDRESS", help="Solve on this Dask cluster.")
    ] = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
) -> Status:
    """Find the best bus and size, and write the report.

    Solves every candidate and the baseline. If it is cut short, the same command carries on.
    """
    loaded = _load_to_solve(study, overrides)
    from netbess import api

    folder = folder or RESULTS / loaded.slug
    with _resumable(folder), progress_bar():
        result = api.sweep(
            loaded,
            buses=[options.bus_id(text) for text in bus] if bus else None,
            energy_kwh=size or None,
            power_kw=power or None,
            jobs=jobs,
            client=scheduler,
            folder=folder,
        )
    tell_notes(result._results.summary.other_notes)  # the verdict has the rest
    if as_json:
        say_json(result.summary)
    else:
        say(str(result))
    _tell_report(folder)
    return _status_of(result.candidates.status)


def schedule(
    study: options.StudyName,
    bus: options.Bus = None,
    size: options.Size = None,
    power: options.Power = None,
    batteries: options.Batteries = None,
    folder: options.Folder = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
) -> Status:
    """Schedule one candidate, or the baseline without --size."""
    loaded = _load_to_solve(study, overrides)
    from netbess import api
    from netbess.results.folder import holds_sweep
    from netbess.results.manifest import claim

    spared = folder is None and holds_sweep(RESULTS / loaded.slug)
    folder = folder or RESULTS / loaded.slug
    if folder.exists():
        claim(folder)  # so that someone else's folder is refused before the solve
    with progress_bar():
        one = api.schedule(loaded, **options.one_candidate(bus, size, power, batteries))
        one = one if spared else one._replayed()
    tell_notes(one.notes)
    if as_json:
        say_json(dict(one))
    else:
        say(*outline({key: value for key, value in one.items() if key != "pareto"}))
    if spared:
        tell(f"{folder} holds a sweep's results, which were kept. To save this schedule, give -o DIR.")
    else:
        with progress_bar():
            one.save(folder)
        _tell_report(folder)
    return _status_of([one.status])


def verify(
    study: options.StudyName,
    bus: options.Bus = None,
    size: options.Size = None,
    power: options.Power = None,
    batteries: options.Batteries = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
) -> Status:
    """Check one candidate against pandapower or OpenDSS, and Ipopt.

    Without --size it checks the baseline. It exits with 1 if a figure disagrees, or 3 if infeasible.
    """
    loaded = _load_to_solve(study, overrides)
    from netbess import api

    with progress_bar():
        found = api.verify(loaded, **options.one_candidate(bus, size, power, batteries))
    tell_notes(found["notes"])
    if as_json:
        say_json(found)
    else:
        for check in (each for each in found["checks"] if not each["agrees"]):
            check["reported"], check["independent"] = told_apart(check["reported"], check["independent"], 2)
        say(*table(found["checks"]), "The figures agree." if found["agrees"] else "The figures do NOT agree.")
    return _status_of([found["status"]]) if found["agrees"] else Status.FAILED


def site(
    source: Annotated[
        str, Argument(metavar="STUDY|NETWORK", help="A study, or a network with its saved loads.")
    ],
    count: Annotated[int, Option("--count", metavar="N", min=1, help="How many generators.")],
    power_factor: Annotated[
        float, Option("--power-factor", metavar="PF", help="Below 1, each also supplies kvar.")
    ] = 1.0,
    kv: options.Kv = None,
    base_mva: options.BaseMva = None,
    columns: options.Columns = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
) -> None:
    """Place and size generators for the least loss.

    Prints tables that are ready to paste into a study.
    """
    from netbess import api
    from netbess.feeder.given import checked_given

    keys = checked_given(kv, base_mva, columns).study_keys()
    study = options.load(source, overrides, keys) if overrides else None
    with progress_bar(), phase("Placing the generators"), pandapower_alone():
        if study:
            found = api.site(study, count, power_factor)
        else:
            found = api.site(source, count, power_factor, kv=kv, base_mva=base_mva, columns=columns)
    tell_notes(found["notes"])
    if as_json:
        say_json(found)
    else:
        say(found["toml"].rstrip())


def sensitivity(
    study: options.StudyName,
    vary: Annotated[
        list[str],
        Option(
            "--vary", metavar="KEY=V1,V2,...", help="A key and its values in TOML: horizon.months=[1],[7]."
        ),
    ],
    folder: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="DIR", help="The results folder. Default: results/NAME-sensitivity."
        ),
    ] = None,
    jobs: options.Jobs = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
) -> Status:
    """Show how the choice moves as one key varies."""
    if vary[1:]:
        raise InputError(f"--vary is given {len(vary)} times; vary one key, and fix any other with --set")
    key, values = options.parse_vary(vary[0])
    loaded = _load_to_solve(study, overrides)
    from netbess import api

    folder = folder or RESULTS / f"{loaded.slug}-sensitivity"
    with _resumable(folder), progress_bar():
        found = api.sensitivity(loaded, key, values, jobs=jobs, folder=folder)
    tell_notes(found.attrs["notes"])
    rows = found.astype(object).where(found.notna(), None).to_dict("records")
    if as_json:
        say_json({"key": key, "rows": rows, "notes": found.attrs["notes"]})
    else:
        say(*outline(_by_role(key, rows, loaded.site.networked)))
    tell(f"Results: {folder}")
    return _status_of(found.status)


def report(folder: Annotated[Path, Argument(metavar="DIR", help="A results folder.")]) -> None:
    """Draw the report again from saved results."""
    from netbess.report.folder import redraw

    with progress_bar():
        redraw(folder)
    say(str(folder / "report.html"))


def _load_to_solve(name: str, overrides: list[str] | None) -> "Study":
    """Call this before importing `api`, which brings Pyomo. Bad input then needn't wait for either."""
    study = options.load(name, overrides)
    defer_scipy_for_pyomo()
    return study


def _status_of(statuses: Iterable[str]) -> Status:
    found = set(statuses)
    if found & {"optimal", "feasible"}:
        return Status.ANSWERED
    return Status.INFEASIBLE if "infeasible" in found and "failed" not in found else Status.FAILED


def _by_role(key: str, rows: list[dict[str, Any]], networked: bool) -> dict[str, list[dict[str, Any]]]:
    """Cut the table of a sensitivity into parts that fit a terminal."""
    roles = {"Selected": "", "Most benefit": "best_by_benefit_"}
    names = ["energy_kwh", "power_kw", "net_benefit_per_day"]
    if networked:
        roles["Least loss"] = "best_by_loss_"
        several = any(" + " in (row[f"{prefix}batteries"] or "") for row in rows for prefix in roles.values())
        names = ["batteries" if several else "bus", *names, "loss_kwh_per_day"]
    parts = {
        title: [{key: row["value"], **{name: row[prefix + name] for name in names}} for row in rows]
        for title, prefix in roles.items()
    }
    if years := [
        name.removeprefix("baseline_")
        for name in rows[0]
        if name.startswith("baseline_") and name.endswith("_year")
    ]:
        parts["Selected plan"] = [
            {key: row["value"], "net_present_value": row["net_present_value"], **_years(row, "", years)}
            for row in rows
        ]
        parts["Plan with no battery"] = [
            {key: row["value"], **_years(row, "baseline_", years)} for row in rows
        ]
    if remarks := [
        {key: row["value"], "status": row["status"], "note": row["note"]} for row in rows if row["note"]
    ]:
        parts["Remarks"] = remarks
    return parts


def _years(row: dict[str, Any], prefix: str, names: list[str]) -> dict[str, Any]:
    """Tell an upgrade that is never built from a plan that doesn't exist."""
    planned = row[f"{prefix}status"] in ("optimal", "feasible")
    return {name: (row[prefix + name] or "never") if planned else None for name in names}


@contextmanager
def _resumable(folder: Path) -> Iterator[None]:
    from netbess.parallel.journal import SUBFOLDER

    try:
        yield
    except (KeyboardInterrupt, OSError, MemoryError) as error:
        with suppress(OSError):
            if (folder / SUBFOLDER).is_dir():
                error.add_note(RESUME)
        raise


def _tell_report(folder: Path) -> None:
    tell(f"Report: {folder / 'report.html'}")
