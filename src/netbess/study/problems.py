"""Collects all that is wrong with a study, and all that was assumed, each under its table and key."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from netbess.errors import InputError

Place = tuple[str | int, ...]  # keys from the top of the study, and positions in arrays of tables


class Problems:
    """Errors and notes, gathered so that one run reports them all."""

    def __init__(self, origin: str, tables: Mapping[str, Any]) -> None:
        self._origin = origin
        self._tables = tables
        self._spoiled: set[Place] = set()
        self.errors: list[str] = []
        self.notes: list[str] = []
        self.assumed: list[str] = []

    def add(self, place: Place, message: str) -> None:
        self.spoil(place)
        self.errors.append(": ".join(filter(None, (self._origin, self.name(place), message))))

    def note(self, place: Place, message: str) -> None:
        self.notes.append(": ".join(filter(None, (self.name(place), message))))

    def assume(self, sentence: str) -> None:
        """Record a figure that netbess chose because the study is silent. The report opens with these."""
        self.assumed.append(f"{sentence}.")

    def spoil(self, place: Place) -> None:
        self._spoiled.add(place)

    def sound(self, *places: Place) -> bool:
        """Return whether nothing at or within these places is in error, so that checks may rest on them."""
        return not any(bad[: len(place)] == place for place in places for bad in self._spoiled)

    @contextmanager
    def at(self, place: Place) -> Iterator[None]:
        """Record an InputError under a place, and carry on after the block."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(place, problem)

    def raise_any(self) -> None:
        if self.errors:
            raise InputError(*dict.fromkeys(self.errors))

    def name(self, place: Place) -> str:
        """Return a place as a user knows it: `battery.life_years`, `generator "MT2": min_kw`."""
        text, joint = "", ""
        node: Any = self._tables
        for part in place:
            if isinstance(part, str):
                node = node.get(part) if isinstance(node, Mapping) else None
                text, joint = text + joint + part, "."
                continue
            node = node[part] if isinstance(node, list) and part < len(node) else None
            name = node.get("name") if isinstance(node, Mapping) else None
            named = isinstance(name, str) and name.isprintable()
            text, joint = text + (f' "{name}"' if named else f" no. {part + 1}"), ": "
        return text
