"""What the MS gets wrong at its finest scale, as far as PAN can tell.

A delivered MS was sampled on the detector's grid and resampled to the product's, so it carries an
aliasing that reduced PAN does not share, besides noise and what alignment left. The intensity of
the bands shows that mismatch too, so it tells what the MS really saw of PAN.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, divide, mix
from ...core.moments import least_squares
from ...filters.smooth import gaussian
from .probe import DETAIL_SIGMA, Patch, Probe

MISMATCH_REACH = 3
_SECOND_SIGMA, _THIRD_SIGMA = 1.45, 3.0  # With DETAIL_SIGMA they part three octaves of detail.
# Light that only PAN sees is unexplained at every scale; mismatch, mainly at the finest. So many
# times the third octave's misfit, in the first and the second, is put down to such light.
_UNSEEN = (4.8, 1.7)
_DOUBT = 0.24  # Of what is put down to such light, this much might be mismatch after all.


class Mismatch:
    def __init__(self, probe: Probe, mtf: float) -> None:
        def planes(patch: Patch) -> list[Array]:
            images = np.concatenate([patch.reduced(patch.pan, mtf)[None], patch.summary])
            levels = [images, *_blurred(images), gaussian(images, _THIRD_SIGMA)]
            return [finer - coarser for finer, coarser in zip(levels, levels[1:])]

        size, covariance = len(probe.components) + 1, probe.moments(planes).covariance
        blocks = covariance.reshape(3, size, 3, size)
        whole, octaves = blocks.sum(axis=(0, 2)), [blocks[i, :, i] for i in range(3)]
        weights = least_squares(whole[1:, 1:], whole[1:, 0], ridge=size / max(probe.count, 1) / 100)
        # Regression shrinks the intensity by what it cannot explain; PAN has the true contrast.
        weights *= min(divide(whole[0, 0], weights @ whole[1:, 0]), 2)
        contrast = np.r_[1, -weights]
        misfits = np.array([divide(contrast @ own @ contrast, own[0, 0]) for own in octaves])
        self._shares = (1 - divide(misfits[2] * np.array(_UNSEEN), misfits[:2], 1.0)).clip(0)
        self._weights = weights @ probe.components
        misfit = min(float(misfits[0]), 1)
        self.share = misfit * float(self._shares[0])  # Of the variance of the finest detail
        self.feared = self.share + _DOUBT * (misfit - self.share)

    def __call__(self, pan: Array, ms: Array, valid: Array | None) -> tuple[Array, Array]:
        """What reduced PAN has and the MS did not see: all of it, and its finest detail."""
        lacking = pan - mix(self._weights, ms)
        if valid is None:
            first, second = _blurred(lacking)
        else:
            planes = np.stack([lacking * valid, valid.astype(np.float32)])
            first, second = (np.where(valid, divide(*sums), lacking) for sums in _blurred(planes))
        lacking -= first
        lacking *= float(self._shares[0])
        first -= second
        first *= float(self._shares[1])
        return np.add(first, lacking, out=first), lacking


def _blurred(image: Array) -> tuple[Array, Array]:
    return gaussian(image, DETAIL_SIGMA), gaussian(image, _SECOND_SIGMA, MISMATCH_REACH)
