"""Whole commands, from start to report, in units of what the usual script takes for one candidate."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import netbess
from benchmarks.measure import Figure, one_core, seconds
from benchmarks.sweeps import script_on_one_core
from netbess.progress import listening

MOST_SCRIPTS = {
    "peak-shaving": 1.5,
    "deferral": 8,
    "hard/export-premium": 7,
    "hard/island-feeder": 6,
    "hard/simbench-cure": 15,
    "../faults/verdicts/simbench-overvoltage": 12,
}
HARDER = {  # which have no target
    "simbench-cure with kvar": ["battery.reactive_support=true"],
    "simbench-cure on a grid of 97 buses": [
        "network.source=1-LV-rural2--2-sw",
        "battery.buses=[20]",
        "battery.energy_kwh=[400]",
    ],
    "export-premium with a demand charge": ["grid.demand_charge_per_kw_month=10"],
    "island-feeder with reserve from the battery": ["battery.provides_reserve=true"],
}


def hard_studies(quick: bool) -> Iterator[Figure]:
    """`netbess run --jobs 1`. The studies in `hard/` are under `NETBESS_STUDIES`, or left out."""
    folder = os.environ.get("NETBESS_STUDIES")
    for name, target in list(MOST_SCRIPTS.items())[: 1 if quick else None]:
        if "/" not in name or folder:
            study = Path(folder, f"{name}.toml") if "/" in name else name
            whole_s, script_s = _beside_the_script(study, 5 if target < 2 and not quick else 1)
            yield Figure(f"{name}: the whole command", whole_s, "s")
            yield Figure(f"{name}: in scripts", whole_s / script_s, "x", at_most=target)
    if not quick:
        whole_s, script_s = _beside_the_script("ieee33-paper", 1)
        yield Figure(
            "ieee33-paper: candidates in a script, with start and report", 960 * script_s / whole_s, "x"
        )


def harder_studies(quick: bool) -> Iterator[Figure]:
    """The studies in `hard/`, each with a change that slows it. They too need `NETBESS_STUDIES`."""
    folder = os.environ.get("NETBESS_STUDIES")
    for name, settings in HARDER.items() if folder and not quick else ():
        whole_s, script_s = _beside_the_script(Path(folder, "hard", f"{name.split()[0]}.toml"), 1, *settings)
        yield Figure(f"{name}: the whole command", whole_s, "s")
        yield Figure(f"{name}: in scripts", whole_s / script_s, "x")


def extras(quick: bool) -> Iterator[Figure]:
    """What the rival capacitor and a third battery cost on `ieee33`, on all cores."""
    narrowed = {"buses": [3, 30], "energy_kwh": [1200, 3000]} if quick else {}
    began: dict[str, float] = {}
    with listening(lambda phase, *_: began.setdefault(phase, time.perf_counter())):
        netbess.sweep("ieee33", **narrowed)
    extra_s = began["Making the tables"] - began["The winners on other terms"]
    whole_s = _run_s("ieee33", *["--bus", "30"] * quick)
    yield Figure("netbess run ieee33", whole_s, "s")
    yield Figure(
        "of which the capacitor, and the winners without kvar", 100 * extra_s / whole_s, "%", at_most=9
    )
    if not quick:
        yield Figure(
            "the same with battery.count=3", _run_s("ieee33", "--set", "battery.count=3"), "s", at_most=120
        )


def longer_series(quick: bool) -> Iterator[Figure]:
    """One candidate and the baseline of `year`, with the replay of every day, on one core."""
    each_s = []
    with one_core():
        for months in ([7], [6, 7] if quick else list(range(1, 13))):
            study = netbess.load_study("year").replace({"horizon.months": months})
            one = {"buses": study.site.battery_buses[0], "energy_kwh": study.site.battery_sizes[0][0]}
            days = round(len(study.site.steps) * study.site.step_h / 24)
            each_s.append(seconds(partial(netbess.sweep, study, jobs=1, **one)) / days)
            yield Figure(f"a day, of {days}", 1000 * each_s[-1], "ms")
    yield Figure("a day of the longer over a day of the shorter", each_s[1] / each_s[0], "x", at_most=1)


def _beside_the_script(study: str | Path, runs: int, *settings: str) -> tuple[float, float]:
    """Return the command's median time and the script's, before and after it, as a machine's pace drifts."""
    before_s, changes = sum(script_on_one_core("ieee33", 3)), [f"--set={each}" for each in settings]
    whole_s = statistics.median(_run_s(study, "--jobs", "1", *changes) for _ in range(runs))
    return whole_s, (before_s + sum(script_on_one_core("ieee33", 3))) / 2


def _run_s(study: str | Path, *arguments: str) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "netbess", "run", str(study), *arguments, "-o", f"{scratch}/results"]
        return seconds(partial(subprocess.run, command, check=True, capture_output=True))
