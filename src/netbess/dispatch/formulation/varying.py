"""What a model takes from its window. It is stated as a function, so that one model serves many windows.

A *number* may differ among those windows. The *shape* may not: it is all that decides which variables and
rows there are.
"""

import pickle
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from netbess.arrays import Bools, Floats
from netbess.core.window import Window

T = TypeVar("T")

# One number or several, which are constants or a function of the window.
Numbers = Floats | float | Callable[[Window], Floats | Bools | float]


def value_in(window: Window, numbers: Numbers) -> Any:
    return numbers(window) if callable(numbers) else numbers


class Trait(NamedTuple):
    """One thing that a model was shaped by."""

    of: Callable[[Window], Any]
    value: bytes  # a copy that can be compared exactly, whatever its type

    def value_in(self, window: Window) -> bytes:
        return pickle.dumps(self.of(window))


class Shape:
    """Holds the window while a model is built, and records all that is read from it."""

    def __init__(self, window: Window) -> None:
        self._window: Window | None = window
        self.traits: list[Trait] = []

    def read(self, trait: Callable[[Window], T]) -> T:
        self.require_open()
        assert self._window is not None
        value = trait(self._window)
        self.traits.append(Trait(trait, pickle.dumps(value)))
        return value

    def require_open(self) -> None:
        if self._window is None:
            raise RuntimeError("the model is built, and can take nothing more from a window")

    def close(self) -> None:
        self._window = None
