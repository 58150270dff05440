"""What the jobs on a single image share: a sample of its pixels, and the area to write."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, centre, trim
from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.stream import gather, tile_size
from ..core.window import Window
from ..filters.infill import read_padded
from ..fusion.tile import observations
from ..raster.image import Image
from .coverage import extent_on_nodata, find_data, mask_of
from .options import ReadOptions, WriteOptions
from .pair import Area

SURVEY_SHARE = 0.1  # Of a job's progress
_PATCH_PIXELS = 128
_PATCHES, _MOST_PATCHES = 144, 9216
_NEIGHBOURHOOD = 512  # Pixels round an EXTENT
_MOST_VALUES = 4 * 2**20  # Pixels times bands


class ImageOptions(ReadOptions, WriteOptions):
    """The common parameters of a job from one image to another on its grid."""


@dataclass(frozen=True)
class Survey:
    """A fixed lattice of patches over a whole image, or all of it when that is small."""

    image: Image
    feedback: Feedback
    threads: int | None = None
    near: Window | None = None  # Where to look if the image proves to be mostly NoData

    def draw(self, planes: Callable[[Array], Array] = np.asarray, margin: int = 0) -> Array:
        """`planes`, one for each band, which may use up `margin`, at the valid pixels."""
        bands, whole = len(self.image.bands), Window.of(self.image.source.shape)
        side = tile_size(bands, largest=_PATCH_PIXELS)
        pixels = min(_PATCHES * side**2, whole.size)
        step = pixels * bands // _MOST_VALUES + 1

        def values(patch: Window) -> Array:
            block = read_padded(self.image.source, patch.grow(margin), margin)
            valid = None if block.valid is None else trim(block.valid, margin)
            if valid is not None and not valid.any():
                return np.empty((bands, 0), np.float32)
            return observations([centre(planes(block.values), patch.shape)], valid)[
                :, ::step
            ].copy()

        area, count = whole, _PATCHES
        while True:  # Where much is NoData, a denser lattice follows.
            patches = area.lattice(side, count)
            drawn = np.concatenate(gather(values, patches, self.feedback, self.threads), axis=1)
            exhausted = sum(patch.size for patch in patches) == area.size
            if exhausted or drawn.shape[1] * step >= pixels / 4:
                break
            if drawn.size and count >= _MOST_PATCHES:
                break
            if not drawn.size and count > _PATCHES and self.near is not None and area == whole:
                area = self.near.grow(_NEIGHBOURHOOD) & whole
            count *= 4
        if not drawn.size:
            raise PanFuseError(
                f"{self.image.name} has no pixel that is valid in all the chosen bands. "
                "Check its NoData value and its mask."
            )
        return drawn


def window_of(image: Image, area: Area | None, feedback: Feedback) -> Window:
    """The pixels to process: all, or those within `area`."""
    whole = Window.of(image.source.shape)
    window = whole if area is None else image.grid.window_of(area.extent, area.crs) & whole
    if not window.size:
        raise PanFuseError(
            f"Extent (EXTENT) lies outside {image.name}. Choose one inside it, or leave it empty."
        )
    if area is not None and not find_data(mask_of(image.source), window, feedback):
        raise extent_on_nodata(image.name)
    return window
