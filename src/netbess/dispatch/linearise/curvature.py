"""The Hessians of the refinement's quadratic programs."""

from collections.abc import Hashable

import numpy as np

from netbess.arrays import Complexes, Floats
from netbess.dispatch.formulation.limits import Loading, Unbalance
from netbess.dispatch.linearise.sparse_factors import Factors, sparse_factors
from netbess.dispatch.linearise.tangents import Tangents
from netbess.dispatch.tolerances import (
    CORNER_SHARE,
    FADING,
    FEW_CONTROLS,
    GLANCING,
    IDLE_DUAL,
    STALE_PU,
    STALE_SHARE,
)


class Curvature:
    """Convex Hessians. The load flow's are dear and change slowly, so they are kept while they still fit."""

    def __init__(self) -> None:
        self._voltage: Complexes | None = None
        self._duals: dict[Hashable, float] = {}
        self._of_flow = np.zeros(0)
        self.factors: Factors | None = None  # of the load flow's last Hessians, if there are many controls

    def at(self, tangents: Tangents, duals: Floats) -> Floats:
        rows, voltage = tangents.watched.stop, tangents.point.flow.voltage
        weights = dict(zip(tangents.keys[:rows], duals[:rows].tolist(), strict=True))
        if _loading_binds(tangents, duals) or not self._fits(voltage, weights):
            values, vectors = np.linalg.eigh(tangents.flow_curvature(duals))
            self._of_flow = (vectors * np.maximum(values, 0)[:, None, :]) @ vectors.transpose(0, 2, 1)
            self._voltage, self._duals = voltage, weights
            self.factors = sparse_factors(self._of_flow) if values.shape[1] > FEW_CONTROLS else None
        return np.asarray(self._of_flow + tangents.circle_curvature(duals))

    def _fits(self, voltage: Complexes, weights: dict[Hashable, float]) -> bool:
        if self._voltage is None or np.abs(voltage - self._voltage).max() > STALE_PU:
            return False
        keys = list(weights | self._duals)
        old, new = (np.array([duals.get(key, 0.0) for key in keys]) for duals in (self._duals, weights))
        steps = np.array([key[1] for key in keys])  # type: ignore[index]
        return bool(
            (np.bincount(steps, np.abs(new - old)) <= STALE_SHARE * np.bincount(steps, np.abs(new))).all()
        )


class Kinks:
    """Curvature across the corners of the curves on which a file's own units answer to the voltage.

    The best schedule often lies on such a corner, and a quadratic step from either side would leap over it.
    The jump in the gradient shows which way the corner faces. A secant that way shortens only the leap.
    """

    def __init__(self) -> None:
        self._last: Tangents | None = None
        self._hessians: Floats | float = 0.0

    def added_to(self, smooth: Floats, tangents: Tangents, duals: Floats) -> Floats:
        """Return the Hessians (step, control, control) with those of the corners that were crossed lately."""
        last, self._last = self._last, tangents
        if last is None or tangents.point.flow.feeder.injections.curves is None:
            return smooth
        row_of = {key: row for row, key in enumerate(tangents.keys)}
        rows = np.array([row_of[key] for key in last.keys[: last.watched.stop]])
        move = (tangents.point.x - last.point.x)[tangents.coupling.controls]
        jump = np.zeros(move.shape)
        np.add.at(
            jump, tangents.steps[rows], duals[rows, None] * (tangents.slope[rows] - last.slope[: len(rows)])
        )
        foreseen = (smooth @ move[:, :, None])[:, :, 0]
        jump -= foreseen
        along = np.vecdot(jump, move)
        lengths = np.linalg.norm(jump, axis=1) * np.linalg.norm(move, axis=1)
        crossed = along > np.maximum(CORNER_SHARE * np.vecdot(foreseen, move), GLANCING * lengths)
        secants = jump[:, :, None] * jump[:, None, :] / np.where(crossed, along, np.inf)[:, None, None]
        self._hessians = self._hessians * np.where(crossed, 1, FADING)[:, None, None] + secants
        return np.asarray(smooth + self._hessians)


def _loading_binds(tangents: Tangents, duals: Floats) -> bool:
    """If so, no Hessian can be kept: a loading curves along a circle that turns with the current."""
    limits = tangents.coupling.limits
    watched = zip(tangents.watches, duals[tangents.watched], strict=True)
    return any(
        dual > IDLE_DUAL and isinstance(limits[watch.limit], Loading | Unbalance) for watch, dual in watched
    )
