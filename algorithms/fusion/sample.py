"""The part of a scene that methods are fitted on.

It is a fixed set of valid patches over the whole overlap, or all of it when that is small. So a fit
takes the same time on any scene, and does not depend on tile size, threads or extent. Hot pixels
are NoData to it, which keeps them out of every statistic. So is the sea round a small island.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import TypeVar

import numpy as np

from ..core.arrays import Array
from ..core.feedback import Feedback
from ..core.moments import Moments
from ..core.source import Block
from ..core.stream import gather, tile_size
from ..core.views import MaskedSource
from ..core.window import Window
from ..filters.spikes import Extremes, Fence, ScreenedSource, cross_checked
from ..filters.structure import RICH, SQUARE, StructuredSource, structure
from .patches import valid_patches
from .scene import Scene
from .tile import Tile, observations

T = TypeVar("T")
Planes = Callable[[Tile], Sequence[Array]]

_WHOLE_PIXELS = 1536 * 1536
_LATTICE_PIXELS = 1280 * 1280
_MOST_VALUES = 32 * 2**20  # Pixels times bands
_PATCH_PIXELS = 256
_PATCH_CELLS = 20
_LEAST_LAND, _DISTINCT = 12, 10  # Squares; times the structure of the rest


@dataclass(frozen=True)
class Sample:
    scene: Scene
    patches: Sequence[Window]
    feedback: Feedback
    threads: int | None = None
    fences: tuple[Fence, Fence] | None = None  # Of the sharp image and of the MS
    land_only: bool = False

    @classmethod
    def of(
        cls,
        scene: Scene,
        feedback: Feedback,
        threads: int | None = None,
        near: Window | None = None,
    ) -> Sample:
        """Choose the patches. Raises `PanFuseError` if the images share no valid pixel.

        `near` is the user's EXTENT, which counts only in a scene that is nearly all NoData.
        """
        bands = scene.band_count + scene.pan.shape[0] - 1
        most, side = _MOST_VALUES // bands, tile_size(bands)
        if scene.overlap.size <= min(_WHOLE_PIXELS, most):
            count = len(scene.overlap.tiles(side))
        else:
            side = min(max(_PATCH_PIXELS, math.ceil(_PATCH_CELLS * scene.ratio)), side)
            count = max(min(_LATTICE_PIXELS, most) // side**2, 4)
        patches = valid_patches(scene, side, count, feedback, threads, near=near)
        sample = cls(scene, patches, feedback, threads)
        sharp, ms, squares = zip(*sample.map(_surveyed))
        fences = Fence.around(sharp), Fence.around(ms)
        return replace(sample, fences=fences, land_only=_is_mostly_water(np.concatenate(squares)))

    def on(self, scene: Scene) -> Sample:
        """The same patches of another view of the scene."""
        return replace(self, scene=scene)

    def map(self, work: Callable[[Tile], T], margin: int = 0) -> list[T]:
        """`work` on each patch. It runs in the pool, so it must not call `feedback`."""
        scene = self._screened()
        return gather(
            lambda patch: work(Tile(scene, patch, margin)),
            self.patches,
            self.feedback,
            self.threads,
        )

    def moments(self, planes: Planes, margin: int = 0) -> Moments:
        """Statistics of `planes(tile)`, planes and stacks of planes, over the valid pixels."""
        return self._pooled(lambda tile: Moments.of(_valid_pixels(tile, planes)), margin)

    def coarse_moments(self, planes: Planes, margin: int = 0) -> Moments:
        """The same for planes on the coarse grid (`Tile.coarse`, `Tile.reduce`)."""
        return self._pooled(
            lambda tile: Moments.of(observations(list(planes(tile)), tile.own_cells)), margin
        )

    def values(self, planes: Planes, margin: int = 0) -> Array:
        """The valid pixels themselves as (K, n), for quantiles and histograms."""
        return np.concatenate(self.map(lambda tile: _valid_pixels(tile, planes), margin), axis=1)

    def without_hot_pixels(self, anywhere_in_ms: bool = False) -> Scene:
        """The scene with them as NoData: in each image whose patches hold any, or as asked."""
        if self.fences is None:
            return self.scene
        pan, ms, (pan_fence, ms_fence) = self.scene.pan, self.scene.ms, self.fences
        if pan_fence.crossed:
            pan = ScreenedSource(pan, pan_fence)
        if ms_fence.crossed or anywhere_in_ms:
            ms = ScreenedSource(ms, ms_fence)
        return replace(self.scene, pan=pan, ms=ms)

    def _screened(self) -> Scene:
        scene = self.without_hot_pixels()
        ms = StructuredSource(scene.ms) if self.land_only else scene.ms
        return replace(scene, pan=MaskedSource(scene.pan, scene.under_moved_pan), ms=ms)

    def _pooled(self, work: Callable[[Tile], Moments], margin: int) -> Moments:
        return reduce(operator.add, self.map(work, margin))


def _surveyed(tile: Tile) -> tuple[Extremes, Extremes, Array]:
    """The extremes of both images, and the structure of the MS's valid squares."""
    squares = structure(Block(tile.coarse, tile.own_cells), SQUARE)
    return *cross_checked(tile.sharp, tile.coarse), squares[squares != 0]


def _is_mostly_water(squares: Array) -> bool:
    """Then the contrast between land and water would outweigh all that the land has to teach."""
    land, water = squares[squares > RICH], squares[squares <= RICH]
    if not _LEAST_LAND <= len(land) < len(water) / 2:
        return False
    return bool(np.median(land) > _DISTINCT * np.median(np.abs(water)))


def _valid_pixels(tile: Tile, planes: Planes) -> Array:
    return observations([tile.crop(plane) for plane in planes(tile)], tile.valid)
