"""What a solver answers."""

from collections.abc import Sequence
from dataclasses import dataclass

from netbess.arrays import Floats


@dataclass(frozen=True, eq=False)
class Solution:
    x: Floats
    objective: float
    bound: float
    unproven: str = ""  # why the search ended before the gap was closed
    positions: Floats | None = None  # (step, control): where taps and capacitors that move settle under it
    rivals: Sequence[Floats] = ()  # the other schedules whose tangents the proof rests on
