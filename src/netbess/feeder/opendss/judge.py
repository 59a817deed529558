"""The load flow by OpenDSS itself, with its own controls acting, which judges ours. For the child process."""

from dataclasses import dataclass

import numpy as np

from netbess.arrays import Complexes
from netbess.feeder.opendss.compiling import compiled
from netbess.feeder.opendss.engine import Engine
from netbess.feeder.opendss.extract_controls import capacitor_steps, switch_capacitor
from netbess.feeder.opendss.extract_units import UNITS
from netbess.feeder.opendss.remarks import DISPATCHERS, PROTECTION
from netbess.feeder.opendss.request import Answer, Request
from netbess.feeder.opendss.syntax import quoted

_ANY_VOLTAGE = "vminpu=0.01 vlowpu=0.001 vmaxpu=100"


def flow_steps(request: Request) -> Answer:
    engine = compiled(request.master)[0]
    circuit = engine.circuit
    saved = _Saved.of(engine, request)
    _prepare(engine, request)
    order = {name.lower(): at for at, name in enumerate(circuit.YNodeOrder)}
    nodes = np.array([order[name] for name in request.node_names])
    count, loads = len(request.clock_h), [name.partition(".")[2] for name in request.load_names]
    outlets = [f"netbess_{number}" for number in range(len(request.outlets))]
    answer = Answer(
        np.full(count, np.nan), *np.full((2, count), complex(np.nan)), *np.full((2, count), np.nan)
    )
    for step in range(count):
        if request.restarts[step] and step:
            saved.restore(engine)
        _draw(engine, loads, request.load_kva[step])
        _draw(engine, outlets, -request.outlet_kva[step])
        circuit.Solution.dblHour = 24 * (step + 1) + request.clock_h[step]
        if engine.settle(moving=request.acting) is None:
            continue
        if request.called_kva is not None:
            _draw(engine, outlets, -request.called_kva[step])
            if engine.settle(moving=False) is None:
                continue
        vm_pu = np.abs(request.meters @ np.array(circuit.YNodeVarray).view(complex)[nodes])
        answer.min_vm_pu[step], answer.max_vm_pu[step] = vm_pu.min(), vm_pu.max()
        answer.loss_kw[step] = circuit.Losses[0] / 1000
        answer.grid_kva[step] = -sum(_kva(source) for source in engine.each("vsource"))
        answer.load_kva[step] = sum(_kva(engine.element(name)) for name in request.load_names)
    return answer


def _draw(engine: Engine, names: list[str], drawn_kva: Complexes) -> None:
    loads = engine.circuit.Loads
    for name, kva in zip(names, drawn_kva.tolist(), strict=True):
        loads.Name = name
        loads.kW, loads.kvar = kva.real, kva.imag


def _kva(element: object) -> complex:
    return complex(np.array(element.Powers).view(complex).sum())  # type: ignore[attr-defined]


def _prepare(engine: Engine, request: Request) -> None:
    """Leave the loads to be set step by step, and put a load of constant power at each port that injects."""
    for kind in (*PROTECTION, *DISPATCHERS, *UNITS):
        for name in [element.Name for element in engine.each(kind)]:
            engine.do(f"disable {quoted(name)}")
    for name in request.held_controls:
        engine.do(f"disable {quoted(name)}")
    for command in ("set loadmult=1", "set year=0", *request.changes):
        engine.do(command)
    for name, (kv, shares) in request.shares.items():
        engine.do(f"edit {quoted(name)} kv={kv} model=8 zipv=[{' '.join(map(str, shares))} 0] {_ANY_VOLTAGE}")
    for number, (bus, kv) in enumerate(request.outlets):
        engine.do(
            f"new load.netbess_{number} phases=1 bus1={quoted(bus)} kv={kv} kw=0.001 kvar=0 {_ANY_VOLTAGE}"
        )
    engine.settle(moving=False)


@dataclass(frozen=True)
class _Saved:
    """Where the controls settle at the saved load."""

    taps: dict[str, list[float]]
    steps: dict[str, int]

    @staticmethod
    def of(engine: Engine, request: Request) -> "_Saved":
        taps, steps = {}, {}
        for name in request.moved:
            if name.startswith("capacitor."):
                steps[name] = capacitor_steps(engine, name)
            else:
                engine.element(name)
                taps[name] = engine.values()["Taps"]
        return _Saved(taps, steps)

    def restore(self, engine: Engine) -> None:
        for name, taps in self.taps.items():
            engine.do(f"edit {quoted(name)} taps=[{' '.join(map(str, taps))}]")
        for name, steps in self.steps.items():
            switch_capacitor(engine, name, steps)
