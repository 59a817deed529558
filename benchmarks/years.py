"""A utility feeder's year, in units of what OpenDSS takes for its own yearly run."""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dss import dss

import netbess
from benchmarks.measure import Figure, median_seconds, no_output, one_core, seconds, watched_run
from netbess.arrays import Floats
from netbess.core.site import Period, Site
from netbess.core.window import Window

_STUDY = """[network]
source = "{master}"
[grid]
price_per_kwh = {{ default = 0.05, periods = [{{ hours = [15, 20], value = 0.12 }}] }}
"""
_BATTERY = """[battery]
buses = ["28285", "63707", "8081", "74433", "8177"]
energy_kwh = [500, 1000, 2000, 4000]
c_rate = 0.25
"""
_ONE_SHAPE = '[[load_class]]\nname = "all"\nbuses = "all"\nprofile = {shape}\n'


def utility_years(quick: bool) -> Iterator[Figure]:
    """Ckt5 and the 8500-node feeder under `NETBESS_SAMPLES`, on one core. The latter follows Ckt5's load."""
    if not (samples := os.environ.get("NETBESS_SAMPLES")):
        return
    ckt5, large = (
        Path(samples, "opendss", master).resolve()
        for master in ("ckt5/Master_ckt5.dss", "8500-Node/Master-unbal.dss")
    )
    with tempfile.TemporaryDirectory() as scratch, one_core():
        path, text = Path(scratch, "study.toml"), _STUDY.format(master=ckt5.as_posix())
        path.write_text(text, "utf-8")
        site = netbess.load_study(path).site
        year_s, figures = _flow("Ckt5", site, ckt5, None, 48 if quick else len(site.steps), 20)
        yield from figures
        if quick:
            return
        for name, more, most in (("no battery", "", 1), ("five buses by four sizes", _BATTERY, 3)):
            path.write_text(text + more, "utf-8")
            command = [sys.executable, "-m", "netbess", "run", str(path), "--jobs", "1"]
            whole_s, peak_mb = watched_run(command, Path(scratch, name))
            yield Figure(f"Ckt5, {name}: the whole command", whole_s, "s")
            yield Figure(f"Ckt5, {name}: in OpenDSS years", whole_s / year_s, "x", at_most=most)
            yield Figure(f"Ckt5, {name}: peak memory", peak_mb, "MB", at_most=1000)
        shape = (site.steps.load_kw / site.steps.load_kw.max()).round(4)
        text = _STUDY.format(master=large.as_posix()) + _ONE_SHAPE.format(shape=shape.tolist())
        path.write_text(text, "utf-8")
        yield from _flow("8500-node", netbess.load_study(path).site, large, shape, len(shape), 5)[1]


def _flow(
    name: str, site: Site, master: Path, shape: Floats | None, hours: int, least: float
) -> tuple[float, list[Figure]]:
    """Return the seconds of OpenDSS's run, and the figures of the load flow alone."""
    window = Window(site, (Period(0, hours),))

    def loss_kwh() -> float:
        return sum(flow.series_loss_kw.sum() for _, flow in window.course(window.demand).parts())

    with no_output():
        year_s = seconds(_yearly(master, shape, hours).Solution.Solve)
        circuit, theirs_kwh = _yearly(master, shape, 1), 0.0
        for _ in range(hours):
            circuit.Solution.Solve()
            theirs_kwh += circuit.Losses[0] / 1000
    found: list[float] = []
    flow_s = median_seconds(lambda: found.append(loss_kwh()), 3 if shape is None else 1)
    return year_s, [
        Figure(f"{name}: an OpenDSS year", year_s, "s"),
        Figure(f"{name}: the load flow of that year, with its controls acting", flow_s, "s"),
        Figure(f"{name}: times as fast", year_s / flow_s, "x", at_least=least),
        Figure(f"{name}: difference in loss", 100 * abs(found[0] / theirs_kwh - 1), "%", at_most=0.1),
    ]


def _yearly(master: Path, shape: Floats | None, number: int) -> Any:
    """Return the circuit, ready for so many hours at a time, at OpenDSS's default tolerance."""
    engine = dss.NewContext()
    engine.AllowEditor = engine.AllowChangeDir = False
    commands = [f'redirect "{master}"', "set maxiterations=200 maxcontroliter=200", "solve"]
    if shape is not None:
        commands += [f"new loadshape.studied npts={len(shape)} interval=1 mult={shape.tolist()}"]
        commands += ["batchedit load..* yearly=studied status=variable"]
    for command in [*commands, f"set mode=yearly stepsize=1h number={number} controlmode=static"]:
        engine.Text.Command = command
    return engine.ActiveCircuit
