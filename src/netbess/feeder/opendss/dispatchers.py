"""The controls of a circuit's units: what each does over time, and which of them netbess can't follow."""

import math
from collections.abc import Iterator

from netbess.feeder.opendss.circuit import Element

_BY_VOLTAGE = {"voltvar": (True, False), "voltwatt": (False, True), "vv_vw": (True, True)}
_BY_POWER = ("wattpf", "wattvar")
_BY_CLOCK = ("loadshape", "time", "schedule")  # modes of a StorageController
_FORGOTTEN = 1e-4  # of the step before, by a filter


def mode_of(control: Element) -> str:
    return str(control.values["CombiMode"] or control.values["Mode"]).lower()


def curves_of(control: Element | None) -> tuple[bool, bool]:
    """Return whether an InvControl sets kvar by the voltage, and whether kW."""
    mode = mode_of(control) if control and control.kind == "invcontrol" else ""
    return _BY_VOLTAGE.get(mode, (False, False))


def units_under(control: Element) -> list[str]:
    if control.kind == "storagecontroller":
        return [f"storage.{name.lower()}" for name in control.values["ElementList"]]
    acts = control.kind == "invcontrol" and mode_of(control)
    return [name.lower() for name in control.values["DERList"]] if acts else []


def faults_of(control: Element, units: list[Element], step_h: float) -> Iterator[str]:
    """Yield what keeps netbess from following a control of these units."""
    values = control.values
    if control.kind == "storagecontroller":
        for key in ("ModeDischarge", "ModeCharge"):
            if values[key].lower() not in _BY_CLOCK:
                yield f"{key}={values[key]}, which answers to the power that a new battery changes"
    elif control.kind != "invcontrol":
        yield "this kind of control"
    elif values["CombiMode"] and values["Mode"]:
        yield "both a Mode and a CombiMode"
    elif any(curves_of(control)):
        yield from _memory(control, step_h)
        yield from _sensing(control)
        for unit in units:
            yield from _unit_faults(control, unit)
    elif mode_of(control) not in ("", *_BY_POWER):
        yield f"the mode {values['CombiMode'] or values['Mode']}"


def _memory(control: Element, step_h: float) -> Iterator[str]:
    values = control.values
    if values["Hysteresis_Offset"] and curves_of(control)[0]:
        yield "a Hysteresis_Offset"
    if values["Voltage_CurveX_Ref"].lower() != "rated":
        yield f"Voltage_CurveX_Ref={values['Voltage_CurveX_Ref']}"
    rate = values["RateOfChangeMode"].lower()
    if (rate == "lpf" and math.exp(-3600 * step_h / values["LPFTau"]) > _FORGOTTEN) or (
        rate == "risefall" and 3600 * step_h * values["RiseFallLimit"] < 2
    ):
        yield f"RateOfChangeMode={values['RateOfChangeMode']}, slow enough to outlast a step"


def _sensing(control: Element) -> Iterator[str]:
    values = control.values
    for key, needed in zip(("VVC_Curve1", "VoltWatt_Curve"), curves_of(control), strict=True):
        if needed and not (values[key] and list(values[key][0]) == sorted(values[key][0])):
            yield f"a {key} whose voltages are missing or don't rise"
    if values["MonBus"] and values["MonVoltageCalc"].isdigit():
        yield "a MonBus beside a numbered MonVoltageCalc"


def _unit_faults(control: Element, unit: Element) -> Iterator[str]:
    values, (sets_kvar, sets_kw) = unit.values, curves_of(control)
    if unit.kind == "storage":
        most_kva = math.hypot(values["kWRated"], max(values["kvarMax"], values["kvarMaxAbs"]))
        by_limit = control.values["RefReactivePower"].lower() == "varmax" and not values["WattPriority"]
        if sets_kw or (by_limit and most_kva > values["kVA"] * (1 + 1e-9)):
            yield f"a voltage that may cut the kW of {unit.name}, and so change its charge"
    elif not sets_kvar and values["PFPriority"] and values["kvar"]:
        yield f"PFPriority beside a fixed kvar, on {unit.name}"
