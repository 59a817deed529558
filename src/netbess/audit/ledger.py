"""Where the checks record what they find, and the tolerances that they share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from netbess.arrays import Floats, Ints
from netbess.core.breaches import Breach
from netbess.core.outcome import Violation

ENERGY_TOLERANCE_KWH = 0.5
VOLTAGE_TOLERANCE_PU = 1e-4
RATING_TOLERANCE = 1e-3
_POWER_TOLERANCE_KW = 0.05
_POWER_TOLERANCE_OF_RATING = 1e-6


def power_tolerance(rating_kw: Floats | float) -> Floats:
    """Return the kW or kvar by which a device of that rating may miss a limit."""
    return np.maximum(_POWER_TOLERANCE_KW, _POWER_TOLERANCE_OF_RATING * np.asarray(rating_kw))


def amount(value: Floats | float) -> str:
    """Return a quantity for a message, with decimals only where they matter."""
    return f"{float(value) + 0.0:,.{1 if abs(float(value)) >= 100 else 2}f}".rstrip("0").rstrip(".")


@dataclass
class _Entry:
    message: str = ""
    worst: float = -1.0
    relative: float = 0.0
    step: int = 0
    steps: dict[int, float] = field(default_factory=dict)  # the largest excess in each


class Ledger:
    """Collects breaches, and keeps the worst of each kind of limit."""

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}

    def check(
        self,
        limit: str,
        excess: Floats,
        tolerance: Floats | float,
        scale: Floats | float,
        describe: Callable[..., str],
        steps: Ints | None = None,
        bound: Floats | float = np.nan,
    ) -> None:
        """Record where the `excess` over a `bound` is above `tolerance`, relative to `scale`.

        The first axis of `excess` is the step, or else `steps` gives each row's. `describe` takes the index
        of the worst entry. NaN is passed over here, because `audit` reports it once, at its source.
        """
        broken = excess > tolerance
        if not broken.any():
            return
        relative = np.divide(excess, np.maximum(scale, tolerance), out=np.zeros(excess.shape), where=broken)
        entry = self._entries.setdefault(limit, _Entry())
        entry.relative += float(relative.sum())
        rows = np.unique(np.nonzero(broken)[0])
        largest = relative.reshape(len(relative), -1)[rows].max(axis=1)
        for step, share in zip(
            (rows if steps is None else steps[rows]).tolist(), largest.tolist(), strict=True
        ):
            entry.steps[step] = max(entry.steps.get(step, 0.0), share)
        worst = np.unravel_index(relative.argmax(), relative.shape)
        if relative[worst] > entry.worst:
            entry.worst, entry.message = float(relative[worst]), describe(*map(int, worst))
            entry.step = int(worst[0] if steps is None else steps[worst[0]])

    def breaches(self) -> tuple[Breach, ...]:
        """Return the worst of each place, if this ledger keeps that."""
        return ()

    def by_step(self, count: int) -> dict[str, Floats]:
        """Return each broken limit's largest relative excess in each of `count` steps."""
        found = {limit: np.zeros(count) for limit in self._entries}
        for limit, entry in self._entries.items():
            found[limit][list(entry.steps)] = list(entry.steps.values())
        return found

    def violations(self) -> tuple[Violation, ...]:
        """Return what is broken, the worst first."""
        found = (
            Violation(limit, entry.message, entry.relative, len(entry.steps), entry.worst, entry.step)
            for limit, entry in self._entries.items()
        )
        return tuple(sorted(found, key=lambda violation: -violation.relative))


@dataclass(eq=False)
class Bounds:
    """Checks the values of some places against limits, and words the breaches alike.

    Values are (step, place), or by step if there is one place. `words` has {} where the value goes.
    """

    ledger: Ledger
    places: Sequence[str]
    labels: NDArray[np.str_]  # by step of the window
    tolerance: Floats | float
    steps: Ints | None = None  # each row's step, unless the rows are the window's steps
    when: str = "at"
    least_scale: float = 1.0  # a breach of a limit of 0 has to be relative to something

    def at_most(self, limit: str, value: Floats, most: Floats | float, words: str, cause: str = "") -> None:
        self._check(limit, value, most, value - most, words, "above", cause)

    def at_least(self, limit: str, value: Floats, least: Floats | float, words: str) -> None:
        self._check(limit, value, least, least - value, words, "below", "")

    def _check(
        self,
        limit: str,
        value: Floats,
        bound: Floats | float,
        excess: Floats,
        words: str,
        side: str,
        cause: str,
    ) -> None:
        if not (excess > self.tolerance).any():
            return
        bounds = np.broadcast_to(bound, excess.shape)

        def describe(*index: int) -> str:
            place = self.places[index[1] if len(index) > 1 else 0]
            label = self.labels[index[0] if self.steps is None else self.steps[index[0]]]
            return (
                f"{place} {words.replace('{}', amount(value[index]), 1)} {self.when} {label}, "
                f"{amount(excess[index])} {side} the limit of {amount(bounds[index])} ({limit}){cause}"
            )

        scale = np.maximum(np.abs(bounds), self.least_scale)
        self.ledger.check(limit, excess, self.tolerance, scale, describe, self.steps, bounds)
