"""What makes netbess's own processes start quickly. A program that imports netbess is left as it is."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

# Python's own figure is 700, or 2,000. This is more than all the imports make, which saves a run 0.15 s.
_OBJECTS_BETWEEN_COLLECTIONS = 700_000

_OPTIONAL_TO_PANDAPOWER = (
    *("matplotlib", "plotly", "seaborn"),  # for its plots
    *("geopandas", "pyproj", "shapely"),  # for its maps
    *("polars", "power_grid_model"),
)


def collect_seldom() -> None:
    """Libraries and models make many objects that last, which the collector would search again and again."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, *gc.get_threshold()[1:])


@contextmanager
def pandapower_alone() -> Iterator[None]:
    """pandapower imports every optional library that it finds, and netbess uses none of them through it.

    Here it finds none, as where they aren't installed, and afterwards they can be imported as usual. With all
    of them installed, as beside PyPSA, its import takes 0.8 s against 1.6.
    """
    hidden = [name for name in _OPTIONAL_TO_PANDAPOWER if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]  # None makes an import fail
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]


def defer_scipy_for_pyomo() -> None:
    """Pyomo imports `scipy.stats`, which few studies need, as soon as it sees SciPy.

    With SciPy loaded but out of sight, Pyomo puts that off until it uses SciPy itself; it has no setting for
    this. On Pyomo 6.11, two workers start in 1.26 CPU-seconds against 2.57, and take 171 MB against 254
    (medians of eight alternating runs).
    """
    scipy = import_module("scipy")
    del sys.modules["scipy"]
    try:
        import_module("pyomo.common.dependencies")
    finally:
        sys.modules.setdefault("scipy", scipy)
