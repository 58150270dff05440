"""Shannon's entropy."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Array, divide
from ..core.bibliography import cite
from ..core.settings import Integer
from .index import Better, Index, Score
from .patch import Patch
from .tallies import Extremes


class Entropy(Index):
    id = "entropy"
    label = "Entropy"
    title = "Entropy"
    summary = "How evenly each band's values spread over its histogram, in bits."
    formula = (
        "-sum(p log2 p) over the bins of F_k's histogram, averaged over the bands. The bins are "
        "equal, and span the band from its least value to its greatest."
    )
    ideal = None
    better = Better.HIGHER
    reading = (
        "At most 8 with 256 bins. More is read as more information, but noise raises it too, and "
        "a few very bright pixels lower it: compare only images of one scene."
    )
    citation = cite("shannon1948", "shah")
    tags = ("shannon", "information", "histogram")
    needs = ()
    surveys = True

    bins = Integer(
        "Histogram bins",
        256,
        2,
        65536,
        "With 256, each level of 8-bit data has a bin to itself.",
        advanced=True,
    )

    def survey(self, patch: Patch) -> Extremes:
        return Extremes.of(*patch.read(self.subject.fused, patch.core))

    def settle(self, total: Extremes) -> None:
        self.require_pixels(not total.empty)
        # A value on the edge of a bin must stay in that bin when rescaling has rounded it down.
        rounding = 2.0**-23 * np.maximum(np.abs(total.low), np.abs(total.high))
        self._starts = total.low - rounding
        self._densities = divide(np.array(float(self.bins)), total.high - total.low)

    def tally(self, patch: Patch) -> Array:
        values, valid = patch.read(self.subject.fused, patch.core)
        counts = np.empty((len(values), self.bins), np.int64)
        for band, plane in enumerate(values):
            places = (plane if valid is None else plane[valid]).astype(np.float64).ravel()
            places -= self._starts[band]
            places *= self._densities[band]
            found = np.bincount(places.astype(np.intp), minlength=self.bins)
            counts[band] = found[: self.bins]
            counts[band, -1] += found[self.bins :].sum()  # The last bin includes its upper edge.
        return counts

    def score(self, total: Array) -> Score:
        shares = total / total.sum(axis=1, keepdims=True)
        return self.band_mean((shares * np.log2(divide(np.ones(1), shares, 1.0))).sum(axis=1))
