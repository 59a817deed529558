"""What the relaxation learns of the network from each refined point.

Tangents of what is convex (loss, reactive import, lower voltage limits, the inverter's circle) hold
everywhere, and are pooled across commitments and sizes. The others are loosened or corrected for each
generator whose state in that step differs. Of them, only those of loadings and angles outlive a candidate.
"""

from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.dispatch.formulation.prices import size_kw
from netbess.dispatch.linearise.coupling import Coupling
from netbess.dispatch.linearise.tangents import Tangents
from netbess.dispatch.program import columns_of
from netbess.dispatch.solve.refine import Refined
from netbess.dispatch.solve.relaxation import Cuts, Excluded, Relaxation
from netbess.dispatch.tolerances import LOSS_MARGIN_SHARE, MOST_IDLE, SAFETY, VOLTAGE_MARGIN
from netbess.feeder.impedance import impedance_of


class _Local(NamedTuple):
    """The key of a cut that is kept for one candidate. A newer cut with the same key replaces it."""

    kind: Hashable
    step: int = 0
    pattern: bytes = b""


class CutPool:
    def __init__(self, coupling: Coupling, relaxation: Relaxation) -> None:
        self.coupling, self.relaxation = coupling, relaxation
        self._handles, count = coupling.program.handles, len(coupling.window)
        self._on: Ints = (columns_of(unit.on for unit in self._handles.generators).reshape(-1, count).T)[
            coupling.step_of
        ]  # (flowed step, generator)
        self._centre: Tangents | None = None
        self._corrections = np.zeros(0)

    @property
    def load_varies(self) -> bool:
        """Whether the relaxation rests on a tangent of the load that isn't flat, and so errs either way."""
        centre = self._centre
        return centre is not None and bool(centre.slope[centre.rows_of("load_kw")].any())

    def next_candidate(self) -> None:
        self.relaxation.age()
        self.relaxation.drop(lambda key: isinstance(key, _Local | Excluded), MOST_IDLE)

    def learn(self, tangents: Tangents, best: bool, refined: bool = False) -> None:
        """Add a point's tangents. Those of the `best` point so far also stand for the load."""
        coupling = self.coupling
        watched = np.arange(tangents.watched.start, tangents.watched.stop)
        limits = [coupling.limits[watch.limit] for watch in tangents.watches]
        shape, near = np.array([each.shape for each in limits], str), np.array([each.near for each in limits])
        excess = tangents.value[watched]
        close = (excess > -near) & (refined | (excess < near))
        circle = np.arange(tangents.watched.stop, len(tangents.keys))
        circle = circle[tangents.value[circle] > 0.9 * tangents.point.x[tangents.target[circle]]]
        convex = watched[shape == "convex"]
        pooled = np.concatenate([tangents.rows_of("loss_kw"), tangents.rows_of("grid_kvar"), convex, circle])
        self.relaxation.add(self._cuts(tangents, pooled, [None] * len(pooled), 0.0))
        if len(rows := watched[(shape == "bent") & close]):
            self.relaxation.add(self._cuts(tangents, rows, [None] * len(rows), -self._margin(tangents, rows)))
        if len(rows := watched[(shape == "concave") & close]):
            on = self._pattern(tangents)
            keys = [_Local(tangents.keys[row], 0, on[tangents.steps[row]].tobytes()) for row in rows]
            self._replace(self._cuts(tangents, rows, keys, -VOLTAGE_MARGIN - self._margin(tangents, rows)))
        if "load_kw" in coupling.tied:
            self._tie(tangents, best)

    def cap_gluts(self, refined: Refined) -> None:
        self._cap_absorption(refined)
        tangents, steps = refined.tangents, np.flatnonzero(refined.kvar_glutted)
        absorbed_kvar = self._handles.exchange.absorbed_kvar
        if absorbed_kvar and len(steps):  # tangents bound reactive import only from below
            margin = LOSS_MARGIN_SHARE * size_kw(self.coupling.window.site)
            on = self._pattern(tangents)
            keys = [_Local("kvar", step, on[step].tobytes()) for step in steps.tolist()]
            cuts = self._cuts(tangents, tangents.rows_of("grid_kvar")[steps], keys, margin)
            cuts.columns[:, -1] = absorbed_kvar.columns[steps]
            self._replace(Cuts(keys, cuts.columns, cuts.factors, cuts.upper, -cuts.lower))

    def _cap_absorption(self, refined: Refined) -> None:
        """Keep surplus from vanishing into invented loss, in the steps where that would pay."""
        program, x, steps = self.coupling.program, refined.point.x, np.flatnonzero(refined.glutted)
        absorbed_kw, surplus_kw = self._handles.exchange.absorbed_kw, self._handles.exchange.export_over_kw
        if not (absorbed_kw and surplus_kw and len(steps)):
            return
        loss_kw, on = self.coupling.need.loss_kw.at(x)[steps], self._pattern(refined.tangents)[steps]
        margin = np.maximum(loss_kw, LOSS_MARGIN_SHARE * size_kw(program.window.site))
        margin[surplus_kw.at(x)[steps] > margin] = 0  # no loss could cure it
        self._replace(
            Cuts(
                [
                    _Local("absorbed", step, row.tobytes())
                    for step, row in zip(steps.tolist(), on, strict=True)
                ],
                np.column_stack([absorbed_kw.columns[steps], self._on[steps]]),
                np.column_stack([np.ones(len(steps)), -margin[:, None] * (1 - 2 * on)]),
                np.full(len(steps), -np.inf),
                loss_kw + margin * on.sum(axis=1),
            )
        )

    def _tie(self, tangents: Tangents, best: bool) -> None:
        """Hold the load to the best point's tangents, corrected to pass through this one too."""
        rows = tangents.rows_of("load_kw")
        if best or self._centre is None:
            self._centre, self._corrections = tangents, np.zeros((len(rows), self._on.shape[1]))
        centre, steps = self._centre, tangents.steps[rows]
        flipped = (self._pattern(tangents) != self._pattern(centre))[steps]
        moved = (tangents.point.x - centre.point.x)[self.coupling.controls[steps]]
        expected = centre.value[rows] + (centre.slope[rows] * moved).sum(axis=1)
        error = tangents.value[rows] - expected - (self._corrections * flipped).sum(axis=1)
        self._corrections += flipped * (error / np.maximum(flipped.sum(axis=1), 1))[:, None]
        cuts = self._cuts(centre, rows, [_Local("tied", row) for row in rows.tolist()], self._corrections)
        level = cuts.upper
        if self.coupling.sheds:
            # Tilt each row so that it gives no load with the units off and all load shed.
            whole, shed = (
                self.coupling.window.steps.load_kw,
                centre.point.x[self.coupling.controls[steps, -1]],
            )
            column = self.coupling.controls.shape[1] - 1
            tilt = (level - cuts.factors[:, column] * whole) / np.maximum(whole - shed, 1e-9)
            tilt *= whole - shed > 0.1 * whole
            cuts.factors[:, column] += tilt
            level = level + tilt * shed
        self._replace(Cuts(cuts.keys, cuts.columns, cuts.factors, level, level))

    def _cuts(self, tangents: Tangents, rows: Ints, keys: list, per_flip: Floats | float) -> Cuts:
        """Return tangents as upper bounds, raised by `per_flip` for each generator in another state."""
        steps = tangents.steps[rows]
        on = self._pattern(tangents)[steps]
        return Cuts(
            keys,
            np.column_stack([self.coupling.controls[steps], self._on[steps], tangents.target[rows]]),
            np.column_stack([tangents.slope[rows], per_flip * (1 - 2 * on), np.full(len(rows), -1.0)]),
            np.full(len(rows), -np.inf),
            -tangents.intercept[rows] - (per_flip * on).sum(axis=1),
        )

    def _margin(self, tangents: Tangents, rows: Ints) -> Floats:
        """Return (row, generator): about how far a tangent overstates an excess if that unit starts or stops.

        The loss that a unit's own power causes takes that much off what it adds to the excess.
        """
        program, site = self.coupling.program, self.coupling.window.site
        units = site.settings.generator
        kw = program.by_step((unit.kw for unit in self._handles.generators), tangents.point.x)
        moved_kva = np.where(
            self._pattern(tangents), kw[self.coupling.step_of], [unit.max_kw for unit in units]
        )
        moved_kva /= [unit.min_power_factor for unit in units]
        own = [self.coupling.variables.index(unit.kw) for unit in self._handles.generators]
        lost_kva = self._own_impedance * moved_kva**2
        slope = np.maximum(tangents.slope[rows][:, own], 0)
        return np.asarray(SAFETY * slope * lost_kva[tangents.steps[rows]])

    @cached_property
    def _own_impedance(self) -> Floats:
        site = self.coupling.window.site
        outlets = site.feeder.outlets([unit.bus for unit in site.settings.generator])
        return np.abs(impedance_of(site.feeder).own(outlets))

    def _pattern(self, tangents: Tangents) -> Floats:
        return np.abs(np.round(tangents.point.x[self._on]))

    def _replace(self, cuts: Cuts) -> None:
        if cuts.keys:
            keys = set(cuts.keys)
            self.relaxation.drop(keys.__contains__)
            self.relaxation.add(cuts)
