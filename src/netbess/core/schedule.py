"""What was decided in each step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netbess.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Schedule:
    """The decisions over one window. Positive power flows into the feeder."""

    generator_on: Bools  # (step, generator)
    generator_kw: Floats
    generator_kvar: Floats
    generator_reserve_kw: Floats
    renewable_kw: Floats  # (step, plant)
    renewable_kvar: Floats
    store_kw: Floats  # (step, store), in the order of `stores_of`
    store_kvar: Floats
    store_reserve_kw: Floats
    stored_kwh: Floats  # at the end of the step
    start_kwh: Floats  # (period, store)
    unserved_kw: Floats  # by step, at nominal voltage; every load is shed in the same proportion
    mode: NDArray[np.str_]  # the rule that a rule-based strategy followed in the step, else ""
    published: Mapping[str, Floats] = field(default_factory=dict)  # by step: see `Model.publish`

    def take(self, steps: Ints | slice, periods: slice) -> "Schedule":
        """Return the part in some steps, which make up some periods."""
        parts: dict[str, Any] = {name: getattr(self, name)[steps] for name in _ARRAYS}
        parts["start_kwh"] = self.start_kwh[periods]
        return Schedule(**parts, published={name: each[steps] for name, each in self.published.items()})

    @staticmethod
    def join(parts: Sequence["Schedule"]) -> "Schedule":
        """Return the schedule of the parts' windows laid end to end. What a part doesn't publish is 0."""
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in _ARRAYS
        }
        widths = {name: each.shape[1] for part in parts for name, each in part.published.items()}
        published = {
            name: np.concatenate([one.published.get(name, np.zeros((len(one.mode), width))) for one in parts])
            for name, width in widths.items()
        }
        return Schedule(**joined, published=published)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return every decision by name."""
        return {name: getattr(self, name) for name in _ARRAYS} | dict(self.published)


_ARRAYS = [each.name for each in fields(Schedule) if each.name != "published"]
