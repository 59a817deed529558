"""Keeps what was made for one window, for later windows of the same shape."""

import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Generic, Protocol, TypeVar

from netbess.core.window import Window
from netbess.dispatch.formulation.varying import Trait


class Shaped(Protocol):
    @property
    def traits(self) -> Sequence[Trait]:
        """What a window must have in common with the one that it was made for."""

    @property
    def size(self) -> int: ...


Item = TypeVar("Item", bound=Shaped)


class Shelf(Generic[Item]):
    """Beyond `room` in all, what has gone unused for longest is dropped. Threads may share a shelf."""

    def __init__(self, room: int) -> None:
        self._room, self._lock = room, threading.Lock()
        self._keys: dict[Item, Hashable] = {}  # the last used is last

    def get(self, key: Hashable, window: Window, make: Callable[[], Item]) -> Item:
        """Return the item of this key whose traits the window has, which is made if there is none."""
        item = self._find(key, window) or make()
        if item.size <= self._room:
            with self._lock:
                new = self._keys.pop(item, None) is None
                self._keys[item] = key
                while new and sum(each.size for each in self._keys) > self._room:
                    del self._keys[next(iter(self._keys))]
        return item

    def _find(self, key: Hashable, window: Window) -> Item | None:
        """Items of one key read the same traits until an answer differs.

        So each is worked out once, and only for a window that has the earlier ones, on which it may rely.
        """
        with self._lock:
            alike = [item for item, own in self._keys.items() if own == key]
        depth = 0
        while alike and depth < len(alike[0].traits):
            value = alike[0].traits[depth].value_in(window)
            alike = [item for item in alike if item.traits[depth].value == value]
            depth += 1
        return alike[0] if alike else None
