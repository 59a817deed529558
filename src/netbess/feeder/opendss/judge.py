"""OpenDSS's own daily or yearly run of a script, which judges netbess's load flow. For the child process.

It is told what the study adds, and nothing of how netbess read the script's loads, shapes, units or controls.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from dss import DSSException

from netbess.feeder.opendss.clock import go_to, start
from netbess.feeder.opendss.compiling import compiled
from netbess.feeder.opendss.engine import Engine
from netbess.feeder.opendss.extract_controls import capacitor_steps, switch_capacitor
from netbess.feeder.opendss.judge_loads import Outlets, StudyLoads
from netbess.feeder.opendss.profiles import Run
from netbess.feeder.opendss.remarks import PROTECTION
from netbess.feeder.opendss.request import Answer, Request
from netbess.feeder.opendss.syntax import quoted

Positions = dict[str, int | list[float]]  # by capacitor its steps, and by transformer its taps

_RESET = ("capcontrol", "regcontrol", *PROTECTION)
_MEMORY_H = {"storage": np.inf, "pvsystem": 24}  # of its charge, and of whether its inverter is on
_ON_THE_CURVE = "varchangetolerance=2e-5 activepchangetolerance=2e-5 voltagechangetolerance=5e-7"
_LOOSER = 10  # than the tolerance that the saved load was solved to, which rounding may only just have met


def flow_steps(request: Request) -> Answer:
    """Each period starts from the script, compiled afresh and settled at its saved load."""
    count = len(request.places)
    answer = Answer(
        np.full(count, np.nan), *np.full((2, count), complex(np.nan)), *np.full((2, count), np.nan)
    )
    for steps in request.periods:
        held = _run(request, steps, answer)
        if request.called_kva is not None:
            _run(replace(request, outlet_kva=request.called_kva), steps, answer, held)
    return answer


def _run(
    request: Request, steps: range, answer: Answer, held: list[Positions] | None = None
) -> list[Positions]:
    """Fill in the answer for these steps, and return the positions in each. They move, unless `held`."""
    engine = compiled(request.master)[0]
    circuit, positions = engine.circuit, []
    loads, outlets = StudyLoads(engine, request), Outlets(engine, request.outlets)
    for command in request.changes:
        engine.do(command)
    controls = [element.Name for kind in _RESET for element in engine.each(kind)]
    for name in controls:  # a new mode would put them back to how the script wrote them
        engine.do(f"disable {quoted(name)}")
    _start_time(engine, request, int(request.places[steps[0]]))
    for name in controls if held is None else ():
        engine.do(f"enable {quoted(name)}")
    order = {name.lower(): at for at, name in enumerate(circuit.YNodeOrder)}
    nodes = np.array([order[name] for name in request.node_names])
    for step in steps:
        loads.scale(step)
        outlets.inject(request.outlet_kva[step])
        if held:
            _move_to(engine, held[step - steps.start])
        _step(engine, request.run, int(request.places[step]))
        vm_pu = np.abs(request.meters @ np.array(circuit.YNodeVarray).view(complex)[nodes])
        answer.min_vm_pu[step], answer.max_vm_pu[step] = vm_pu.min(), vm_pu.max()
        answer.loss_kw[step] = circuit.Losses[0] / 1000
        answer.grid_kva[step] = -sum(map(_kva, engine.each("vsource")))
        answer.load_kva[step] = sum(_kva(engine.element(name)) for name in loads.names)
        positions.append({name: _position(engine, name) for name in request.moved})
    engine.do("clear")
    return positions


def _position(engine: Engine, name: str) -> int | list[float]:
    engine.element(name)
    return capacitor_steps(engine, name) if name.startswith("capacitor.") else engine.values()["Taps"]


def _move_to(engine: Engine, positions: Positions) -> None:
    for name, position in positions.items():
        if isinstance(position, int):
            switch_capacitor(engine, name, position)
        else:
            engine.do(f"edit {quoted(name)} taps=[{' '.join(map(str, position))}]")


def _start_time(engine: Engine, request: Request, first: int) -> None:
    """Go over to the run's mode, and run the script's units up to step `first`."""
    solution, run = engine.circuit.Solution, request.run
    engine.settle(moving=False)
    _tighten_inverters(engine, request.acting)
    start(engine, run, request.acting)
    solution.Tolerance *= _LOOSER
    memory_h = max((hours for kind, hours in _MEMORY_H.items() if list(engine.each(kind))), default=0)
    earliest = int(max(first - memory_h / run.step_h, 0))
    if any(engine.values()["Model"] == 3 for _ in engine.each("generator")):
        # Starting such a generator in a new mode leaves OpenDSS's matrix at odds with its elements.
        go_to(engine, run, earliest, ended=True)
        solution.SolveNoControl()
        engine.rebuild()
    for place in range(earliest, first):
        _step(engine, run, place)


def _tighten_inverters(engine: Engine, acting: bool) -> None:
    """Have each InvControl go all the way to its curves, as the load flow does to its solution."""
    for name in [element.Name for element in engine.each("invcontrol")]:
        engine.do(f"edit {quoted(name)} {_ON_THE_CURVE if acting else 'enabled=no'}")


def _step(engine: Engine, run: Run, place: int) -> None:
    """OpenDSS moves its clock on, solves, and updates its stores. Hunting controls stay as it left them."""
    go_to(engine, run, place)
    try:
        engine.circuit.Solution.Solve()
    except DSSException:
        engine.resume()
        engine.circuit.Solution.SolveNoControl()


def _kva(element: Any) -> complex:
    return complex(np.array(element.Powers).view(complex).sum())
