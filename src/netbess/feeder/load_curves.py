"""Loads that follow a power of their voltage within a band, and turn into an impedance outside it."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from netbess.arrays import Bools, Floats, Ints

STEEPNESS = 500.0  # of OpenDSS's cut-off, which is a hyperbolic tangent
FADED = 0.04  # this far above a cut-off, that tangent rounds to 1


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

    @property
    def table(self) -> Floats:
        """(term, field): the fields from `rated_pu` on, for the compiled load flow."""
        names = [field.name for field in fields(Curves)]
        return np.column_stack([getattr(self, name) for name in names[names.index("rated_pu") :]]).astype(
            float
        )

    def factors(self, vm_pu: Floats, order: int = 0) -> Floats:
        """Return what each term draws over its rated power at vm_pu (step, term), or that derivative."""
        from netbess.feeder.compiled.powers import curves_at

        return curves_at(self.table, np.array(vm_pu, float, order="C"), order)


@dataclass(frozen=True, eq=False)
class UnitCurves(Curves):
    """The same for what a file's own units inject. Some keep their currents balanced at any voltages."""

    balanced: Ints  # (set, 3): the terms on such a unit's three phases


def plain_curves(exponents: Floats) -> Floats:
    """Return `Curves.table` for terms that follow these powers of the voltage in pu, with no band."""
    table = np.tile([1.0, 0.0, np.inf, -np.inf, -np.inf, 0.0, 0.0, 0.0, 0.0], (len(exponents), 1))
    table[:, 1] = exponents
    return table
