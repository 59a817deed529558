"""Whole sweeps, timed through the public interface. Each is of a newly loaded study, so none starts warm."""

import random
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

import psutil

import netbess
from benchmarks.feeders import by_falling_voltage, feeder_of_69_buses, generated_feeder, moved_to
from benchmarks.measure import Figure, median_seconds, no_output, one_core, peak_memory_mb, seconds
from benchmarks.usual_script import UsualScript

SPEED_UP = {"ieee33-paper": 250, "ieee33": 15}
MOST_COST_RATIO = {330: 3, 3300: 30}
TEN_SIZES_KWH = {"start": 300, "stop": 3000, "step": 300}


def against_the_usual_script(quick: bool) -> Iterator[Figure]:
    """A one-bus PyPSA commitment and 24 `runpp` calls a candidate, against a whole sweep, on one core."""
    for name, target in SPEED_UP.items():
        count = 1 if quick else 5
        before = script_on_one_core(name, count)
        sweep_s, result = _once_on_one_core(name, quick)
        after = before if quick else script_on_one_core(name, count)  # a machine's pace drifts
        commit_s, flows_s = map(statistics.mean, zip(before, after, strict=True))
        yield Figure(f"{name}: the script, a candidate (before and after)", commit_s + flows_s, "s")
        yield Figure(f"{name}: of which PyPSA", commit_s, "s")
        each_s = sweep_s / (len(result.candidates) - 1)
        yield Figure(f"{name}: netbess, {len(result.candidates) - 1} candidates", sweep_s, "s")
        yield Figure(f"{name}: netbess, a candidate", 1000 * each_s, "ms")
        yield Figure(
            f"{name}: times as fast as the script", (commit_s + flows_s) / each_s, "x", at_least=target
        )
        yield Figure(f"{name}: times as fast as its `runpp` calls alone", flows_s / each_s, "x")
        yield _not_optimal(name, result)


def two_workers(quick: bool) -> Iterator[Figure]:
    """The `ieee33` sweep with one job and with two, in turn, the workers' start-up included."""
    peaks_mb, count = [], 1 if quick else 3

    def watch_workers(*_: int) -> None:
        for child in psutil.Process().children():
            with suppress(psutil.Error, OSError):
                peaks_mb.append(peak_memory_mb(child))

    ones_s, twos_s, differing = [], [], 0
    for _ in range(count):
        one_s, one = _on_one_core("ieee33", quick)
        study = _narrowed(netbess.load_study("ieee33"), quick)
        two_s, two = _time_sweep(study, jobs=2, progress=watch_workers)
        ones_s.append(one_s)
        twos_s.append(two_s)
        differing += len(one.candidates.compare(two.candidates))
    ratios = [one_s / two_s for one_s, two_s in zip(ones_s, twos_s, strict=True)]
    yield Figure(f"one job (median of {count})", statistics.median(ones_s), "s")
    yield Figure(f"two jobs (median of {count})", statistics.median(twos_s), "s")
    yield Figure("times as fast, the median pair", statistics.median(ratios), "x", at_least=1.7)
    yield Figure("times as fast, the worst pair", min(ratios), "x")
    yield Figure("times as fast, the best pair", max(ratios), "x")
    yield Figure("rows that differ", differing, "", at_most=0)
    yield Figure("peak memory of any worker", max(peaks_mb), "MB", at_most=500)


def larger_feeders(quick: bool) -> Iterator[Figure]:
    """Generated radial feeders with the units, total load and voltage drop of `ieee33`, on one core."""
    each_s = {}
    with one_core():
        _warm_up()
        for buses in (33, *MOST_COST_RATIO):
            name, net = f"{buses:,} buses", generated_feeder(buses)
            start = time.perf_counter()
            study = moved_to(net)
            loading_s = time.perf_counter() - start
            tried = evenly_spread(by_falling_voltage(study.site.feeder), 2)
            study = study.replace(
                {"battery.buses": tried, "battery.energy_kwh": 300 if quick else TEN_SIZES_KWH}
            )
            solving_s, finishing_s, result = _time_phases(study)
            count = len(result.candidates)
            each_s[buses] = solving_s / count
            yield Figure(f"{name}: a candidate (mean of {count})", 1000 * each_s[buses], "ms")
            if target := MOST_COST_RATIO.get(buses):
                yield Figure(f"{name}: over the cost at 33", each_s[buses] / each_s[33], "x", at_most=target)
            yield Figure(f"{name}: reading the study, once", loading_s, "s")
            yield Figure(f"{name}: checking the winners and making the tables, once", finishing_s, "s")
            yield _not_optimal(name, result)


def screening(quick: bool) -> Iterator[Figure]:
    """`[search] screen = true` against the exhaustive sweep."""
    full_s, full = _once_on_one_core("ieee33", quick)
    yield Figure(f"ieee33: all {len(full.candidates) - 1} candidates, one job", full_s, "s")
    yield from _screened("ieee33", _narrowed(netbess.load_study("ieee33"), quick), full)

    name, source = feeder_of_69_buses()
    # With no battery case69.m falls to 0.936 pu, so it gets its file's own limit.
    changes = {"battery.energy_kwh": TEN_SIZES_KWH, "network.min_vm_pu": 0.9}
    study = _narrowed(moved_to(source).replace(changes), quick)
    full_s, full = _time_sweep(study)
    yield Figure(f"{name}: all {len(full.candidates) - 1:,} candidates, all cores", full_s, "s")
    yield from _screened(name, study, full)


def start_up(quick: bool) -> Iterator[Figure]:
    """A new process, from start to exit."""
    command = [sys.executable, "-m", "netbess", "--help"]
    run = partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL)
    yield Figure("`netbess --help`", median_seconds(run, 3 if quick else 11), "s", at_most=0.5)


def _screened(name: str, study: netbess.Study, full: netbess.Result) -> Iterator[Figure]:
    screened_s, screened = _time_sweep(study.replace({"search.screen": True}), jobs=1)
    solved = (screened.candidates.status[1:] != "skipped").mean()
    found = sum(
        winner_of(full, role) == winner_of(screened, role) for role in ("best_by_loss", "best_by_benefit")
    )
    yield Figure(f"{name}: screened, one job", screened_s, "s")
    yield Figure(f"{name}: share of the candidates solved", 100 * solved, "%", at_most=25)
    yield Figure(f"{name}: of the two winners, found", found, "", at_least=2)


def _on_one_core(name: str, quick: bool) -> tuple[float, netbess.Result]:
    with one_core():
        _warm_up()
        return _time_sweep(_narrowed(netbess.load_study(name), quick), jobs=1)


_once_on_one_core = cache(_on_one_core)  # for the sections that can share one timing


@cache
def _warm_up() -> None:
    """Import what a sweep imports, as the script's first candidate does for the script."""
    netbess.sweep(netbess.load_study("ieee33"), buses=2, energy_kwh=100, jobs=1)


def script_on_one_core(name: str, count: int) -> tuple[float, float]:
    """Return the median time of a commitment and of its flows, over a sample of a study's candidates."""
    with one_core(), no_output():
        return _time_the_script(netbess.load_study(name), count)


def _time_the_script(study: netbess.Study, count: int) -> tuple[float, float]:
    script, site = UsualScript(study), study.site
    candidates = [(bus, size) for bus in site.battery_buses for size in site.battery_sizes]
    times = [
        (seconds(partial(script.commit, *size)), seconds(partial(script.flow, bus)))
        for bus, size in random.Random(0).sample(candidates, count + 1)
    ]
    commit_s, flows_s = map(statistics.median, zip(*times[1:], strict=True))
    return commit_s, flows_s


def _narrowed(study: netbess.Study, quick: bool) -> netbess.Study:
    if not quick:
        return study
    sizes_kwh = evenly_spread([kwh for kwh, _ in study.site.battery_sizes], 4)
    return study.replace(
        {"battery.buses": evenly_spread(study.site.battery_buses, 4), "battery.energy_kwh": sizes_kwh}
    )


def _time_sweep(study: netbess.Study, **options: Any) -> tuple[float, netbess.Result]:
    start = time.perf_counter()
    result = netbess.sweep(study, **options)
    return time.perf_counter() - start, result


def _time_phases(study: netbess.Study) -> tuple[float, float, netbess.Result]:
    """Return the time up to the last candidate, which includes building the model, and the time after it."""
    ticks = []
    whole_s, result = _time_sweep(
        study, jobs=1, progress=lambda done, total: done == total and ticks.append(time.perf_counter())
    )
    after_s = time.perf_counter() - ticks[0]
    return whole_s - after_s, after_s, result


def evenly_spread(items: Sequence[Any], count: int) -> list[Any]:
    return [items[int((index + 0.5) * len(items) / count)] for index in range(count)]


def _not_optimal(name: str, result: netbess.Result) -> Figure:
    count = (result.candidates.status != "optimal").sum()
    return Figure(f"{name}: candidates that are not optimal", count, "", at_most=0)


def winner_of(result: netbess.Result, role: str) -> tuple[Any, ...]:
    return tuple(result.summary[role][key] for key in ("bus", "energy_kwh", "power_kw"))
