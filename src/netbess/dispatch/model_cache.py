"""A window's program, from a compiled model that is kept for the run's later windows of the same shape."""

import threading
from collections.abc import Callable
from functools import partial

from netbess.core.window import Window
from netbess.dispatch.compiled import Compiled
from netbess.dispatch.extension import extended
from netbess.dispatch.formulation.build import Question, build_model, finish_model
from netbess.dispatch.program import Program, program_of

_MOST_KEPT = 100_000  # rows and columns, in all the models that are kept


def program_for(window: Window, question: Question) -> Program:
    """Return the window's program, with all that the site's `extend` adds. No kept model holds that."""
    site = window.site
    kept = site.cache.part(ModelCache, lambda: ModelCache(_MOST_KEPT))
    begun = kept.get((question, site.settings), window, lambda: Compiled(build_model(window, question)))
    compiled = kept.get(begun, window, lambda: Compiled(finish_model(begun.built, window, question), begun))
    make = partial(program_of, compiled, window)
    return make() if site.extend is None else extended(make)


class ModelCache:
    """Beyond `room` in all, the model that has gone unused for longest is dropped. Threads may share one."""

    def __init__(self, room: int) -> None:
        self._room, self._lock = room, threading.Lock()
        self._keys: dict[Compiled, object] = {}  # the last used is last

    def get(self, key: object, window: Window, make: Callable[[], Compiled]) -> Compiled:
        """Return the model of an equal key whose traits the window has, which is made if there is none."""
        model = self._find(key, window) or make()
        if model.size <= self._room:
            with self._lock:
                new = self._keys.pop(model, None) is None
                self._keys[model] = key
                while new and sum(each.size for each in self._keys) > self._room:
                    del self._keys[next(iter(self._keys))]
        return model

    def _find(self, key: object, window: Window) -> Compiled | None:
        """Models of one key read the same traits until an answer differs.

        So each is worked out once, and only for a window that has the earlier ones, on which it may rely.
        """
        with self._lock:
            alike = [model for model, own in self._keys.items() if own == key]
        depth = 0
        while alike and depth < len(alike[0].traits):
            value = alike[0].traits[depth].value_in(window)
            alike = [model for model in alike if model.traits[depth].value == value]
            depth += 1
        return alike[0] if alike else None
