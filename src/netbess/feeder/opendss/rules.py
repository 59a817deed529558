"""How OpenDSS's regulator and capacitor controls decide in its static mode. They read volts and amps."""

from dataclasses import dataclass

import numpy as np

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.feeder.controls import ByPosition, Reading, moved_within

Phase = int | str  # counted from 0, or "avg", "max" or "min"

_SHARE_OF_THE_WAY = 0.7  # that a regulator goes in one move


@dataclass(frozen=True, eq=False)
class Meter:
    """Linear readings of some nodes' voltages, which may depend on the position of a control."""

    nodes: Ints
    weights: ByPosition  # (reading, node)
    follows: int | None = None

    def read(self, reading: Reading) -> Complexes:
        """Return (step, reading)."""
        if self.follows is None:
            return np.asarray(reading.voltage[:, self.nodes] @ self.weights.values[0].T)
        return np.asarray(
            (self.weights.at(reading.positions[:, self.follows]) @ reading.voltage[:, self.nodes, None])[
                ..., 0
            ]
        )


@dataclass(frozen=True, eq=False)
class Terminal:
    """One terminal of an element: each conductor's voltage to ground, and its current into the element."""

    volts: Meter
    amps: Meter

    def kva(self, reading: Reading) -> Complexes:
        return np.asarray((self.volts.read(reading) * np.conj(self.amps.read(reading))).sum(axis=1) / 1000)


@dataclass(frozen=True)
class Target:
    """What a regulator aims at with the power flowing one way, in its own volts."""

    volts: float
    band: float
    line_drop: complex  # volts for each ampere
    line_drop_size: float  # the same for a control that works on magnitudes; 0 for any other


@dataclass(frozen=True, eq=False)
class Regulator:
    sensed: Meter  # by phase, behind its potential transformer
    winding: Meter  # the same at its own winding, if `sensed` is at another bus
    terminal: Terminal | None  # None if it compensates for no drop
    phase: Phase
    targets: tuple[Target, Target]  # forward, and reverse
    limit_volts: float  # 0 for none
    taps_per_volt: float  # signed
    most_taps: int  # in one move
    ends: tuple[float, float]
    ratio: tuple[float, float]  # at position 0, and for each position more
    delay: float
    inverse_time: bool
    direction: int | None  # the control that says whether it is reversed
    cogenerating: bool  # reversed, it only takes the other target
    neutral_delay: float | None  # reversed, it goes to its neutral tap after this delay

    def wanted(self, reading: Reading, own: int) -> tuple[Floats, Floats | float]:
        now = reading.positions[:, own]
        forward = self._wanted(reading, now, False)
        if self.direction is None or not (reverse := reading.positions[:, self.direction] > 0).any():
            return forward
        backward = self._wanted(reading, now, True)
        return np.where(reverse, backward[0], forward[0]), np.where(reverse, backward[1], forward[1])

    def _wanted(self, reading: Reading, now: Floats, reverse: bool) -> tuple[Floats, Floats | float]:
        if reverse and self.neutral_delay is not None:
            return self._moved(now, np.rint((1 - self.ratio[0]) / self.ratio[1] - now)), self.neutral_delay
        target, sensed, steps = self.targets[reverse], self.sensed.read(reading), np.arange(len(now))
        phase = (
            self.phase if isinstance(self.phase, int) else getattr(np.abs(sensed), f"arg{self.phase}")(axis=1)
        )
        volts = sensed[steps, phase]
        local = np.abs(volts if self.winding is self.sensed else self.winding.read(reading)[:, 0])
        if self.terminal:
            amps = self.terminal.amps.read(reading)[steps, phase]
            volts = (
                np.abs(volts) - target.line_drop_size * np.abs(amps)
                if target.line_drop_size
                else volts + target.line_drop * amps
            )
        turned = reverse and not self.cogenerating
        actual = np.abs(volts) / (self.ratio[0] + self.ratio[1] * now if turned else 1)
        boost = (target.volts - actual) * (np.abs(target.volts - actual) > target.band / 2)
        if self.limit_volts:
            boost = np.where(local > self.limit_volts, self.limit_volts - local, boost)
        haste = (
            np.minimum(10, 2 * np.abs(self.targets[0].volts - actual) / self.targets[0].band)
            if self.inverse_time
            else 1
        )
        return self._moved(
            now, np.rint(boost * self.taps_per_volt) * (-1 if turned else 1)
        ), self.delay / haste

    def _moved(self, now: Floats, taps: Floats) -> Floats:
        taken = np.minimum(np.maximum(np.trunc(_SHARE_OF_THE_WAY * np.abs(taps)), 1), self.most_taps)
        return moved_within(now, np.sign(taps) * taken, self.ends)


@dataclass(frozen=True, eq=False)
class Direction:
    """Turns a reversible regulator round once enough power flows the other way. Position 1 is reversed."""

    terminal: Terminal
    threshold_kw: float
    delay: float

    def wanted(self, reading: Reading, own: int) -> tuple[Floats, float]:
        forward_kw = -self.terminal.kva(reading).real
        reversed_now = reading.positions[:, own] > 0
        stays = np.where(reversed_now, ~(forward_kw > self.threshold_kw), forward_kw < -self.threshold_kw)
        return stays * 1.0, self.delay


@dataclass(frozen=True, eq=False)
class CapacitorSwitch:
    by: str  # "current", "voltage", "kvar", "powerfactor" or "time"
    terminal: Terminal
    volts: Meter  # by phase, behind its potential transformer
    volts_phase: Phase
    amps_phase: Phase
    phases: int
    ct_ratio: float
    on: float
    off: float
    override: tuple[float, float] | None  # below the first it closes, and above the second it opens
    steps: int
    least_kvar: tuple[float, float]  # that a power factor control must see, for the first step and for others
    delays: tuple[float, float]  # on, and off
    dead_time: float  # what is left of it since it opened adds to its delay in closing

    def wanted(self, reading: Reading, own: int) -> tuple[Floats, Floats]:
        now = reading.positions[:, own]
        more, fewer = self._calls(reading, now)
        move = np.where(fewer & (now > 0), -1.0, more * 1.0)
        if self.override:
            volts = _of_phase(np.abs(self.volts.read(reading)), self.volts_phase)
            move = np.where((now > 0) & (volts > self.override[1]), -1, move)
            move = np.where((now == 0) & (volts < self.override[0]), 1, move)
        open_s = 3600 * (reading.clock_h - reading.lowered_h[:, own])
        closing = self.delays[0] + np.maximum(self.dead_time - open_s, 0) * (self.steps == 1)
        return np.clip(now + move, 0, self.steps), np.where(move > 0, closing, self.delays[1])

    def _calls(self, reading: Reading, now: Floats) -> tuple[Bools, Bools]:
        """Return, by step, whether its measure calls for another step, and whether for one fewer."""
        if self.by == "voltage":
            volts = _of_phase(np.abs(self.volts.read(reading)), self.volts_phase)
            return volts < self.on, volts > self.off
        if self.by == "current":
            amps = _of_phase(np.abs(self.terminal.amps.read(reading))[:, : self.phases], self.amps_phase)
            return amps > self.on * self.ct_ratio, amps < self.off * self.ct_ratio
        if self.by == "time":
            hour = (24 - -reading.clock_h.round(9) % 24).round(9)  # midnight is 24, and never 0
            late, ended = hour >= self.on, hour >= self.off
            if self.off > self.on:
                return late & ~ended, ended | ~late
            return late & (hour < 24), ended & ~late
        kva = self.terminal.kva(reading)
        if self.by == "kvar":
            return kva.imag > self.on, kva.imag < self.off
        lagging = np.nan_to_num(np.abs(kva.real) / np.abs(kva), nan=1.0)
        factor = np.where(kva.imag < 0, 2 - lagging, lagging)  # leading counts on from 1 to 2
        return (factor < self.on % 2) & (
            kva.imag > np.where(now > 0, *self.least_kvar[::-1])
        ), factor > self.off % 2


def _of_phase(sizes: Floats, phase: Phase) -> Floats:
    if isinstance(phase, int):
        return sizes[:, min(phase, sizes.shape[1] - 1)]
    return np.asarray({"avg": np.mean, "max": np.max, "min": np.min}[phase](sizes, axis=1))  # type: ignore[operator]
