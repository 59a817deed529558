"""The best commitment of the relaxation, by whichever of three searches is quickest.

A day's relaxation is most often nearly integral, so a few warm solves settle it in less time than the others
take to start. Where it isn't, the search step by step is tried, which suits a few generators and one store.
The rest goes to HiGHS.
"""

from dataclasses import replace

import numpy as np

from netbess.arrays import Floats
from netbess.dispatch.solve.branching import Branching
from netbess.dispatch.solve.endings import Deadline
from netbess.dispatch.solve.milp import Milp
from netbess.dispatch.solve.query import Proposal, Query
from netbess.dispatch.solve.relaxation import Relaxation
from netbess.dispatch.solve.stepwise.search import search_stepwise
from netbess.dispatch.solve.stepwise.stages import binaries_of
from netbess.dispatch.tolerances import (
    FEW_DIRECTIONS,
    FEW_LAPS,
    FEW_NODES,
    MOST_BREAKING_NODES,
    MOST_DIRECTED_NODES,
    MOST_NODES,
    MOST_PAIR_NODES,
)


class Tree:
    def __init__(self, relaxation: Relaxation, only_pairs: bool = False) -> None:
        """With `only_pairs` the commitment will be held, and the pairs are known to need HiGHS."""
        self.relaxation, self.program = relaxation, relaxation.program
        self.branching = Branching(relaxation)
        self._milp = Milp(self.branching, only_pairs)
        self._too_large = 2 * only_pairs  # how many searches in a row were
        self._roughed = False  # whether HiGHS has had one rough try, within the present bounds
        exports, commits = len(self.program.handles.exchange.exporting), len(self.program.commitment)
        self._few_exports = 0 < exports <= FEW_DIRECTIONS
        self._nodes = MOST_DIRECTED_NODES if self._few_exports else MOST_NODES if commits else MOST_PAIR_NODES
        self._may_step = not only_pairs and binaries_of(self.program) is not None  # until that fails
        # On a feeder, a program with nothing to commit comes here only if its battery goes both ways.
        self._few_nodes_fail = bool(exports) or (not commits and self.program.window.site.networked)

    def forget(self) -> None:
        """Start afresh, as new bounds need. If the last were slow, stepping is worth another try."""
        if self.large or self.branching.solved > MOST_NODES:
            self._may_step = binaries_of(self.program) is not None
        self.branching.forget()
        self._roughed = False

    @property
    def large(self) -> bool:
        """Whether the last tree was too large for netbess's own branching."""
        return self._too_large > 0

    def search(
        self,
        lower: Floats,
        upper: Floats,
        cutoff: float,
        gap: float,
        deadline: Deadline,
        may_break: bool = True,
        pause: bool = False,
    ) -> Proposal:
        """`may_break` is false once a schedule is known that breaks no limit.

        With `pause`, a long search may propose an x before it is known to be the best.
        """
        found = self._search(Query(lower, upper, cutoff, gap, deadline.soft), may_break, pause)
        usable = not may_break or (found.x is not None and not self.program.penalty(found.x))
        if found.complete or usable or deadline.hard <= deadline.soft:
            return found
        again = self._search(Query(lower, upper, cutoff, gap, deadline.hard), may_break, pause)
        return again if again.complete or again.x is not None else found

    def runner_up(self, query: Query) -> Floats | None:
        """Return the best x that breaks no limit, but only if the search step by step is in use."""
        stepping = self._may_step and self._few_nodes_fail
        found = search_stepwise(self.relaxation, self._firm(query), FEW_LAPS) if stepping else None
        return found.x if found else None

    def _search(self, query: Query, may_break: bool, pause: bool) -> Proposal:
        self.branching.widen()
        broken = may_break and query.cutoff < np.inf  # so far, every schedule breaks a limit
        if self._may_step and not (self._few_nodes_fail or broken):
            if not (quick := self.branching.search(query, FEW_NODES)).curtailed:
                return quick
            self._few_nodes_fail = True
            self.branching.widen()
            self.branching.forget()
        found = self._step(query) if self._few_nodes_fail else None
        if found and _settles(found, may_break):
            return found

        partial = self._branch(query, pause)
        if partial and not partial.curtailed:
            return partial
        if not (found := found or self._step(query)):
            rough = pause and not self._roughed and bool(len(self.program.commitment))
            self._roughed |= rough
            found = self._milp.search(self._firm(query), rough=rough)
        if _settles(found, may_break):
            return found
        # A limit must break. On a feeder, the tangents' error outweighs what a full search would gain.
        if partial and self.program.window.site.networked and (partial.x is not None or broken):
            self._too_large = 0
            return partial
        return replace(self._milp.search(query, MOST_BREAKING_NODES), curtailed=True)

    def _step(self, query: Query) -> Proposal | None:
        found = search_stepwise(self.relaxation, self._firm(query)) if self._may_step else None
        self._may_step = found is not None
        return found

    def _branch(self, query: Query, pause: bool) -> Proposal | None:
        if self.program.handles.exchange.exporting:
            self.relaxation.tighten()
        if self._too_large >= 2:
            return None
        found = self.branching.search(query, self._nodes, pause and self._few_exports)
        self._too_large = self._too_large + 1 if found.curtailed else 0
        return found

    def _firm(self, query: Query) -> Query:
        """A search is far quicker with limits that can't give way."""
        upper = query.upper.copy()
        upper[self.program.penalised] = 0
        return query._replace(upper=upper)


def _settles(firm: Proposal, may_break: bool) -> bool:
    """Whether a search with firm limits leaves no need of one that lets them break."""
    return firm.x is not None or not firm.complete or not may_break
