"""What a search of the relaxation is asked, and what it answers."""

from dataclasses import dataclass
from typing import NamedTuple

from netbess.arrays import Floats


class Query(NamedTuple):
    """Find the best x within the bounds, to within the gap, if it is below the cutoff."""

    lower: Floats
    upper: Floats
    cutoff: float
    gap: float
    deadline: float


@dataclass(frozen=True, eq=False)
class Proposal:
    """The best x below the cutoff, if there is one, and a bound on every x."""

    x: Floats | None
    bound: float
    complete: bool = True  # False if time ran out
    curtailed: bool = False  # a limit must break, and the nodes that were searched were capped
    best: bool = True  # False if the search paused with nodes left that may hold a better x
