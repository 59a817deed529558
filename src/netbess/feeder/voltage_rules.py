"""How pandapower's controllers decide. A controller's level serves as its delay."""

from dataclasses import dataclass

import numpy as np

from netbess.arrays import Floats
from netbess.feeder.controls import Reading, moved_within


@dataclass(frozen=True)
class Band:
    """Steps while a node's voltage is outside a band: a discrete tap changer, or a switched shunt."""

    node: int
    lowest_pu: float
    highest_pu: float
    raising: float  # the move that raises the voltage
    ends: tuple[float, float]
    level: float

    def wanted(self, reading: Reading, own: int) -> tuple[Floats, float]:
        vm_pu = np.abs(reading.voltage[:, self.node])
        move = self.raising * (1.0 * (vm_pu < self.lowest_pu) - (vm_pu > self.highest_pu))
        return moved_within(reading.positions[:, own], move, self.ends), self.level


@dataclass(frozen=True)
class SetPoint:
    """Moves a tap by any fraction of a step, until a node's voltage is near its set point."""

    node: int
    vm_pu: float
    tolerance: float
    steps_per_pu: float  # signed
    ends: tuple[float, float]
    level: float

    def wanted(self, reading: Reading, own: int) -> tuple[Floats, float]:
        vm_pu = np.abs(reading.voltage[:, self.node])
        move = (self.vm_pu - vm_pu) * self.steps_per_pu * (np.abs(1 - self.vm_pu / vm_pu) >= self.tolerance)
        return moved_within(reading.positions[:, own], move, self.ends), self.level
