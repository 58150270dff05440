"""The sample at the MS's resolution, held in memory to try shifts and blurs on it."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...core.arrays import Array
from ...core.lazy import lazy
from ...core.moments import Moments
from ...core.placement import Placement
from ...core.stream import gather
from ...core.window import Window
from ...filters.kernels import Mtf
from ...filters.resample import resample
from ...filters.smooth import box, gaussian
from ..sample import Sample
from ..tile import Tile, observations

DETAIL_SIGMA = 0.6  # In MS pixels: what this blur removes is the MS's finest detail.
_MARGIN_CELLS = 8
_ENOUGH_CELLS, _ENOUGH_PATCHES = 32_000, 6


def detail(image: Array, sigma: float = DETAIL_SIGMA) -> Array:
    smooth = gaussian(image, sigma)
    return np.subtract(image, smooth, out=smooth)


@dataclass(frozen=True)
class Patch:
    pan: Array
    placement: Placement  # Of `ms` on `pan`
    ms: Array
    ms_detail: Array
    used: Array  # The cells that count: valid, clear of fill, and in no other patch

    @classmethod
    def of(cls, tile: Tile) -> Patch:
        used = tile.own_cells
        if tile.coarse_valid is not None:
            clear = used & (box(tile.coarse_valid.astype(np.float32), 5) > 0.99)
            used = clear if 8 * clear.sum() >= used.sum() else used
        placement = tile.scene.coarse_placement.between(tile.cells, tile.window)
        return cls(tile.pan, placement, tile.coarse, detail(tile.coarse), used)

    def reduced_pan(self, gain: float, shift: Sequence[float] = (0.0, 0.0)) -> Array:
        """P as an MS sensor with this MTF gain would see it, `shift` PAN pixels further on."""
        return resample(
            self.pan, self.placement.move(*shift), Window.of(self.ms.shape).shape, Mtf(gain)
        )


@dataclass(frozen=True)
class Probe:
    sample: Sample
    patches: Sequence[Patch]

    @classmethod
    def of(cls, sample: Sample) -> Probe:
        margin = round(_MARGIN_CELLS * sample.scene.coarse_placement.longest_step)
        return cls(sample, sample.map(Patch.of, margin))

    @property
    def count(self) -> int:
        return sum(int(patch.used.sum()) for patch in self.patches)

    @lazy
    def richest(self) -> Probe:
        """The patches with the most detail: enough for measuring a few numbers, and quicker."""
        energies = [np.abs(patch.ms_detail[0, patch.used]).sum() for patch in self.patches]
        order = [self.patches[place] for place in np.argsort(energies, kind="stable")[::-1]]
        counts = np.cumsum([patch.used.sum() for patch in order])
        enough = max(int(counts.searchsorted(_ENOUGH_CELLS)) + 1, _ENOUGH_PATCHES)
        return Probe(self.sample, order[:enough])

    def moments(self, planes: Callable[[Patch], list[Array]]) -> Moments:
        """Statistics of `planes(patch)` over the used cells."""
        parts = gather(
            lambda patch: Moments.of(observations(planes(patch), patch.used)),
            self.patches,
            self.sample.feedback,
            self.sample.threads,
        )
        return reduce(operator.add, parts)


def explained(moments: Moments) -> float:
    """The share of variable 0's variance that the others explain, less what chance would."""
    weights, _ = moments.regress()
    covariance, spare = moments.covariance, moments.count - len(moments.mean)
    if spare <= 0 or covariance[0, 0] == 0:
        return 0.0
    left = 1 - weights @ covariance[1:, 0] / covariance[0, 0]
    return float(np.clip(1 - left * (moments.count - 1) / spare, 0, 1))
