"""Loads that follow a power of their voltage within a band, and turn into an impedance outside it."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from netbess.arrays import Bools, Complexes, Floats, Ints

_TURNS = np.exp(2j * np.pi / 3 * np.arange(3))  # bring three balanced phases into line
_STEEPNESS = 500.0  # of OpenDSS's cut-off, which is a hyperbolic tangent
_FADED = 0.04  # this far above a cut-off, that tangent rounds to 1


@dataclass(frozen=True, eq=False)
class Curves:
    """OpenDSS's load models, each as a sum of terms. The axis is the term.

    At v times its rated voltage, a term draws this many times its rated power:

        above `highest`:       above·v²
        down to `lowest`:      v to the power of `exponent`
        down to `collapsed`:   below_linear·v + below_square·v²
        under that:            v²

    Above `collapsed`, it also fades to nothing within about 0.005 of `cutoff`, if that is not 0.
    """

    load: Ints  # position in Loads
    port: Ints
    share_p: Floats  # of the load's kW
    share_q: Floats
    rated_pu: Floats  # its rated voltage, over the port's nominal one
    exponent: Floats
    highest: Floats
    lowest: Floats
    collapsed: Floats
    above: Floats
    below_linear: Floats
    below_square: Floats
    cutoff: Floats

    def without(self, loads: Bools) -> "Curves":
        """Return the terms of all but these loads."""
        kept = ~loads[self.load]
        parts: dict[str, Any] = {field.name: getattr(self, field.name)[kept] for field in fields(self)}
        return Curves(**parts)

    def among(self, ports: Ints) -> Self:
        """Return the terms with their ports counted among these, which are in order."""
        curves = self._narrowed.get(ports.tobytes())
        if curves is None:
            self._narrowed.clear()
            curves = self._narrowed[ports.tobytes()] = replace(self, port=ports.searchsorted(self.port))
        return curves

    def drawn(self, kva: Complexes, vm_pu: Floats, order: int = 0) -> Complexes:
        """Return the load (step, port) of terms rated at `kva` (step, term), or that derivative by vm_pu."""
        return self._by_port(kva * self.factors(vm_pu, order), vm_pu.shape[1])

    def _by_port(self, kva: Complexes, count: int) -> Complexes:
        total = np.zeros((len(kva), count), complex)
        cells = self.port + count * np.arange(len(total))[:, None]
        np.add.at(total.ravel(), cells.ravel(), kva.ravel())
        return total

    def factors(self, vm_pu: Floats, order: int = 0) -> Floats:
        """Return what each term draws (step, term) over its rated power, or that derivative."""
        return self._factors_at(vm_pu.take(self.port, axis=1), order)

    def _factors_at(self, own_pu: Floats, order: int) -> Floats:
        v = own_pu / self.rated_pu
        factor = self._factor(v, order)
        if self._cuts_off and (fading := (v < self.cutoff + _FADED) & (v > self.collapsed)).any():
            tanh = np.tanh(_STEEPNESS * (v - self.cutoff))
            slope = _STEEPNESS * (1 - tanh**2) / 2
            kept = (1 + tanh) / 2, slope, -2 * _STEEPNESS * tanh * slope  # the share, and its derivatives
            product = sum(
                math.comb(order, n) * kept[n] * self._factor(v, order - n) for n in range(order + 1)
            )
            factor = np.where(fading & (self.cutoff > 0), product, factor)
        if order:
            factor /= self.rated_pu**order
        return factor

    def _factor(self, v: Floats, order: int) -> Floats:
        """Return the multiple (step, term) of the rated power before any cut-off, or that derivative by v."""
        factor = _power(v, self.exponent, order) if self._bends else np.full(v.shape, float(not order))
        steps, terms = np.nonzero((v > self.highest) | (v <= np.maximum(self.lowest, self.collapsed)))
        if len(steps):
            at = v[steps, terms]
            square = _power(at, 2.0, order)
            below = self.below_linear[terms] * _power(at, 1.0, order) + self.below_square[terms] * square
            outside = np.where(at > self.highest[terms], self.above[terms] * square, below)
            factor[steps, terms] = np.where(at <= self.collapsed[terms], square, outside)
        return factor

    @cached_property
    def _cuts_off(self) -> bool:
        return bool((self.cutoff > 0).any())

    @cached_property
    def _narrowed(self) -> dict[bytes, Self]:
        return {}

    @cached_property
    def _bends(self) -> bool:
        return bool(self.exponent.any())


@dataclass(frozen=True, eq=False)
class UnitCurves(Curves):
    """The same for what a file's own units inject. Some keep their currents balanced at any voltages."""

    balanced: Ints  # (set, 3): the terms on such a unit's three phases

    def injected(self, kva: Complexes, voltage: Complexes, order: int = 0) -> Complexes:
        """As `drawn`, from the ports' voltages. A derivative is that for a change that is balanced too."""
        own = voltage.take(self.port, axis=1)
        seen = own.copy()
        seen[:, self.balanced] = (own[:, self.balanced] @ _TURNS / 3)[..., None] / _TURNS
        kva = kva * self._factors_at(np.abs(seen), order)
        kva[:, self.balanced] *= own[:, self.balanced] / seen[:, self.balanced]
        return self._by_port(kva, voltage.shape[1])


def _power(v: Floats, exponent: Floats | float, order: int) -> Floats:
    """Return v to that power, or its first or second derivative."""
    if not order:
        return np.asarray(v**exponent)
    return np.asarray(exponent * (exponent - 1) ** (order - 1) * v ** (exponent - order))
