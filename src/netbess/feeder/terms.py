"""A feeder's loads and its file's own units as one table, which the compiled load flow reads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.load_curves import FADED, plain_curves
from netbess.feeder.model import Feeder

_DEGREE = 9
_SERIES_ERROR = 1e-10  # of a term's power; so its series holds within about 0.15 of its rated voltage


class Terms(NamedTuple):
    """Each term draws its kVA times two columns of a table by step, and times a curve of its voltage.

    Terms at the same port make up a *point*. The loads' points come first, and the units draw below zero.
    """

    first: Ints  # by point, and one more: its first term
    ports: NDArray[np.uint32]  # (point, 3): its port thrice, or the three whose positive sequence it sees
    load_points: int
    kva: Complexes
    columns: NDArray[np.uint32]  # (term, 2): for its kW and its kvar
    per_pu: Floats  # one over its rated voltage
    curve: NDArray[np.uint32]  # its row in the three that follow, which many terms share
    curves: Floats  # as in `Curves.table`
    smooth: Floats  # (curve, 2): the voltages, over the rated one, between which `series` holds
    series: Floats  # (order of the derivative, curve, power): its Taylor series at the rated voltage


def terms_of(feeder: Feeder) -> tuple[Terms, Ints, Ints]:
    """Return the terms, and which profiles the loads' and the units' part of the table hold.

    After those two parts, the table has the kW of each of the feeder's inverters, and then their kvar.
    """
    loads, units = feeder.loads, feeder.injections
    of_loads, by_load = np.unique([loads.profile_p, loads.profile_q], return_inverse=True)
    of_units, by_unit = np.unique(units.profile, return_inverse=True)

    own = np.arange(len(loads.kva)).repeat(3)
    ports, shares = feeder.load_ports[own], (loads.zip_p.ravel(), loads.zip_q.ravel())
    curves = plain_curves(np.tile([2.0, 1.0, 0.0], len(loads.kva)))
    if (curved := loads.curves) is not None:
        own, ports = np.append(own, curved.load), np.append(ports, curved.port)
        shares = np.append(shares[0], curved.share_p), np.append(shares[1], curved.share_q)
        curves = np.vstack([curves, curved.table])
    load_kva = loads.kva.real[own] * shares[0] + 1j * loads.kva.imag[own] * shares[1]

    unit_kva, unit_ports = -units.kva, np.tile(units.node[:, None], 3)
    unit_columns = np.tile(len(of_loads) + by_unit[:, None], 2)
    if inverters := units.inverters:
        unit_kva[inverters.rows] = -inverters.share
        first = len(of_loads) + len(of_units)
        unit_columns[inverters.rows] = first + inverters.owner[:, None] + [0, len(inverters.kva)]
    for turn in range(3) if units.curves else ():
        assert units.curves is not None
        unit_ports[units.curves.balanced[:, turn]] = units.node[np.roll(units.curves.balanced, -turn, axis=1)]

    kva = np.concatenate([load_kva, unit_kva])
    is_unit = np.arange(len(kva)) >= len(load_kva)
    places = np.column_stack([is_unit, np.vstack([np.tile(ports[:, None], 3), unit_ports])])
    points, point = np.unique(places[kva != 0], axis=0, return_inverse=True)
    order = np.flatnonzero(kva)[np.argsort(point, kind="stable")]
    unit_curves = units.curves.table if units.curves else plain_curves(np.zeros(len(unit_kva)))
    curves = np.vstack([curves, unit_curves])[order]
    per_pu, curves[:, 0] = 1 / curves[:, 0], 1
    curves, curve = np.unique(curves, axis=0, return_inverse=True)
    terms = Terms(
        np.searchsorted(np.sort(point), np.arange(len(points) + 1)),
        np.ascontiguousarray(points[:, 1:], np.uint32),
        int((points[:, 0] == 0).sum()),
        kva[order].astype(complex),
        np.vstack([by_load.reshape(2, -1).T[own], unit_columns])[order].astype(np.uint32, order="C"),
        per_pu,
        curve.astype(np.uint32),
        np.ascontiguousarray(curves),
        *_series(curves),
    )
    return terms, of_loads, of_units


def _series(curves: Floats) -> tuple[Floats, Floats]:
    """A polynomial is many times quicker than a power."""
    _, exponent, highest, lowest, collapsed, *_, cutoff = curves.T
    powers = np.arange(_DEGREE + 1)
    binomials = np.cumprod((exponent[:, None] - powers) / (powers + 1), axis=1)  # from the first power on
    series = np.zeros((3, len(curves), _DEGREE + 1))
    series[0] = np.column_stack([np.ones(len(curves)), binomials[:, :-1]])
    for order in (1, 2):
        series[order, :, :-1] = series[order - 1, :, 1:] * powers[1:]
    with np.errstate(divide="ignore"):
        reach = (_SERIES_ERROR / np.abs(binomials[:, -1])) ** (1 / (_DEGREE + 1))
    reach = np.where(np.isinf(reach), np.inf, np.minimum(reach, 0.2))
    least = np.max([1 - reach, lowest, collapsed, np.where(cutoff > 0, cutoff + FADED, -np.inf)], axis=0)
    return np.column_stack([least, np.minimum(1 + reach, highest)]), series
