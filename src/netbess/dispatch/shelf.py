"""Keeps what was made for one window, for later windows of the same shape."""

import threading
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from netbess.core.window import Window
from netbess.dispatch.formulation.varying import Trait

Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class _Entry(Generic[Item]):
    key: Hashable
    traits: Sequence[Trait]
    item: Item
    size: int


class Shelf(Generic[Item]):
    """Beyond `room` in all, what has gone unused for longest is dropped. Threads may share a shelf."""

    def __init__(self, room: int) -> None:
        self._room, self._lock = room, threading.Lock()
        self._entries: list[_Entry[Item]] = []  # the last used is last

    def find(self, key: Hashable, window: Window) -> Item | None:
        """Return an item of this key, all of whose traits the window has.

        Builds of one key read the same traits until an answer differs. So each is worked out once, and
        only for a window that has all the earlier ones, which it may take for granted.
        """
        with self._lock:
            alike = [entry for entry in self._entries if entry.key == key]
        depth = 0
        while alike and depth < len(alike[0].traits):
            value = alike[0].traits[depth].value_in(window)
            alike = [entry for entry in alike if entry.traits[depth].value == value]
            depth += 1
        if not alike:
            return None
        with self._lock:
            self._entries.sort(key=lambda entry: entry is alike[0])
        return alike[0].item

    def put(self, key: Hashable, traits: Sequence[Trait], item: Item, size: int) -> None:
        if size > self._room:
            return
        with self._lock:
            self._entries.append(_Entry(key, traits, item, size))
            while sum(entry.size for entry in self._entries) > self._room:
                del self._entries[0]
