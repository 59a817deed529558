"""The multipliers over time that a circuit's loads and units follow, numbered as columns."""

from collections.abc import Hashable
from dataclasses import dataclass

from netbess.feeder.opendss.circuit import Shape

CONSTANT = -1


@dataclass(frozen=True, eq=False)
class Profile:
    """The multipliers that some loads or units may follow: a day's, a year's, or both."""

    shapes: tuple[Shape, ...]


class Profiles:
    """Numbers the profiles, so that loads and units that follow the same one share a column."""

    def __init__(self) -> None:
        self.found: list[Profile] = []
        self.columns: dict[Hashable, int] = {}

    def add(self, key: Hashable, shapes: list[Shape]) -> None:
        self.columns[key] = len(self.found)
        self.found.append(Profile(tuple(shapes)))
