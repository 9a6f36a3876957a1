"""Distances that were asked for lately. From one window to the next, most places are the same."""

from collections.abc import Callable

import numpy as np

from opmatsp_ros.floor.base import Floats, Ints

MOST_PAIRS = 100_000

Measure = Callable[[Ints, Ints], Floats]


class RecentTable:
    """The last table between cells. A distance is the same both ways."""

    def __init__(self) -> None:
        nothing = np.empty(0, np.int64)
        self._sources, self._targets, self._table = nothing, nothing, np.empty((0, 0))

    @property
    def nbytes(self) -> int:
        return self._table.nbytes

    def table(self, sources: Ints, targets: Ints, measure: Measure) -> Floats:
        """Both are distinct and ascending. Only the rows and columns that are new are measured."""
        old_rows, old_columns = np.isin(sources, self._sources), np.isin(targets, self._targets)
        if old_rows.sum() <= (~old_columns).sum():
            table = measure(sources, targets)
        else:
            rows = np.searchsorted(self._sources, sources).clip(max=len(self._sources) - 1)
            columns = np.searchsorted(self._targets, targets).clip(max=len(self._targets) - 1)
            table = self._table.take(rows, axis=0).take(columns, axis=1)
            if not old_rows.all():
                table[~old_rows] = measure(sources[~old_rows], targets)
            if not old_columns.all():
                table[np.ix_(old_rows, ~old_columns)] = measure(targets[~old_columns], sources[old_rows]).T
        self._sources, self._targets, self._table = sources, targets, table
        return table


class RecentPairs:
    """Distances between two cells each, all forgotten when there are too many."""

    def __init__(self) -> None:
        self._known: dict[int, float] = {}

    def pairs(self, starts: Ints, ends: Ints, measure: Measure) -> Floats:
        keys = np.minimum(starts, ends) << 32 | np.maximum(starts, ends)
        lengths = np.array([self._known.get(key, np.nan) for key in keys.tolist()], np.float64)
        new = np.isnan(lengths)
        if new.any():
            lengths[new] = measure(starts[new], ends[new])
            if len(self._known) > MOST_PAIRS:
                self._known.clear()
            self._known.update(zip(keys[new].tolist(), lengths[new].tolist(), strict=True))
        return lengths
