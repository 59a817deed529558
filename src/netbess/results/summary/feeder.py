"""What the feeder's controls did, and which of its limits were eased or ignored."""

from netbess.results.summary.base import Part


class ControlUse(Part):
    """One tap changer, regulator or switched capacitor."""

    name: str
    """Its column in controls.csv."""
    kind: str
    """`tap` or `capacitor`."""
    operations_per_day: dict[str, float]
    """By role, as in `operation`: the taps or capacitor steps that it moves from one step to the next."""


class EasedLimit(Part):
    """A limit that the baseline breaks at one place, and that was eased there."""

    limit: str
    """Its key in the study."""
    place: str
    """The bus, phase or branch, or the grid."""
    steps: int
    """In how many steps the baseline breaks it."""
    most: float
    """The most that it was eased by, in the limit's own unit."""
    at: str
    """When that was."""


class FeederFacts(Part):
    """The feeder's controls, unbalance and limits."""

    acting: bool
    """Whether its controls act."""
    controls: list[ControlUse]
    """Each control that was read."""
    operations_per_day: dict[str, dict[str, float]]
    """By role, then by kind: the sum over the controls."""
    hunting_steps: dict[str, int]
    """By role: the steps in which the controls found no rest."""
    max_unbalance: dict[str, float | None]
    """By role: the highest negative over positive sequence voltage. Empty on a balanced feeder."""
    ignored_controllers: list[str]
    """The classes of those that weren't run, under `controls = "frozen"`."""
    beyond_kvar_limits: list[int | str]
    """The buses whose generators leave their saved range in a finalist's schedule, likewise."""
    could_be_eased: bool = False
    """Whether the baseline is infeasible, and only by limits that `existing_violations` can ease."""
    eased_places: int
    """At how many places a limit was eased, since its breach was set aside."""
    eased: list[EasedLimit]
    """Those places, the most eased first for each limit."""
