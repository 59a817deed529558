"""A cache that belongs to an object, and so holds nothing for longer than that object lives."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, Self, TypeVar, cast

T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., Any])


class Cache:
    """It is emptied at the end of a `with` block, and a pickled or copied one is empty."""

    def __init__(self) -> None:
        self._parts: dict[object, Any] = {}

    def part(self, key: object, make: Callable[[], T]) -> T:
        """Return what is kept under a key, which is made on first use."""
        found = self._parts.get(key)
        return cast(T, self._parts.setdefault(key, make()) if found is None else found)

    def lru(self, function: Function, maxsize: int = 4) -> Function:
        """Return the function with its latest answers kept here."""
        return cast(Function, self.part(function, lambda: lru_cache(maxsize)(function)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._parts.clear()

    def __reduce__(self) -> tuple[Any, ...]:
        return Cache, ()


def cached_for_run(maxsize: int) -> Callable[[Function], Function]:
    """Keep a function's latest answers in the `cache` of its first argument, a site, until the run ends."""

    def decorate(function: Function) -> Function:
        @wraps(function)
        def cached(site: Any, *others: Any) -> Any:
            return site.cache.lru(function, maxsize)(site, *others)

        return cast(Function, cached)

    return decorate


def keep_latest(kept: dict[bytes, T], key: bytes, value: T, most: int) -> None:
    """Put a value in, and drop the oldest of more than `most`."""
    kept[key] = value
    for old in list(kept)[:-most]:
        kept.pop(old, None)
