"""The last few results of `settle`, kept by their exact inputs.

One schedule is flowed by the solver, by the audit and for several tables, and on a large feeder its controls
take most of that time. The same inputs give the same result to the last bit, so recalling it changes nothing.
"""

import hashlib
import threading
import weakref
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netbess.feeder.demand import Demand
from netbess.feeder.flow import Flow
from netbess.feeder.model import Feeder

_MOST_CELLS = 3_000_000  # steps × ports, which is about 100 MB
_MOST_FLOWS = 100

_kept: dict[Hashable, dict[str, Any]] = {}  # the most recently used last
_lock = threading.Lock()


def recalled(
    feeder: Feeder, demand: Demand, others: Sequence[NDArray[Any]], work: Callable[[], Flow]
) -> Flow:
    """Return `work()`, which must depend only on the feeder, the demand and the `others`."""
    digest = hashlib.sha256()
    for part in (*vars(demand).values(), *others):
        if isinstance(part, np.ndarray):
            digest.update(repr((part.shape, part.dtype)).encode())
            digest.update(np.ascontiguousarray(part).data)
    key = weakref.ref(feeder), demand.curves, digest.digest()
    with _lock:
        arrays = _kept.pop(key, None)
    if arrays is None:
        arrays = work().arrays
    with _lock:
        _kept[key] = arrays
        while len(_kept) > _MOST_FLOWS or sum(each["voltage"].size for each in _kept.values()) > _MOST_CELLS:
            del _kept[next(iter(_kept))]
    return Flow(feeder, demand, **{name: array.copy() for name, array in arrays.items()})
