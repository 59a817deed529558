"""Three-phase feeders: a candidate against OpenDSS's own day, and a screened sweep as a whole command."""

import csv
import os
import statistics
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from dss import dss

import netbess
from benchmarks.measure import Figure, median_seconds, no_output, one_core, seconds, watched_run
from benchmarks.sweeps import evenly_spread, script_on_one_core, winner_of
from netbess.core.candidate import BASELINE, Candidate
from netbess.dispatch.scheduler import solve_candidates

SIZES_KWH = [500, 1000, 2000, 3000, 4000]
GENERATED_BUSES = {"ieee123": 132, "ieee8500": 4876}
_STUDY = """[network]
source = "{master}"
min_vm_pu = 0.85
max_vm_pu = 1.15
[grid]
price_per_kwh = {price}
[[load_class]]
name = "all"
buses = "all"
profile = {load}
[battery]
buses = "all"
energy_kwh = [2000]
c_rate = 0.25
charge_efficiency = 0.95
discharge_efficiency = 0.95
capital_cost_per_kwh = 200
life_years = 15
discount_rate = 0.07
"""


def three_phases(quick: bool) -> Iterator[Figure]:
    """IEEE 123 and the 8500-node feeder under `NETBESS_STUDIES`, or else generated feeders of their sizes."""
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (_study_file(name, Path(scratch), quick) for name in GENERATED_BUSES)
        yield from _candidates(small, large, quick)
        yield from _screening(small, quick)
        yield from _whole_command(small if quick else large, Path(scratch, "results"), quick)


def _candidates(small: Path, large: Path, quick: bool) -> Iterator[Figure]:
    count, per_bus_s = 1 if quick else 5, []
    for path in (small, large):
        study, name = _at_every_bus(path), path.parent.name
        site = study.site
        tried = [
            Candidate.one(bus, *site.battery_sizes[2]) for bus in evenly_spread(site.battery_buses, count + 1)
        ]
        with one_core(), no_output():
            day_s = _daily_run_s(study, count)
            solve_candidates(site, [BASELINE])
            each_s = statistics.mean([seconds(partial(solve_candidates, site, [one])) for one in tried][1:])
        per_bus_s.append(each_s / len(site.feeder.buses))
        yield Figure(f"{name}: OpenDSS's daily run (median of {count})", day_s, "s")
        yield Figure(f"{name}: a candidate (mean of {count})", each_s, "s")
        most = 10 if path is large else np.inf
        yield Figure(f"{name}: a candidate, in daily runs", each_s / day_s, "x", at_most=most)
    yield Figure(
        "a candidate's time for each bus, large over small", per_bus_s[1] / per_bus_s[0], "x", at_most=1
    )


def _screening(path: Path, quick: bool) -> Iterator[Figure]:
    study, name = _at_every_bus(path), path.parent.name
    if quick:
        study = study.replace({"battery.buses": evenly_spread(study.site.battery_buses, 4)})
    full, screened = netbess.sweep(study), netbess.sweep(study.replace({"search.screen": True}))
    solved = screened.candidates.status[1:] != "skipped"
    found = sum(
        winner_of(full, role) == winner_of(screened, role) for role in ("best_by_loss", "best_by_benefit")
    )
    yield Figure(f"{name}: share of {len(solved)} candidates solved", 100 * solved.mean(), "%", at_most=25)
    yield Figure(f"{name}: of the two winners, found", found, "", at_least=2)


def _whole_command(path: Path, results: Path, quick: bool) -> Iterator[Figure]:
    script_s = sum(script_on_one_core("ieee33", 1 if quick else 5))
    settings = ["battery.buses=all", f"battery.energy_kwh={SIZES_KWH}", "search.screen=true"]
    command = [sys.executable, "-m", "netbess", "run", str(path), "--jobs", "2"]
    command += [part for setting in settings for part in ("--set", setting)]
    whole_s, peak_mb = watched_run(command, results)
    with (results / "candidates.csv").open(encoding="utf-8") as table:
        statuses = [row["status"] for row in csv.DictReader(table)][1:]
    name = f"{path.parent.name}, {len(statuses):,} candidates screened on two cores"
    yield Figure("the script, a candidate", script_s, "s")
    yield Figure(f"{name}: solved", sum(status != "skipped" for status in statuses), "")
    yield Figure(f"{name}: the whole command", whole_s, "s")
    yield Figure(f"{name}: in scripts", whole_s / script_s, "x", at_most=80)
    yield Figure(f"{name}: peak memory of any process", peak_mb, "MB", at_most=2000)


def _at_every_bus(path: Path) -> netbess.Study:
    return netbess.load_study(path).replace({"battery.buses": "all", "battery.energy_kwh": SIZES_KWH})


def _daily_run_s(study: netbess.Study, count: int) -> float:
    """Time `solve mode=daily` on the compiled circuit, at OpenDSS's own looser tolerance, with no battery."""
    site, engine = study.site, dss.NewContext()
    engine.AllowEditor = engine.AllowChangeDir = False
    shape = site.steps.profiles[:, site.feeder.loads.profile_p[0]].tolist()
    for command in (
        f'redirect "{study.network.scripted.master.path}"',
        "set maxiterations=200 maxcontroliter=200",
        "solve",
        f"new loadshape.studied npts={len(shape)} interval={site.step_h} mult={shape}",
        "batchedit load..* daily=studied",
    ):
        engine.Text.Command = command

    def day() -> None:
        engine.Text.Command = (
            f"solve mode=daily stepsize={site.step_h}h number={len(shape)} controlmode=static"
        )

    return median_seconds(day, count)


def _study_file(name: str, scratch: Path, quick: bool) -> Path:
    if studies := os.environ.get("NETBESS_STUDIES"):
        return Path(studies, name, "study.toml").resolve()
    buses = GENERATED_BUSES[name] // (5 if quick else 1)
    folder = scratch / f"generated-{buses}"
    folder.mkdir()
    (folder / "Master.dss").write_text(_generated_script(buses), "utf-8")
    evening = np.cos(2 * np.pi * (np.arange(24) - 18) / 24)
    series = {
        "price": (0.12 + 0.08 * evening).round(3).tolist(),
        "load": (0.7 + 0.3 * evening).round(3).tolist(),
    }
    (folder / "study.toml").write_text(_STUDY.format(master="Master.dss", **series), "utf-8")
    return folder / "study.toml"


def _generated_script(buses: int) -> str:
    """Return an illustrative 6 MW feeder: a three-phase tree with regulators, and one-phase laterals."""
    random, trunk = np.random.default_rng(0), max(buses // 7, min(buses // 2, 70))
    lines = ["new circuit.generated bus1=b0 basekv=12.47 pu=1.03"]
    for bus in range(1, trunk):
        parent = f"b{max(bus - random.integers(1, 4), 0)}"
        if bus % (trunk // 4 + 1) == 0:
            lines += [
                f"new transformer.r{bus} buses=[{parent} b{bus}] kvs=[12.47 12.47] kvas=[15e3 15e3] xhl=0.1",
                f"new regcontrol.r{bus} transformer=r{bus} winding=2 vreg=124 band=2 ptratio=60",
            ]
        else:
            lines.append(f"new line.l{bus} bus1={parent} bus2=b{bus} r1=0.2 x1=0.4 length={20 / trunk}")
    kw = 6000 / len(range(trunk, buses, 2))
    for bus in range(trunk, buses):
        if (bus - trunk) % 6 == 0:
            parent, phase = f"b{random.integers(1, trunk)}", bus // 6 % 3 + 1
        lines.append(f"new line.l{bus} phases=1 bus1={parent}.{phase} bus2=b{bus}.{phase} length=0.2")
        if (bus - trunk) % 2 == 0:
            lines.append(f"new load.l{bus} phases=1 bus1=b{bus}.{phase} kv=7.2 kw={kw} pf=0.95")
        parent = f"b{bus}"
    return "\n".join([*lines, "set voltagebases=[12.47]", "calcvoltagebases", ""])
