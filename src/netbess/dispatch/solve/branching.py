"""netbess's own branch and bound, on warm solves of the relaxation."""

from dataclasses import dataclass

import numpy as np

from netbess.arrays import Bools, Floats
from netbess.dispatch.solve.endings import OutOfTimeError
from netbess.dispatch.solve.query import Proposal, Query
from netbess.dispatch.solve.reach import REACH, reach_cuts
from netbess.dispatch.solve.relaxation import Relaxation
from netbess.dispatch.tolerances import BOTH_KW_IN_TREE, FEW_NODES, INTEGRAL, REOPENED_SHARE


@dataclass(frozen=True)
class _Node:
    value: float  # a bound on it: its parent's, until it is solved
    fixed: tuple[tuple[int, int], ...] = ()  # columns and their values
    branched: tuple[int, int, float] | None = None  # side, choice and distance

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        lower, upper = lower.copy(), upper.copy()
        for column, value in self.fixed:
            lower[column] = upper[column] = value
        return lower, upper


class Branching:
    """It branches on commitments, and on which of a pair, such as charge and discharge, is 0.

    It goes depth first, since a neighbour's basis is the best start. A large tree is kept from one round of
    cuts to the next.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.program = relaxation, relaxation.program
        # By side and choice: the bound's summed rise for each unit branched away, and its count.
        self._rises = np.zeros((2, 2, len(self.program.commitment) + len(self.program.exclusive)))
        self._rating = np.maximum(self.program.upper[self.program.exclusive], BOTH_KW_IN_TREE)
        self._waiting: list[_Node] = []
        self._closed: list[_Node] = []
        self._narrowed = False
        self.solved = 0  # nodes, within the present bounds

    @property
    def split_pairs(self) -> bool:
        """Whether it has ever had to keep a pair apart."""
        return bool(self._rises[1, :, len(self.program.commitment) :].any())

    def widen(self) -> None:
        """Drop the cuts on the batteries' reach, which rest on bounds and tangents that change."""
        if self._narrowed:
            self.relaxation.drop(lambda key: key is REACH)
        self._narrowed = False

    def narrow(self, lower: Floats, upper: Floats, deadline: float) -> None:
        """Add them, and the model's own tightening."""
        if not self._narrowed:
            self._narrowed = True
            self.relaxation.tighten()
            self.relaxation.add(reach_cuts(self.relaxation, lower, upper, deadline))

    def forget(self) -> None:
        """Start from the root, as new bounds need."""
        self._waiting, self._closed, self.solved = [], [], 0

    def search(self, query: Query, nodes: int, pause: bool = False) -> Proposal:
        """Solve so many nodes at most. With `pause`, an x is proposed soon after it is found, best or not."""
        lower, upper, cutoff, gap, deadline = query
        self._reopen(cutoff)
        best, stop, rest, waiting = None, self.solved + nodes, np.inf, self._waiting
        while waiting:
            node = waiting[-1]
            if node.value >= cutoff:
                self._closed.append(waiting.pop())
                continue
            if self.solved >= min(stop, rest):
                return Proposal(best, self._bound(), curtailed=self.solved < rest, best=False)
            try:
                value, x = self._solve(node, lower, upper, _near(cutoff), deadline)
            except OutOfTimeError:
                return Proposal(best, self._bound(), complete=False)
            waiting.pop()
            if x is not None and value < cutoff and (children := self._children(node, value, x)):
                waiting += children
            elif value < np.inf:
                self._closed.append(_Node(value, node.fixed))
                if value < cutoff:
                    best, cutoff = x, value - gap * abs(value)
                    rest = min(rest, self.solved + FEW_NODES) if pause else rest
        return Proposal(best, self._bound())

    def _reopen(self, cutoff: float) -> None:
        """Most cuts only raise a leaf's bound. But some replace others, so leaves near the cutoff reopen."""
        if len(self._closed) + len(self._waiting) <= FEW_NODES or np.isinf(cutoff):
            self._waiting, self._closed = [_Node(-np.inf)], []
            return
        near, below = _near(cutoff), np.nextafter(cutoff, -np.inf)
        again = [_Node(min(leaf.value, below), leaf.fixed) for leaf in self._closed if leaf.value < near]
        self._waiting += again[::-1]
        self._closed = [leaf for leaf in self._closed if leaf.value >= near]

    def _bound(self) -> float:
        return min((leaf.value for leaf in (*self._closed, *self._waiting)), default=np.inf)

    def _solve(
        self, node: _Node, lower: Floats, upper: Floats, enough: float, deadline: float
    ) -> tuple[float, Floats | None]:
        self.solved += 1
        relaxation = self.relaxation
        relaxation.bound(*node.bounds(lower, upper))
        value, x = relaxation.solve(deadline, enough)
        if x is not None and self.both_ways(x).any() and not self._narrowed:
            self.narrow(lower, upper, deadline)
            relaxation.bound(*node.bounds(lower, upper))
            value, x = relaxation.solve(deadline, enough)
        if node.branched and value < np.inf:
            side, which, distance = node.branched
            self._rises[:, side, which] += max(value - node.value, 0) / distance, 1
        return value, x

    def both_ways(self, x: Floats) -> Bools:
        """Return by pair whether both of it are above 0."""
        return np.asarray(x[self.program.exclusive].min(axis=1) > BOTH_KW_IN_TREE)

    def _children(self, node: _Node, value: float, x: Floats) -> list[_Node]:
        """Return the two ways on, the likelier last; or none if x is integral."""
        commitment, pairs = self.program.commitment, self.program.exclusive
        share = x[commitment]
        open_ = np.concatenate([np.minimum(share, 1 - share) > INTEGRAL, self.both_ways(x)])
        if not open_.any():
            return []
        distances = np.hstack([[share, 1 - share], (x[pairs] / self._rating).T])
        total, count = self._rises
        rates = np.where(count > 0, total / np.maximum(count, 1), total.sum() / max(count.sum(), 1) or 1)
        rises = np.maximum(rates * distances, 1e-9)
        which = int(np.argmax(rises.prod(axis=0) * open_))

        def fixing(side: int) -> tuple[int, int]:
            if which < len(commitment):
                return int(commitment[which]), side
            return int(pairs[which - len(commitment), side]), 0

        return [
            _Node(value, (*node.fixed, fixing(side)), (side, which, distances[side, which]))
            for side in np.argsort(-rises[:, which]).tolist()
        ]


def _near(cutoff: float) -> float:
    return cutoff + REOPENED_SHARE * abs(cutoff)
