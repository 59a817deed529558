"""Timing, and the figures that it gives."""

import math
import os
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

HEADER = "| figure | measured | target | |\n| --- | ---: | --- | --- |"


@dataclass(frozen=True)
class Figure:
    """A measurement, with its target if it has one."""

    name: str
    value: float
    unit: str
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def met(self) -> bool:
        return self.at_least <= self.value <= self.at_most

    def row(self, judged: bool) -> str:
        """Return its row of a Markdown table under HEADER."""
        bounds = (("at least", self.at_least), ("at most", self.at_most))
        target = ", ".join(f"{words} {bound:g}" for words, bound in bounds if math.isfinite(bound))
        verdict = ("met" if self.met else "**missed**") if target and judged else ""
        number = f"{self.value:,.0f}" if abs(self.value) >= 1000 else f"{self.value:.3g}"
        return f"| {self.name} | {f'{number} {self.unit}'.strip()} | {target} | {verdict} |"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    """Return the median time of `work`, after one call that warms it up."""
    work()
    return statistics.median(seconds(work) for _ in range(repeats))


@contextmanager
def one_core() -> Iterator[None]:
    """Pin this thread, and any that it starts, to one core, where the system allows."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@contextmanager
def no_output() -> Iterator[None]:
    """Keep what compiled code prints, such as HiGHS's banner, out of the tables."""
    kept = os.dup(1)
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def watched_run(command: list[str], results: Path) -> tuple[float, float]:
    """Return the seconds of a `netbess run`, and the most megabytes that any of its processes took."""
    start, peak_mb = time.perf_counter(), 0.0
    with tempfile.TemporaryFile("w+") as said:
        running = psutil.Popen([*command, "--output", str(results)], stdout=said, stderr=said)
        while running.poll() is None:
            with suppress(psutil.Error, OSError):
                peak_mb = max(peak_mb, *map(peak_memory_mb, [running, *running.children(recursive=True)]))
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                running.wait(0.5)
        whole_s = time.perf_counter() - start
        if not (results / "candidates.csv").exists():
            said.seek(0)
            raise RuntimeError(said.read())
    return whole_s, peak_mb


def peak_memory_mb(process: psutil.Process) -> float:
    """Return Linux's high-water mark of resident memory, or elsewhere the present figure."""
    status = Path(f"/proc/{process.pid}/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return (1024 * int(peak[1]) if peak else process.memory_info().rss) / 1e6
