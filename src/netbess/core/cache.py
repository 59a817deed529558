"""What a run has worked out for its sites, kept until the run ends."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, Self, TypeVar, cast

T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., Any])


class RunCache:
    """A site shares one with all sites made from it. It is emptied by leaving `with`, and by pickling."""

    def __init__(self) -> None:
        self._parts: dict[object, Any] = {}

    def part(self, key: object, make: Callable[[], T]) -> T:
        """Return what is kept under a key, which is made on first use."""
        found = self._parts.get(key)
        return cast(T, self._parts.setdefault(key, make()) if found is None else found)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._parts.clear()

    def __reduce__(self) -> tuple[Any, ...]:
        return RunCache, ()


def cached_for_run(maxsize: int) -> Callable[[Function], Function]:
    """Return an `lru_cache` that lives in the `cache` of the function's first argument, which is a site."""

    def decorate(function: Function) -> Function:
        def make() -> Callable[..., Any]:
            return lru_cache(maxsize)(function)

        @wraps(function)
        def cached(site: Any, *others: Any) -> Any:
            return site.cache.part(function, make)(site, *others)

        return cast(Function, cached)

    return decorate
