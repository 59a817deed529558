"""The one error that means "your input is wrong", and phrases for its messages."""

import math
from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 20
_LONGEST_LISTED = 70


class InputError(ValueError):
    """Bad input. Each of `problems` names the file, the place and the cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


def nearest(word: str, known: Iterable[str]) -> str | None:
    """Return the known word that was most likely meant, if any is near."""
    by_lower = {option.lower(): option for option in known}
    close = get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    longer = [option for option in by_lower if option.startswith(word.lower() + "_")]
    return next((by_lower[option] for option in longer[:1] + close), None)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown word."""
    known = list(known)
    if meant := nearest(word, known):
        return f'did you mean "{meant}"?'
    return f"the known ones are {listed(known)}" if known else "there are none"


def listed(items: Iterable[object]) -> str:
    """Return items for a message, cut short if they are many."""
    texts = [f"{item:,.10g}" if isinstance(item, float) else str(item)[:_LONGEST_LISTED] for item in items]
    more = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def counted(many: int, noun: str, plural: str = "") -> str:
    """Return "1 row" or "2 rows"."""
    return f"{many:,} {noun if many == 1 else plural or noun + 's'}"


def told_apart(one: float | None, other: float | None, decimals: int) -> tuple[str, str]:
    """Return two figures to at least so many decimals, and to enough for two digits of their difference."""
    figures = [math.nan if each is None else each for each in (one, other)]
    if 0 < (gap := abs(figures[0] - figures[1])) < math.inf:
        decimals = max(decimals, 1 - math.floor(math.log10(gap) + 1e-6))
    first, second = (f"{each:,.{decimals}f}" if math.isfinite(each) else "unknown" for each in figures)
    return first, second
