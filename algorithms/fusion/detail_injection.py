"""What the methods share that take their detail from a filtered PAN."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np

from ..core.arrays import Array, divide
from ..core.errors import PanFuseError
from ..core.settings import Number
from .method import Method
from .sample import Sample
from .steps import Match, inject, magnitude, require_positive, scene_moments
from .tile import Tile

_MOST_REACH = 512  # Beyond this, a tile's margins no longer fit in a thread's share of memory.


class DetailInjection(Method):
    """F_k = M_k + P_k - residual(P_k), where P_k is P matched to band k.

    Matching is linear, and range sigmas are in standard deviations of the image that is filtered.
    So the details of P_k are those of P times a gain, and P is filtered once for all bands.
    """

    proportional: ClassVar[bool] = False  # Whether the details are scaled by M_k / I

    def prepare(self, sample: Sample) -> None:
        """Set `reach`, and whatever `residual` needs."""
        raise NotImplementedError

    def residual(self, pan: Array) -> Array:
        """P without its details, with or without the margin."""
        raise NotImplementedError

    def base(self, tile: Tile) -> Array:
        """The bands on the core, as they are to receive the details."""
        return tile.core_ms

    def fit(self, sample: Sample) -> None:
        moments = scene_moments(sample)
        if self.proportional:
            require_positive(self.id.upper(), moments, sample)
        self._pan_std, *self._band_stds = moments.std.tolist()
        # In standard deviations: of P, then of each band
        self._spans = divide(moments.maximum - moments.minimum, moments.std).tolist()
        self._gains = Match.to_bands(moments).gain
        self.prepare(sample)
        self.findings["gains"] = self._gains.tolist()

    def fuse(self, tile: Tile) -> Array:
        detail = tile.core_pan - tile.crop(self.residual(tile.pan))
        ms = self.base(tile)
        if not self.proportional:
            return inject(ms, detail, self._gains)
        contrast = divide(detail, magnitude(ms).mean(axis=0))
        for band, gain in zip(ms, self._gains):
            band *= 1 + float(gain) * contrast
        return ms


def spatial_parameter(default: float, help: str) -> Number:
    """The parameter SPATIAL_SIGMA. It is in MS pixels, so that one default suits every ratio."""
    return Number("Spatial sigma (MS pixels)", default, 0.05, 4, help)


def range_parameter(default: float, help: str) -> Number:
    """The parameter RANGE_SIGMA of a `DetailInjection`."""
    return Number("Range sigma (standard deviations)", default, 0.01, 100, help)


def checked_reach(reach: int, sample: Sample, parameters: str) -> int:
    """`reach`, unless the `parameters` that it follows from are too large for the scene's ratio."""
    if reach > _MOST_REACH:
        raise PanFuseError(
            f"At ratio {sample.scene.ratio:.4g} the filters would reach {reach} pixels of "
            f"{sample.scene.pan_origin.name}, and {_MOST_REACH} is the most. Lower {parameters}."
        )
    return reach


def enlarged_bands(tile: Tile, margin: int) -> Iterator[Array]:
    """Each M_k with a margin, one at a time: all at once, wide margins take too much memory."""
    if tile.scene.true_grid is None:
        return (tile.enlarge(band, margin) for band in tile.coarse)
    return iter(Tile(tile.scene, tile.core, margin).ms)


def filtered_bands(tile: Tile, reach: int, smooth: Callable[[Array], Array]) -> Array:
    """Every M_k on the core, after a filter of one plane that needs a margin of `reach`."""
    bands = np.empty((tile.scene.band_count, *tile.core.shape), np.float32)
    for band, wide in zip(bands, enlarged_bands(tile, reach)):
        band[...] = tile.crop(smooth(wide))
    return bands
