"""Registers that together make one quantity, as a meter's day and night tariffs do."""

import re
from collections.abc import Callable, Hashable, Iterable

from netbess.files.cells import fold, is_number

_TARIFF = re.compile(
    r"(?i)(?<![^\W_])(?:dag|nacht|day|night|tag|jour|nuit|(?:(?:off|on|mid|part|super)[- _]?)*peak"
    r"|shoulder|[hn]t|h[pc]|heures[ _](?:pleines|creuses)|piek|dal|normaal|laag|hoog|high|low"
    r"|weekday|weekend|punta|llano|valle|[tf][1-3]"
    r"|(?:hoch|nieder)tarif|(?:tariff?|tarief|rate)[ _]?[1-4]?|(?:l|phase ?)[1-3]|phase [abc])(?![^\W_])"
    r"|(?<=[12]\.[89]\.)[1-4](?!\d)|(?-i:\b[EB]\d)(?= (?:im|ex)port)"
)
_INWARD = re.compile(r"(?i)import|consum|afname|bezug|delivered|offtake|soutirage|verbrauch")
_OUTWARD = re.compile(r"(?i)export|generat|produ[ck]t|injecti|einspeis|received|feed.?in|teruglever")


def spaced(name: str) -> str:
    """Part the words of a name such as "ImportDay"."""
    return re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", name)


def stem_of(name: str) -> str | None:
    """Return a register's name without its tariff or phase, or None if it names neither."""
    stem, found = _TARIFF.subn("", spaced(name))
    return " ".join(stem.split()).strip(" _-") if found else None


def groups_of(names: Iterable[str]) -> list[list[str]]:
    """Return the sets of two or more names that differ only in their tariff or phase."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        if (stem := stem_of(name)) is not None:
            groups.setdefault(fold(stem), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def groups_by_turns(names: Iterable[str], counting: Callable[[str], set[Hashable]]) -> list[list[str]]:
    """Return the sets of registers, be it that their tariffs' names are unknown.

    Such names start with one word, as "Import", and are hardly ever `counting` at the same times.
    """
    names = list(dict.fromkeys(names))
    found = groups_of(names)
    known = {name for group in found for name in group}
    by_way: dict[str, list[str]] = {}
    for name in names:
        by_way.setdefault(first_word(name), []).append(name)
    for way, group in by_way.items():
        if (
            1 < len(group) < 9
            and known.isdisjoint(group)
            and _is_a_way(way)
            and not re.search("(?i)react|var|blind", " ".join(group))
        ):
            times = list(map(counting, group))
            if all(times) and sum(map(len, times)) < 1.1 * len(set().union(*times)):
                found.append(group)
    return found


def may_be_one_of_several(name: str) -> bool:
    """Whether a name has a tariff or a phase, or starts with the way in which its energy flows."""
    return stem_of(name) is not None or _is_a_way(first_word(name))


def _is_a_way(word: str) -> bool:
    return bool(_INWARD.match(word) or _OUTWARD.match(word))


def first_word(name: str) -> str:
    return re.split(r"[\W_]", spaced(name))[0]


def counts_something(cell: str) -> bool:
    return is_number(cell) and bool(re.search("[1-9]", cell))


def sum_of(names: Iterable[str]) -> str:
    """Return what asks for these to be added up, as the value of `column` or of `where`."""
    return " + ".join(names)


def terms_of(text: str) -> list[str]:
    return [term.strip() for term in text.split(" + ")]


def flow_both_ways(names: Iterable[str]) -> bool:
    """Whether one name is of energy that is drawn, and another of energy that is fed in."""
    ways = {(bool(_INWARD.search(name)), bool(_OUTWARD.search(name))) for name in names}
    return {(True, False), (False, True)} <= ways
