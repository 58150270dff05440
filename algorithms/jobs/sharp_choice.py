"""Which of several sharp bands suits an MS band, for whatever can use only one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.arrays import Array, divide
from ..core.views import PickedSource
from ..filters.kernels import Mtf
from ..fusion.calibration.probe import USUAL_GAIN, detail
from ..fusion.sample import Sample
from ..fusion.scene import Scene
from ..fusion.tile import reduce_reach

_DETAIL_SIGMA = 1.0  # In MS pixels: broad enough that a small shift does not matter


def likeness(sample: Sample) -> Array:
    """(MS bands, sharp bands): the correlation of their detail, at the resolution of the MS."""
    scene, kernel = sample.scene, Mtf(USUAL_GAIN)
    count = scene.pan.shape[0]
    if count == 1:
        return np.ones((scene.band_count, 1))
    moments = sample.coarse_moments(
        lambda tile: [
            detail(x, _DETAIL_SIGMA) for x in (tile.reduce(tile.sharp, kernel), tile.coarse)
        ],
        reduce_reach(scene, kernel, 3 * _DETAIL_SIGMA),
    )
    return divide(moments.covariance, np.outer(moments.std, moments.std))[count:, :count]


def with_sharp_band(scene: Scene, place: int) -> Scene:
    """The scene with only one of its sharp bands."""
    whole, one = scene.pan_origin, slice(place, place + 1)
    origin = replace(
        whole,
        numbers=whole.numbers[one],
        wavelengths=whole.wavelengths[one],
        widths=whole.widths[one],
    )
    stored = scene.stored_pan and PickedSource(scene.stored_pan, [place])
    return replace(
        scene, pan=PickedSource(scene.pan, [place]), stored_pan=stored, pan_origin=origin
    )
