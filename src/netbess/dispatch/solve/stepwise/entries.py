"""The rows of the relaxation, entry by entry, for taking them apart."""

from typing import NamedTuple

import numpy as np

from netbess.arrays import Bools, Floats, Ints
from netbess.dispatch.program import Rows


class Entries(NamedTuple):
    """A matrix in order of row, with the bounds of all its rows."""

    row: Ints
    column: Ints
    factor: Floats
    low: Floats
    high: Floats

    @staticmethod
    def of(rows: Rows, open_: Bools, known: Floats) -> "Entries":
        """Keep the `open_` columns. The others are `known`, and move into the bounds."""
        matrix, rest = rows.matrix, rows.matrix @ known
        row = np.repeat(np.arange(len(rest)), np.diff(matrix.indptr))
        every = Entries(row, matrix.indices, matrix.data, rows.lower - rest, rows.upper - rest)
        return every.only(open_[matrix.indices] & (matrix.data != 0))

    def in_rows_with(self, marked: Bools) -> Bools:
        """Return by entry whether any of its row is marked."""
        return np.bincount(self.row, marked)[self.row] > 0

    def only(self, which: Bools) -> "Entries":
        return self._replace(row=self.row[which], column=self.column[which], factor=self.factor[which])


def places_in(groups: Ints) -> Ints:
    """Number the members of each group from 0."""
    order, places = np.argsort(groups, kind="stable"), np.empty(len(groups), np.intp)
    places[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return places
