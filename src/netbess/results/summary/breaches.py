"""The limits that the site breaks with nothing built, and the one that keeps a battery from earning."""

from netbess.results.summary.base import Part
from netbess.results.summary.row import Rated


class Breaches(Part):
    """The rows of breaches.csv that are alike, summed up."""

    kind: str
    """As in breaches.csv: `low_voltage`, `high_voltage`, `loading` and so on."""
    element: str
    """What the places are: `bus`, `line`, `transformer` and so on."""
    outcome: str
    """`cured`, `set aside` or `remains`."""
    reason: str
    """Why they are set aside: `service`, `incurable` or `no-worse`. Else empty."""
    places: int
    """How many there are."""
    first_year: int
    """The first year in which any is broken, from 1."""
    place: str
    """The worst of them."""
    worst: float
    """Its worst value."""
    limit: float
    """Its limit."""
    unit: str
    """The unit of both."""


class HeldBack(Rated):
    """A battery that would gain more if the network and the grid had no limits."""

    lost_per_day: float
    """How much more, on the sweep's steps. In a lifetime study it is that of year 1."""
    cause: str
    """The limit that it would then break most."""
