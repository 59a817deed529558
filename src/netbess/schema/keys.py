"""What the tables of a study are made of: kinds of value, and rules between keys."""

import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NoReturn, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StrictStr

LARGEST_NUMBER = 1e12  # beyond it a solver's tolerances mean nothing


@dataclass(frozen=True)
class Rule:
    """A relation between keys of one table. It is tested only if each of them is valid alone."""

    keys: tuple[str, ...]  # the first is the one that a message points to
    broken: Callable[[], object]
    message: str


class Table(BaseModel):
    """One table of the study file. Its attributes are exactly the file's keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def rules(self) -> Iterator[Rule]:
        yield from ()

    def completed(self) -> Self:
        """Return the table with those defaults filled in that depend on its other keys."""
        return self

    def with_defaults(self, **values: Any) -> Self:
        """Return the table with these values for the keys that the study doesn't state."""
        unstated = {name: value for name, value in values.items() if not self.states(name)}
        return self.model_construct(set(self.model_fields_set), **(dict(self) | unstated))

    def states(self, *names: str) -> bool:
        """Return whether the study gives any of these keys, even at its default."""
        return not self.model_fields_set.isdisjoint(names)

    def has(self, name: str) -> bool:
        """Return whether a key holds anything but its default."""
        return bool(getattr(self, name) != type(self).model_fields[name].default)

    def ordered(self, low: str, high: str, *, strictly: bool = False) -> Rule:
        a, b = getattr(self, low), getattr(self, high)
        if a is None or b is None:
            return Rule((low, high), lambda: False, "")
        relation = "must be below" if strictly else "is above"
        return Rule((low, high), lambda: a >= b if strictly else a > b, f"{a:g} {relation} {high} ({b:g})")

    def either(self, first: str, second: str) -> Rule:
        message = f"can't be given together with {second}; keep one of the two"
        return Rule((first, second), lambda: self.has(first) and self.has(second), message)

    def needs(self, given: str, *options: str) -> Rule:
        message = f"needs {' or '.join(options)} as well"
        return Rule((given, *options), lambda: self.has(given) and not any(map(self.has, options)), message)

    def one_of(self, first: str, second: str) -> Iterator[Rule]:
        yield self.either(first, second)
        message = f"is missing; give it or {second}"
        yield Rule((first, second), lambda: not (self.has(first) or self.has(second)), message)


def key(description: str, default: Any = ...) -> Any:
    """Declare a key. One with no default is required."""
    return Field(default, description=description)


class FrozenDict(dict):
    """A table by name that can't be changed. Unlike a mapping proxy, it pickles."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a study can't be changed; use Study.replace")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type, tuple[dict]]:
        return FrozenDict, (dict(self),)


def _bus(value: Any) -> int | str:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, bool) or not isinstance(value, int | str):
        raise ValueError(f"{value!r} is no bus id; give a whole number or a name in quotes")
    return value


def _buses(value: Any) -> str | tuple[int | str, ...]:
    if value == "all":
        return "all"
    listed = value if isinstance(value, list | tuple) else [value]
    if not listed:
        raise ValueError('the list is empty; name a bus, or write "all"')
    return tuple(map(_bus, listed))


def _name(value: str) -> str:
    if not value.strip():
        raise ValueError("must not be blank")
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in value):
        raise ValueError(
            f"{value!r} must be one line of plain text; in a path, write / in place of a backslash"
        )
    return value


Number = Annotated[float, Field(strict=True, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
Amount = Annotated[float, Field(strict=True, ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST_NUMBER)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Factor = Annotated[float, Field(strict=True, gt=0, le=1)]
Rate = Annotated[float, Field(strict=True, gt=-1, le=1)]
StepMinutes = Annotated[float, Field(strict=True, ge=1, le=1440)]
Whole = Annotated[int, Field(strict=True, ge=0)]
Month = Annotated[int, Field(strict=True, ge=1, le=12)]
Months = Annotated[tuple[Month, ...], Field(min_length=1)]
Flag = Annotated[bool, Field(strict=True)]
Name = Annotated[StrictStr, AfterValidator(_name)]
Bus = Annotated[int | str, BeforeValidator(_bus)]
Buses = Annotated[str | tuple[int | str, ...], BeforeValidator(_buses)]
ByName = Annotated[Mapping[Name, Amount], AfterValidator(FrozenDict)]
