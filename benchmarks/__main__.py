"""Measure netbess against its speed targets, and print Markdown. Run it on an otherwise idle machine."""

import argparse
import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

import psutil
from loky import cpu_count

from benchmarks import commands, flows, phases, series, sweeps, years
from benchmarks.measure import HEADER, Figure

SECTIONS = {
    "script": sweeps.against_the_usual_script,
    "hard": commands.hard_studies,
    "harder": commands.harder_studies,
    "extras": commands.extras,
    "days": commands.longer_series,
    "workers": sweeps.two_workers,
    "flow": flows.load_flows,
    "scaling": sweeps.larger_feeders,
    "screening": sweeps.screening,
    "phases": phases.three_phases,
    "year": years.utility_years,
    "series": series.reading,
    "help": sweeps.start_up,
}
PACKAGES = ("netbess", "highspy", "numba", "numpy", "pandapower", "pypsa", "power-grid-model")


def describe_machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return (
        f"{model[1] if model else platform.processor() or platform.machine()}, {cpu_count()} usable cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}, "
        f"load average {os.getloadavg()[0]:.1f}.\n"
        f"Python {platform.python_version()}, {', '.join(f'{name} {version(name)}' for name in PACKAGES)}."
    )


def main() -> int:
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)} (default: all)"
    )
    parser.add_argument("--quick", action="store_true", help="try each section on a few candidates")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(sorted(unknown))}; choose from {', '.join(SECTIONS)}")

    print(describe_machine())
    if arguments.quick:
        print("\nQuick mode: start-up outweighs so few candidates, so the targets are shown but not judged.")
    figures: list[Figure] = []
    for name in arguments.sections or SECTIONS:
        print(f"\n## {name}\n\n{SECTIONS[name].__doc__}\n\n{HEADER}", flush=True)
        for figure in SECTIONS[name](arguments.quick):
            print(figure.row(judged=not arguments.quick), flush=True)
            figures.append(figure)
    return 0 if arguments.quick or all(figure.met for figure in figures) else 1


if __name__ == "__main__":
    sys.exit(main())
