"""How numbers and candidates are written, wherever people read them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from netbess.errors import counted
from netbess.results.results import Results
from netbess.results.summary.money import Appraisal
from netbess.results.summary.row import Member, Rated
from netbess.schema.battery import MAX_COUNT

MISSING = "n/a"
NEVER = "never"
ROLE_NAMES = {
    "baseline": "No battery",
    "best_by_loss": "Least loss",
    "best_by_benefit": "Most benefit",
}
CASE_NAMES = {"baseline": ROLE_NAMES["baseline"], "given": "Given", "best": "Best"}
COST_NAMES = {
    "energy": "Energy",
    "losses": "Network losses",
    "demand": "Demand charge",
    "running": "Fuel and running",
    "start_stop": "Starts and stops",
    "reserve": "Reserve",
    "emission": "Emissions",
    "wear": "Battery wear",
    "unserved": "Unserved load",
    "added": "Added costs",
    "upgrade": "Upgrades",
    "service": "Services",
    "outage": "Outages",
}


def number(value: float | None, decimals: int = 2, signed: bool = False) -> str:
    """Return a figure with thousands apart, and with no sign on a zero."""
    if value is None or value != value:
        return MISSING
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{decimals}f}"


def size(value: float) -> str:
    """Return a rating without needless decimals."""
    return number(value, 1 if value >= 10 else 3).rstrip("0").rstrip(".")


def lump(value: float, signed: bool = False) -> str:
    """Return a sum of money, in whole units unless it is small."""
    return number(value, 0 if abs(value) >= 1000 else 2, signed)


def span(days: float) -> str:
    return f"{size(24 * days)} hours" if days < 1 else "one day" if days == 1 else f"{size(days)} days"


def swept_days(results: Results, noun: str = "day") -> str:
    """Return how many representative days there are. Each year has its own."""
    days, years = len(results.site.representative_days), results.site.years
    return "about " * bool(days % years) + counted(round(days / years), noun) + " a year" * (years > 1)


def listing(items: Sequence[Any], most: int = 8) -> str:
    """Return "a, b and c", cut short if there are many."""
    names = [str(item) for item in items[:most]] + [f"{len(items) - most:,} more"] * (len(items) > most)
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def ordinal(place: int) -> str:
    """Return "first" for 1, up to the most batteries that a candidate may have."""
    words = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
    return words[place - 1]


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].rstrip(".") + "."


def without_key(violation: str) -> str:
    """The limit's key helps in a table of candidates, but not before a board."""
    return re.sub(r" \([a-z_.]+\)$", "", violation)


def source_name(source: str) -> str:
    """Return a unit's name as the user wrote it, and the two that netbess adds with a capital."""
    return source.capitalize() if source in ("battery", "grid") else source


def payback(money: Appraisal) -> str:
    years = money.payback_years
    if years is None and money.outlasts_study:
        return f"over {counted(round(money.cash_flows[-1].year), 'year')}"
    return NEVER if years is None else f"{number(years, 1)} years"


def rate_of_return(money: Appraisal) -> str:
    if money.rate_of_return is None:
        return NEVER if money.payback_years is None else "unbounded"
    return f"{number(100 * money.rate_of_return, 1)} %"


@dataclass(frozen=True)
class Phrases:
    """The phrases that depend on the study: its currency, and whether it has buses and a grid."""

    currency: str
    networked: bool
    island: bool
    shown: str  # what to call the shown candidate, where it is neither the baseline nor a winner
    sets: bool = False  # whether some candidate has several batteries
    upgrades: tuple[str, ...] | None = None  # their names; None unless it is a lifetime study
    set_aside: int = 0  # at how many places a breach is

    @property
    def those_set_aside(self) -> str:
        return (
            "the one that is set aside"
            if self.set_aside == 1
            else f"the {self.set_aside:,} that are set aside"
        )

    @property
    def keep_to_the_limits(self) -> str:
        return "cure the breaches that are not set aside" if self.set_aside else "keep to the limits"

    @staticmethod
    def of(results: Results) -> "Phrases":
        summary, site = results.summary, results.site
        shown = "Requested" if summary.requested else "Balanced" if summary.selected else "Nearest"
        upgrades = tuple(one.name for one in summary.lifetime.upgrades) if summary.lifetime else None
        return Phrases(
            summary.currency,
            site.networked,
            site.island,
            shown,
            results.has_sets,
            upgrades,
            results.set_aside,
        )

    @property
    def net(self) -> str:
        """What net benefit is called. An island sells nothing, so it can only save."""
        return "net saving" if self.island else "net benefit"

    def role(self, role: str) -> str:
        if role == "best_by_benefit" and self.island:
            return "Least cost"
        return ROLE_NAMES.get(role, self.shown)

    def unit(self, per: str = "") -> str:
        """Return the unit of money for an axis or a column."""
        return (self.currency or "money") + (f"/{per}" if per else "")

    def cash(self, value: float | None) -> str:
        return f"{number(value)} {self.currency}".strip()

    def lump(self, value: float) -> str:
        return f"{lump(value)} {self.currency}".strip()

    def candidate(self, row: Rated) -> str:
        if not row.is_battery:
            return "no battery"
        return listing(list(map(self.battery, row.each)), MAX_COUNT)

    def battery(self, one: Member) -> str:
        rating = f"{size(one.energy_kwh)} kWh / {size(one.power_kw)} kW"
        return f"{rating} at bus {one.bus}" if self.networked else rating

    def brief(self, row: Rated) -> str:
        """Return a candidate in few enough words for a figure's title or legend."""
        if not row.is_set:
            return self.candidate(row)
        first, *others = row.each
        rest = (f"{size(one.energy_kwh)}{' kWh' * (len(others) == 1)} at {one.bus}" for one in others)
        return " + ".join([f"{size(first.energy_kwh)} kWh at {first.bus}", *rest])


@dataclass(frozen=True)
class Subject:
    """The words that agree with one battery, or with several."""

    several: bool

    @property
    def it(self) -> str:
        return "They" if self.several else "It"

    @property
    def its(self) -> str:
        return "Their" if self.several else "Its"

    def does(self, verb: str) -> str:
        return verb if self.several else f"{verb}s"
