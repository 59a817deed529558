"""Takes OpenDSS through the steps of a run. For the child process."""

from netbess.feeder.opendss.engine import Engine
from netbess.feeder.opendss.profiles import Run
from netbess.feeder.opendss.syntax import quoted

_SUN = "netbess_sun"


def start(engine: Engine, run: Run, acting: bool) -> None:
    """Go over to the run's mode, with the run's sun on each PV system that has no shape in it."""
    if run.sun is not None:
        engine.do(f"new loadshape.{_SUN} npts=1 mult=[1]")
        for name, values in [(element.Name, engine.values()) for element in engine.each("pvsystem")]:
            if not (values["Daily"] or (run.yearly and values["Yearly"])):
                engine.do(f"edit {quoted(name)} daily={_SUN}")
    engine.do(f"set mode={run.chosen('daily', 'yearly')} number=1")
    engine.do(f"set controlmode={'static' if acting else 'off'}")
    engine.circuit.Solution.StepSize = round(3600 * run.step_h, 6)


def go_to(engine: Engine, run: Run, step: int, ended: bool = False) -> None:
    """Set the clock to a step's start, from which `Solve` moves it on, or else to its end."""
    solution, seconds = engine.circuit.Solution, round(3600 * (run.hours[step] - run.step_h * (not ended)), 6)
    solution.Hour, solution.Seconds = int(seconds // 3600), seconds % 3600
    if run.sun is not None:
        engine.circuit.LoadShapes.Name = _SUN
        engine.circuit.LoadShapes.Pmult = run.sun[[step]]
