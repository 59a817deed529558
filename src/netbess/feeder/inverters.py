"""A file's own units whose output answers to the voltage: inverters on curves, and generators that hold it.

Each unit stands at a *point* of its characteristic, which gives both its output and the voltage that calls
for that output. A load flow seeks the points at which every unit senses just that voltage. An inverter's
point is the voltage itself. A generator's runs through all of its kvar while the voltage stays at its target.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netbess.arrays import Bools, Complexes, Floats, Ints

HOLDING_PU = 0.02  # a generator's point goes so far each way between its limits of kvar
_DROOP = 1e-6  # the share of that by which its voltage gives way, so that two at one bus share the work
_NUDGE_PU = 1e-8  # for a derivative
_WEAK_GAIN = 0.3  # weaker feedback, were every curve at its steepest, dies out by itself in a few rounds


@dataclass(frozen=True, eq=False)
class Characteristics:
    """Curves that are straight between their knots, and stay between -1 and 1. Units may share one."""

    knots: tuple[tuple[Floats, Floats], ...]
    of_unit: Ints

    def at(self, points: Floats) -> Floats:
        """Return each unit's value at its points (step, unit)."""
        found = np.empty(points.shape)
        for units, (xs, ys) in zip(self._users, self.knots, strict=True):
            found[:, units] = np.interp(points[:, units], xs, ys)
        return found.clip(-1, 1)

    @cached_property
    def steepest(self) -> Floats:
        """By unit: its curve's greatest slope."""
        slopes = [np.abs(np.diff(ys) / np.diff(xs).clip(_NUDGE_PU)).max(initial=0) for xs, ys in self.knots]
        return np.array(slopes)[self.of_unit]

    @cached_property
    def _users(self) -> list[Ints]:
        return [np.flatnonzero(self.of_unit == number) for number in range(len(self.knots))]


@dataclass(frozen=True, eq=False)
class Inverters:
    """The axis is the unit, but for the first three, which are by the rows of `Injections` that they set.

    What they are `given` (step, 3, unit) is the kW that each has to give, the kW that is 1 on its curve of
    watts, and the share of its limits of kvar that it may use.
    """

    rows: Ints
    owner: Ints
    share: Complexes  # of its unit's kW, and as the imaginary part of its kvar
    columns: Ints  # (3, unit): the profiles of what it is given
    peaks: Floats  # (3, unit): what those multiply
    sensed: Ints  # (unit, port)
    scale: Floats  # likewise: what 1 pu there is on its curves; 0 past its last port
    extreme: Floats  # 1 if it senses the highest of those voltages, -1 the lowest, and 0 their mean
    target_pu: Floats  # the voltage that it holds; NaN for an inverter
    watts: Characteristics  # the most that it may give
    vars: Characteristics
    of_room: Bools  # 1 on that curve is the kvar that its kW leaves room for, and not its limit
    kvar: Floats  # these two are asked for on top of the curve
    kvar_per_kw: Floats
    most_kvar: Floats  # (2, unit): absorbed, and supplied
    kva: Floats
    watts_first: Bools  # at its rating, kvar gives way, and not kW

    def output_kva(self, points: Floats, given: Floats) -> Complexes:
        """Return what each unit gives (step, unit) at its rated voltage."""
        kw, base_kw, allowed = given.transpose(1, 0, 2)
        kw = np.minimum(kw, self.watts.at(points) * base_kw)
        room_kvar, asked = self._room(kw), self.vars.at(points)
        kvar = asked * np.where(self.of_room, room_kvar, np.where(asked < 0, *self.most_kvar)) + self.kvar
        at_rating_kw = np.where(self.watts_first, np.inf, self.kva / np.hypot(1, self.kvar_per_kw))
        kvar += self.kvar_per_kw * np.minimum(kw, at_rating_kw)
        kvar = kvar.clip(-allowed * self.most_kvar[0], allowed * self.most_kvar[1])
        most_kvar = np.where(self.watts_first, room_kvar, self.kva)
        kvar = kvar.clip(-most_kvar, most_kvar)
        return np.asarray(kw.clip(-self._room(kvar), self._room(kvar)) + 1j * kvar)

    def slope_kva(self, points: Floats, given: Floats) -> Complexes:
        """Return the derivative of that by the points."""
        up, down = (self.output_kva(points + way * _NUDGE_PU, given) for way in (1, -1))
        return (up - down) / (2 * _NUDGE_PU)

    def by_row(self, kva: Complexes) -> Complexes:
        """Return the units' powers (..., unit) as those of their rows."""
        own = kva[..., self.owner]
        return np.asarray(own.real * self.share.real + 1j * own.imag * self.share.imag)

    def voltage_pu(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the voltage that calls for each point, and its derivative."""
        off = np.nan_to_num(points - self.target_pu)
        holding = (np.abs(off) < HOLDING_PU) & ~np.isnan(self.target_pu)
        return points - (1 - _DROOP) * off.clip(-HOLDING_PU, HOLDING_PU), np.where(holding, _DROOP, 1.0)

    def weights(self, vm_pu: Floats) -> Floats:
        """Return the weights on the magnitudes (step, unit, port) at `sensed` that give what each senses."""
        used = self.scale > 0
        rank = np.where(used, self.extreme[:, None] * self.scale * vm_pu, -np.inf)
        picked = np.arange(used.shape[1]) == rank.argmax(axis=-1)[..., None]
        return np.asarray(
            self.scale * np.where(self.extreme[:, None], picked, 1 / used.sum(axis=1, keepdims=True))
        )

    def sensed_pu(self, voltage: Complexes) -> Floats:
        """Return what each unit senses (step, unit) of the ports' voltages."""
        vm_pu = np.abs(voltage[:, self.sensed])
        return np.asarray((self.weights(vm_pu) * vm_pu).sum(axis=-1))

    def _room(self, used: Floats) -> Floats:
        return np.asarray(np.sqrt(np.maximum(self.kva**2 - used**2, 0)))


@dataclass(frozen=True, eq=False)
class Feedback:
    """How the units' outputs move what they sense, each for itself and in a few strong patterns.

    It is only an estimate, which steers iterations and has no say in where they end.
    """

    own: Complexes  # by unit, like `by_output`
    patterns: Floats  # (unit that senses, pattern)
    by_output: Complexes  # (pattern, unit): the real part is by kW, and the imaginary part by kvar

    @staticmethod
    def of(units: Inverters, by_output: Complexes) -> "Feedback":
        """Keep what matters of the change in what each unit senses (unit, unit) by each one's output."""
        kw_slope = units.watts.steepest * np.abs(units.peaks[1])
        kvar_slope = units.vars.steepest * np.where(units.of_room, units.kva, units.most_kvar.max(axis=0))
        kvar_slope = kvar_slope / np.where(np.isnan(units.target_pu), 1, _DROOP)
        own = by_output.diagonal()
        by_output = by_output - np.diag(own)
        gains = np.hstack([by_output.real * kw_slope, by_output.imag * kvar_slope])
        patterns, sizes, _ = np.linalg.svd(gains, full_matrices=False)
        patterns = patterns[:, sizes > _WEAK_GAIN]
        return Feedback(own, patterns, patterns.T @ by_output)

    def towards_rest(self, missed: Floats, slope_kva: Complexes, rise: Floats) -> Floats:
        """Return the `correction`, unless outputs that rise with the voltage turn it the wrong way."""
        falling_kva = slope_kva.real.clip(max=0) + 1j * slope_kva.imag.clip(max=0)
        whole, cautious = (self.correction(missed, each, rise) for each in (slope_kva, falling_kva))
        return np.where(np.vecdot(whole, cautious)[:, None] > 0, whole, cautious)

    def correction(self, missed: Floats, slope_kva: Complexes, rise: Floats, adjoint: bool = False) -> Floats:
        """Return Newton's step in the points (..., step, unit), by Woodbury's identity.

        The units sense `missed` more than their points call for. `rise` is the derivative of the latter.
        """
        rise = rise - (np.conj(self.own) * slope_kva).real
        right = (np.conj(self.by_output) * slope_kva[:, None]).real
        left = np.broadcast_to(self.patterns.T, right.shape)
        left, right = (right, left) if adjoint else (left, right)
        left, plain = (left / rise[:, None]).transpose(0, 2, 1), (missed / rise)[..., None]
        within = np.linalg.solve(np.eye(len(self.by_output)) - right @ left, right @ plain)
        return np.asarray((plain + left @ within)[..., 0])
