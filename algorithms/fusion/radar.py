"""What the methods for radar share: despeckling, and judging which image is the sharper."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.arrays import Array, divide
from ..core.settings import Choice, Flag, OddWindow, OptionalNumber
from ..filters import lee
from ..filters.kernels import Cubic
from ..filters.smooth import box
from .method import Family, Method
from .sample import Sample
from .steps import magnitude
from .tile import Tile, observations

# What `thinned_values` keeps: pixels, and pixels times bands
_MOST_PIXELS = 2**19
_MOST_VALUES = 4 * 2**20
_CLEARLY = 1.25  # A smaller lead, in pixel size or in roughness, is none.
_FINE, _COARSE = 3, 9  # The windows whose details are compared


def despeckle_parameter() -> Flag:
    return Flag(
        "Despeckle",
        True,
        "Apply the Lee filter to the radar first. Switch it off for an image that is already "
        "despeckled.",
    )


class RadarMethod(Method):
    """Subclasses declare the four parameters below themselves, so that their own come first."""

    family = Family.RADAR
    sharp_input = "SAR"

    despeckle: Flag
    scale: Choice[lee.Scale]
    lee_window: OddWindow[int]
    looks: OptionalNumber

    def fit_speckle(self, sample: Sample) -> None:
        """Find the radar's scale and looks, and set the `reach` that `radar` needs."""

        def draw(planes: Callable[[Array], Array], margin: int) -> Array:
            return sample.values(lambda tile: [planes(tile.pan[None])], margin)

        origin = sample.scene.pan_origin
        (self.speckle,) = lee.fit_speckle(draw, origin.name, origin.integer, self.scale, self.looks)
        self.findings["scale"] = self.speckle.scale.name.lower()
        if self.despeckle:
            self.reach, self.findings["looks"] = self.lee_window // 2, self.speckle.looks
            sample.feedback.info(f"Despeckling {origin.name} as {self.speckle}.")
        else:
            sample.feedback.info(f"Reading {origin.name} as {self.speckle.scale.value.lower()}.")

    def radar(self, tile: Tile) -> Array:
        """The radar in its own scale, less the margin that despeckling uses up."""
        return self.speckle.remove(tile.pan, self.lee_window) if self.despeckle else tile.pan


def radar_is_sharper(sample: Sample) -> bool:
    """Whether the radar resolves finer things than the optical image.

    Smaller pixels are not enough, as radar products are oversampled. So the pixels must bear it
    out: the finest details must be a larger share of all details than in the optical image.
    """
    if sample.scene.ratio < _CLEARLY:
        return False

    def details(tile: Tile) -> list[Array]:
        images = np.stack([tile.pan, brightness(tile.ms)])
        return [tile.crop(np.abs(images - box(images, size))) for size in (_FINE, _COARSE)]

    smoothly_enlarged = sample.on(replace(sample.scene, kernel=Cubic()))
    values = thinned_values(smoothly_enlarged, details, _COARSE // 2)
    fine, coarse = np.percentile(values, 75, axis=1).reshape(2, 2)
    radar, optical = divide(fine, coarse)
    return bool(radar > _CLEARLY * optical)


def brightness(bands: Array) -> Array:
    return magnitude(bands).mean(axis=0)


def thinned_values(sample: Sample, planes: Callable[[Tile], list[Array]], margin: int) -> Array:
    """`Sample.values` of planes on the core, thinned so that many bands take no more memory."""
    most = min(_MOST_PIXELS, _MOST_VALUES // sample.scene.band_count)
    step = sum(patch.size for patch in sample.patches) // most + 1
    parts = sample.map(
        lambda tile: observations(planes(tile), tile.valid)[:, ::step].copy(), margin
    )
    return np.concatenate(parts, axis=1)
