"""Which bus, what size of battery, and whether it pays.

The names in `__all__` are the public interface. Every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netbess.errors import InputError

if TYPE_CHECKING:
    from netbess.api import (
        CandidateResult,
        Result,
        Study,
        load_result,
        load_study,
        model,
        schedule,
        sensitivity,
        site,
        sweep,
        verify,
    )

__all__ = [
    "CandidateResult",
    "InputError",
    "Result",
    "Study",
    "load_result",
    "load_study",
    "model",
    "schedule",
    "sensitivity",
    "site",
    "sweep",
    "verify",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `netbess --help` and the workers don't wait for pandapower."""
    if name == "__version__":
        return import_module("importlib.metadata").version("netbess")
    if name not in __all__:
        raise AttributeError(f"module 'netbess' has no attribute {name!r}")
    return getattr(import_module("netbess.api"), name)


def __dir__() -> list[str]:
    return __all__
