"""Connected regions of a mask, and growing and shrinking it."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Array


class Regions:
    """The regions of a mask; pixels that touch at a corner are connected.

    They are held as runs along the rows, so their area costs nothing. Measures are given per run,
    each run having the value of its whole region.
    """

    def __init__(self, mask: Array) -> None:
        self._shape = rows, cols = mask.shape
        framed = np.zeros((rows, cols + 2), bool)
        framed[:, 1:-1] = mask
        # Positions count through rows that are one longer than the mask's, so that no runs meet.
        ends = np.flatnonzero(framed[:, 1:] != framed[:, :-1])
        self._start, self._stop = ends[::2], ends[1::2]
        self._labels = _labels(self._start, self._stop, cols + 1)

    @property
    def area(self) -> Array:
        return self._total(self._stop - self._start)

    @property
    def length(self) -> Array:
        """The longer side of the region's bounding box."""
        rows, first = np.divmod(self._start, self._shape[1] + 1)
        last = first + self._stop - self._start - 1
        height = self._most(rows) + self._most(-rows) + 1
        return np.maximum(height, self._most(last) + self._most(-first) + 1)

    def count(self, marked: Array) -> Array:
        """How many of the region's pixels are `marked`."""
        rows, cols = np.nonzero(marked)
        places = rows * (self._shape[1] + 1) + cols
        return self._total(places.searchsorted(self._stop) - places.searchsorted(self._start))

    def where(self, chosen: Array) -> Array:
        """The mask of the regions that are `chosen`."""
        rows, cols = self._shape
        ends = np.stack([self._start[chosen], self._stop[chosen]], axis=1).ravel()
        lengths = np.diff(ends, prepend=0, append=rows * (cols + 1))
        return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths).reshape(rows, -1)[:, :cols]

    def _total(self, values: Array) -> Array:
        return np.bincount(self._labels, values)[self._labels]

    def _most(self, values: Array) -> Array:
        most = values.copy()
        np.maximum.at(most, self._labels, values)
        return most[self._labels]


def grown(mask: Array, reach: int) -> Array:
    """All that lies within `reach` rows and columns of the mask."""
    mask = mask.copy()
    for lines in (mask, mask.T):
        done = 0
        while done < reach:
            step = min(done + 1, reach - done)
            before = lines.copy(order="K")
            lines[step:] |= before[:-step]
            lines[:-step] |= before[step:]
            done += step
    return mask


def solid(mask: Array, reach: int) -> Array:
    """The part of the mask that squares of `2 * reach + 1` pixels fit into: its opening."""
    return grown(~grown(~mask, reach), reach)


def _labels(start: Array, stop: Array, row: int) -> Array:
    """For each run, the first run of its region."""
    first, end = stop.searchsorted(start + row), start.searchsorted(stop + row, "right")
    counts = end - first
    upper = np.repeat(np.arange(len(start)), counts)
    lower = np.arange(counts.sum()) + np.repeat(end - counts.cumsum(), counts)
    labels = np.arange(len(start))
    while (apart := labels[upper] != labels[lower]).any():
        upper, lower = upper[apart], lower[apart]
        ours, theirs = labels[upper], labels[lower]
        labels[np.maximum(ours, theirs)] = np.minimum(ours, theirs)
        while (labels != labels[labels]).any():
            labels = labels[labels]
    return labels
