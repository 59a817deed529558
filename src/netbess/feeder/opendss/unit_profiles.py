"""A script's units over a study's steps: the profiles that OpenDSS records, and their answer to voltage."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from netbess.arrays import Complexes, Floats
from netbess.errors import InputError
from netbess.feeder.inverters import HOLDING_PU, Characteristics, Inverters
from netbess.feeder.load_curves import UnitCurves
from netbess.feeder.model import Injections
from netbess.feeder.opendss.child import in_child
from netbess.feeder.opendss.circuit import Element, Master
from netbess.feeder.opendss.dispatchers import curves_of, faults_of
from netbess.feeder.opendss.profiles import CONSTANT, Run
from netbess.feeder.opendss.units import TIMED, Unit

Knots = tuple[tuple[float, ...], tuple[float, ...]]

_TRACE = 1e-5  # of its kVA. With that limit on its kvar, a unit shows when it may give any, and loses no kW
_UNRATED_KVA = 1e7
_FLAT: dict[int, Knots] = {0: ((1.0,), (0.0,)), 1: ((1.0,), (1.0,))}
_BY_RATING = ("Pmpp", "kvar", "kvarMax", "kvarMaxAbs")
_ANYWHERE = ("Name", "Bus1", "Phases", "kV", "Conn", "kVA", "Like", "currents")


def over_time(
    master: Master, units: list[Unit], dispatchers: list[Element], acting: bool, run: Run, first_column: int
) -> tuple[Injections, list[Floats]]:
    """Return the units under their controls, and their profiles from column `first_column` on."""
    _refuse(master, units, dispatchers if acting else [], run.step_h)
    controlled = {unit for unit in units if unit.holds_voltage or (acting and unit.inv_control)}
    kept = [
        each
        for each in dispatchers
        if each.kind == "storagecontroller" or (acting and not any(curves_of(each)))
    ]
    recorded = _record(master, [u for u in units if u.element.kind in TIMED], controlled, kept, acting, run)
    table, rows, answering = _Table(first_column), list[_Row](), list[tuple[Unit, list[tuple[int, float]]]]()
    for unit in units:
        if unit not in recorded:
            rows += [_Row(unit, at, CONSTANT, side.saved_kva) for at, side in enumerate(unit.sides)]
            continue
        kva, panel_kw = recorded[unit]
        if unit in controlled:
            given, kva = _given(unit, kva, panel_kw), kva.real.astype(complex)
            answering.append((unit, [table.column(each) for each in given]))
        for part, way in ((kva.real, 1), (kva.imag, 1j)):
            column, peak = table.column(part)
            if peak or unit in controlled or way == 1:
                each_kva = way * peak / len(unit.sides)
                rows += [_Row(unit, at, column, each_kva, way == 1j) for at in range(len(unit.sides))]
    sides = [row.unit.sides[row.side] for row in rows]
    ports, terms = np.array([side.port for side in sides]), np.array([_term(row) for row in rows]).T
    ones, rated_pu = np.ones(len(rows)), np.array([side.rated_pu for side in sides])
    balanced = np.flatnonzero([_is_balanced(row.unit.element) for row in rows]).reshape(-1, 3)
    by_term: list[Any] = [np.arange(len(rows)), ports, ones, ones, rated_pu, *terms, balanced]
    injections = Injections(
        node=ports,
        kva=np.array([row.kva for row in rows], complex),
        profile=np.array([row.column for row in rows]),
        bus=np.array([side.bus for side in sides]),
        curves=UnitCurves(*by_term),
        inverters=_inverters(answering, rows) if answering else None,
    )
    return injections, table.columns


@dataclass(frozen=True)
class _Row:
    """The kW or the kvar of one phase of a unit."""

    unit: Unit
    side: int
    column: int
    kva: complex
    reactive: bool = False


class _Table:
    """Profiles, each as a multiple of its peak, so that units that differ only in size share one."""

    def __init__(self, first: int) -> None:
        self.columns: list[Floats] = []
        self._first, self._numbers = first, dict[bytes, int]()

    def column(self, values: Floats) -> tuple[int, float]:
        """Return the column of these values, and what it is a multiple of."""
        peak = float(values[np.abs(values).argmax()])
        if (values == peak).all():
            return CONSTANT, peak
        number = self._numbers.setdefault(((values / peak).round(9) + 0.0).tobytes(), len(self.columns))
        if number == len(self.columns):
            self.columns.append(values / peak)
        return self._first + number, peak


def _refuse(master: Master, units: list[Unit], dispatchers: list[Element], step_h: float) -> None:
    problems = []
    for control in dispatchers:
        own = [unit for unit in units if control in unit.controls]
        faults = list(faults_of(control, [unit.element for unit in own], step_h))
        faults += [fault for unit in own if control.kind == "invcontrol" for fault in _faults(unit, control)]
        if faults:
            cure = 'disable it, or set controls = "frozen" to hold it as at the saved load'
            problems.append(f"{control.name}: netbess can't follow {faults[0]}; {cure}")
    for element in (unit.element for unit in units):
        if element.kind not in TIMED and element.values["shapes"]:
            problems.append(f"{element.name}: netbess holds it as at the saved load; take its shape off it")
        if element.values.get("ControlMode") == "GFM":
            problems.append(f"{element.name}: netbess has no model of a grid-forming inverter; disable it")
        if element.kind == "storage" and element.values["Model"] == 2:
            problems.append(f"{element.name}: its charge would depend on its voltage; give it model=1")
    if problems:
        raise InputError(*(f"{master.path.name}: {problem}" for problem in problems))


def _faults(unit: Unit, control: Element) -> Iterator[str]:
    if sum(each.kind == "invcontrol" for each in unit.controls) > 1:
        yield f"two InvControls on {unit.element.name} (CombiMode=VV_VW joins volt-var and volt-watt)"
    if control is unit.inv_control and not unit.sensed:
        yield f"a voltage that isn't there, which MonBus or MonVoltageCalc names for {unit.element.name}"


def _record(
    master: Master, units: list[Unit], controlled: set[Unit], kept: list[Element], acting: bool, run: Run
) -> dict[Unit, tuple[Complexes, Floats | None]]:
    """Return each unit's kVA, and its panel's kW where that is needed. One PV system stands for its like."""
    firsts: dict[Hashable, Unit] = {}
    like = {unit: firsts.setdefault(_likeness(unit, controlled), unit) for unit in units}
    edits = {unit.element.name: _edit(unit, unit in controlled) for unit in firsts.values()}
    panels = [
        unit.element.name for unit in firsts.values() if unit in controlled and _base(unit) == "pavailablepu"
    ]
    names = [control.name for control in kept]
    kva, panel_kw = in_child(
        master.path.name, "recording.record_units", master, run, edits, names, panels, acting
    )
    found = {}
    for unit, first in like.items():
        name, size = first.element.name, _size_kva(unit) / _size_kva(first)
        found[unit] = size * kva[name], size * panel_kw[name] if name in panel_kw else None
    return found


def _likeness(unit: Unit, controlled: set[Unit]) -> Hashable:
    """Return what PV systems have in common that differ only in their size and their place."""
    values = unit.element.values
    if unit.element.kind != "pvsystem" or (unit.controls and unit not in controlled):
        return unit
    shares = {key: round(values[key] / _size_kva(unit), 12) for key in _BY_RATING}
    own = [value for key, value in (values | shares).items() if key not in _ANYWHERE]
    return repr(own), curves_of(unit.inv_control), _base(unit)


def _size_kva(unit: Unit) -> float:
    return float(unit.element.values["kVA"] or 1.0)


def _base(unit: Unit) -> str:
    """Return what 1 is on a unit's curve of watts, if it has one."""
    control = unit.inv_control
    return str(control.values["VoltWattYAxis"]).lower() if control and curves_of(control)[1] else ""


def _edit(unit: Unit, controlled: bool) -> str:
    """Return what makes a unit show the power that it is set to, at any voltage."""
    values, kvar = unit.element.values, _TRACE * _size_kva(unit)
    if unit.holds_voltage:
        return f"model=4 kvar={kvar!r}"
    if unit.element.kind == "generator":
        return {2: "model=1", 5: "model=4"}.get(values["Model"], "")
    traced = f"kvarmax={kvar!r} kvarmaxabs={kvar!r} kvar={2 * kvar!r} wattpriority=no pfpriority=no"
    return f"model=1 limitcurrent=no {traced * controlled}"


def _given(unit: Unit, kva: Complexes, panel_kw: Floats | None) -> list[Floats]:
    """Return the three profiles that `Inverters` takes."""
    values, kw = unit.element.values, kva.real
    allowed = (kva.imag / (_TRACE * _size_kva(unit))).round(5).clip(0, 1)
    if not (base := _base(unit)):
        return [kw, kw, allowed]
    if (per_kw := _kvar_per_kw(unit)) and values["PFPriority"]:
        most_kvar = values["kvarMax" if per_kw > 0 else "kvarMaxAbs"]
        kw = kw.clip(max=min(most_kvar / abs(per_kw), values["kVA"] * abs(values["PF"])))
    shares = {
        "pmpppu": 1,
        "pctpmpppu": values["pctPmpp"] / 100,
        "kvaratingpu": values["kVA"] / values["Pmpp"],
    }
    base_kw = shares[base] * values["Pmpp"] if panel_kw is None else panel_kw
    return [kw, base_kw * (kw > 0), allowed]


def _kvar_per_kw(unit: Unit) -> float:
    """Return what a PV system's own power factor asks for, where its control leaves that alone."""
    values = unit.element.values
    if curves_of(unit.inv_control) != (False, True) or values["kvar"]:
        return 0.0
    return math.copysign(math.sqrt(1 / values["PF"] ** 2 - 1), values["PF"])


def _is_balanced(unit: Element) -> bool:
    values = unit.values
    return bool(
        values.get("Balanced") and unit.phases == 3 and (unit.kind != "generator" or values["Model"] == 7)
    )


def _term(row: _Row) -> tuple[float, ...]:
    """Return the curve of `Curves` by which a row's power follows its voltage."""
    element = row.unit.element
    values, model = element.values, element.values.get("Model")
    if element.kind not in TIMED or row.unit.holds_voltage:
        return 0, np.inf, 0, 0, 0, 0, 0, 0
    highest, lowest = values["VMaxpu"] or np.inf, values["VMinpu"]
    third = 1 / 3 if values["Conn"] == "delta" and element.phases == 1 else 1  # as in OpenDSS
    generator = element.kind == "generator"
    if model == 2 or (generator and model == 5 and row.reactive):
        return 2, 0, 0, 0, third, 0, 0, 0
    if generator and model == 4 and row.reactive:
        return 0, highest, lowest, 0, third, 0, third, 0
    if model == 7 if generator else values["LimitCurrent"] and element.kind == "pvsystem":
        lowest /= 1 if generator else np.sqrt(third)
        return 0, np.inf, lowest, 0, 0, (-1 if generator and row.reactive else 1) / (lowest or 1), 0, 0
    return 0, highest, lowest, 0, third / highest**2, 0, third / (lowest or 1) ** 2, 0


def _inverters(answering: list[tuple[Unit, list[tuple[int, float]]]], rows: list[_Row]) -> Inverters:
    units = [unit for unit, _ in answering]
    number = {unit: at for at, unit in enumerate(units)}
    own = [(at, row) for at, row in enumerate(rows) if row.unit in number]
    width = max(len(unit.sensed) for unit in units)
    sensed = np.array([unit.sensed + [(unit.sensed[0][0], 0)] * (width - len(unit.sensed)) for unit in units])
    given, answers = np.array([each for _, each in answering]), [_answer(unit) for unit in units]

    def gathered(name: str) -> np.ndarray:
        return np.array([getattr(each, name) for each in answers]).T

    return Inverters(
        rows=np.array([at for at, _ in own]),
        owner=np.array([number[row.unit] for _, row in own]),
        share=np.array([(1j if row.reactive else 1 + 0j) / len(row.unit.sides) for _, row in own]),
        columns=given[:, :, 0].T.astype(np.intp),
        peaks=given[:, :, 1].T,
        sensed=sensed[:, :, 0].astype(np.intp),
        scale=sensed[:, :, 1],
        watts=_characteristics([each.watts for each in answers]),
        vars=_characteristics([each.vars for each in answers]),
        **{name: gathered(name) for name in vars(answers[0]) if name not in ("watts", "vars")},
    )


@dataclass(frozen=True)
class _Answer:
    """One unit's part of `Inverters`."""

    vars: Knots
    most_kvar: tuple[float, float]
    watts: Knots = _FLAT[1]
    kva: float = _UNRATED_KVA
    target_pu: float = np.nan
    extreme: float = 0.0
    of_room: bool = False
    kvar: float = 0.0
    kvar_per_kw: float = 0.0
    watts_first: bool = False


def _answer(unit: Unit) -> _Answer:
    values, control = unit.element.values, unit.inv_control
    if control is None:
        ends_kvar, target_pu = (values["Maxkvar"], values["Minkvar"]), values["Vpu"]
        most_kvar = max(map(abs, ends_kvar)) or 1.0
        xs = -1.0, target_pu - HOLDING_PU, target_pu + HOLDING_PU, 3.0
        ys = tuple(np.repeat(ends_kvar, 2) / most_kvar)
        return _Answer((xs, ys), (most_kvar, most_kvar), target_pu=target_pu)
    sets_kvar, sets_kw = curves_of(control)
    return _Answer(
        vars=control.values["VVC_Curve1"] if sets_kvar else _FLAT[0],
        most_kvar=(values["kvarMaxAbs"], values["kvarMax"]),
        watts=control.values["VoltWatt_Curve"] if sets_kw else _FLAT[1],
        kva=values["kVA"],
        extreme={"max": 1.0, "min": -1.0}.get(control.values["MonVoltageCalc"].lower(), 0.0),
        of_room=control.values["RefReactivePower"].lower() == "varaval",
        kvar=0.0 if sets_kvar else values["kvar"],
        kvar_per_kw=_kvar_per_kw(unit),
        watts_first=values["WattPriority"],
    )


def _characteristics(by_unit: list[Knots]) -> Characteristics:
    """An XYCurve carries on past its ends in a straight line."""
    numbers = {knots: at for at, knots in enumerate(dict.fromkeys(by_unit))}
    knots = []
    for xs, ys in (map(np.array, each) for each in numbers):
        if len(xs) > 1:
            slopes = np.diff(ys) / np.where(np.diff(xs) > 0, np.diff(xs), np.inf)
            xs, ys = (
                np.r_[xs[0] - 2, xs, xs[-1] + 2],
                np.r_[ys[0] - 2 * slopes[0], ys, ys[-1] + 2 * slopes[-1]],
            )
        knots.append((xs, ys))
    return Characteristics(tuple(knots), np.array([numbers[each] for each in by_unit]))
