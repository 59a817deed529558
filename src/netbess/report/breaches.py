"""The limits that the site breaks with nothing built, in plain words."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from netbess.errors import counted
from netbess.report.phrases import Phrases, listing, number, without_key
from netbess.results.results import Results
from netbess.results.summary.breaches import Breaches

KIND_NAMES = {
    "low_voltage": "low voltage",
    "high_voltage": "high voltage",
    "unbalance": "unbalance",
    "loading": "overload",
    "angle": "too wide an angle",
    "import": "too much import",
    "export": "too much export",
    "reactive_power": "too much reactive power",
}
_WHY = {
    "service": "All of this is at or behind service transformers, where no battery was tried.",
    "incurable": (
        "Nothing that was tried can cure it all, and the study doesn't state these limits: "
        "write one to insist on it."
    ),
    "no-worse": "The study asks only that this gets no worse.",
}


def quantity(value: float, unit: str) -> str:
    return f"{number(value, 3 if unit == 'pu' else 1)}{' ' * (unit != '°')}{unit}"


def set_aside(results: Results, say: Phrases) -> Iterator[str]:
    """Yield what is set aside and why, a paragraph for each reason."""
    groups = sorted((one for one in results.summary.breaches if one.reason), key=lambda one: one.reason)
    without = "nothing built" if say.upgrades else "no battery"
    for reason, alike in groupby(groups, lambda one: one.reason):
        yield (
            f"Set aside, so it needn't be cured: with {without} there is {_described(list(alike))}. "
            f"{_WHY[reason]} A battery may take such a place to the year's worst value, and a small margin, "
            "in any hour."
        )


def others(results: Results, say: Phrases) -> Iterator[str]:
    """Yield what becomes of the breaches that are not set aside."""
    summary = results.summary
    start = "With nothing built" if say.upgrades else "With no battery"
    cure = "The plan" if say.upgrades else "This candidate" if summary.requested else "The choice"
    for outcome, end in (("cured", f"{cure} cures that."), ("remains", "That is not cured.")):
        if groups := [one for one in summary.breaches if one.outcome == outcome]:
            yield f"{start} there is {_described(groups)}. {end}"


def held_back(results: Results, say: Phrases) -> Iterator[str]:
    if found := results.summary.held_back:
        when = " in year 1" * bool(results.summary.lifetime)
        yield (
            f"A limit keeps {say.candidate(found)} from earning {say.cash(found.lost_per_day)} a day "
            f"more{when}: if it is run freely, {without_key(found.cause)}."
        )


def _described(groups: Sequence[Breaches]) -> str:
    def one_group(group: Breaches) -> str:
        value, limit = (quantity(each, group.unit) for each in (group.worst, group.limit))
        since = f" from year {group.first_year}" * (group.first_year > 1)
        if group.places == 1:
            worst = "at worst " * bool(since) + value
            return f"{KIND_NAMES[group.kind]} at {group.place}{since} ({worst}, against {limit})"
        plural = group.element + ("es" if group.element.endswith(("s", "ch")) else "s")
        return (
            f"{KIND_NAMES[group.kind]} at {counted(group.places, group.element, plural)}{since} "
            f"(the worst is {group.place}, at {value} against {limit})"
        )

    return listing([one_group(group) for group in groups])
