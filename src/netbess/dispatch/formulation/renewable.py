"""A PV plant or a wind turbine."""

from dataclasses import dataclass

from netbess.arrays import Floats
from netbess.core.window import Window
from netbess.dispatch.formulation.model import Device, Model, Variables
from netbess.schema.settings import Pv, Wind


@dataclass(frozen=True, kw_only=True)
class RenewableDevice(Device):
    kw: Variables
    kvar: Variables | None


def add_renewable(model: Model, index: int, plant: Pv | Wind) -> RenewableDevice:
    model = model.part(f"renewable{index}", f'plant "{plant.name}"')

    def available_kw(window: Window) -> Floats:
        return window.steps.available_kw[:, index]

    kw = model.add("kw", 0 if plant.curtailable else available_kw, available_kw)
    model.inject(kw, plant.bus)
    kvar = model.add_kvar(plant.bus, kw, available_kw, plant.min_power_factor)
    model.pay(kw, lambda w: plant.cost_per_kwh * w.hours)
    return RenewableDevice(kw=kw, kvar=kvar, most_kw=available_kw)
