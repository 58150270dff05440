"""The sigma-mu method (Gungor, Shan): F_k = a P + b M_k, with P's variance and M_k's mean."""

from __future__ import annotations

from typing import Optional

import numpy as np

from ...core.arrays import Array, divide
from ...core.bibliography import cite
from ...core.settings import OddWindow
from ...filters.kernels import Resampling
from ...filters.local import FLAT, Local, odd_window, pieces
from ..method import Family, Method
from ..sample import Sample
from ..steps import Match, require_positive, scene_moments
from ..tile import Tile

_PIECE_SIDE = 256


class SigmaMu(Method):
    id = "sigmamu"
    title = "Sigma-mu (local variance and mean)"
    family = Family.LOCAL
    summary = (
        "Mixes PAN and each band, F = a P + b M, so that every window has PAN's variance and the "
        "band's mean.\n\n"
        "Use it to set the balance with one number: a small window keeps the colours, and a large "
        "one takes more from PAN. The result keeps the MS's units. It needs positive values, and "
        "beside strong edges in dark ground it can give values below zero.\n\n"
        "As in the paper, the MS is enlarged by nearest neighbour. Cubic resampling, under the "
        "advanced parameters, removes the blocks that this leaves."
    )
    citation = cite("gungor")
    tags = ("sigma mu", "σ-μ", "statistical")  # noqa: RUF001
    resampling = Resampling.NEAREST
    own_planes = 14

    window = OddWindow[Optional[int]](
        "Window",
        None,
        "The side, in PAN pixels, of the window for the means and variances. Left unset, it is "
        "the first odd number from 1.5 times the resolution ratio, and at least 5.",
    )

    def fit(self, sample: Sample) -> None:
        moments = scene_moments(sample)
        require_positive("Sigma-mu", moments, sample)
        self._match = Match.to_bands(moments)
        self._size = self.window or default_window(sample.scene.ratio)
        self.findings["window"], self.reach = self._size, self._size // 2

    def fuse(self, tile: Tile) -> Array:
        fused = np.empty((tile.scene.band_count, *tile.core.shape), np.float32)
        for given, place in pieces(tile.pan.shape, self.reach, _PIECE_SIDE):
            pan = Local.of(tile.pan[given], self._size)
            for k, (gain, offset) in enumerate(zip(self._match.gain, self._match.offset)):
                fused[k][place] = sigma_mu(tile.ms[k][given], pan, gain, offset)
        return fused


def default_window(ratio: float) -> int:
    return odd_window(max(1.5 * ratio, 5))


def sigma_mu(band: Array, sharp: Local, gain: float = 1.0, offset: float = 0.0) -> Array:
    """`gain` x `sharp` + `offset` fused into `band`, which loses a margin of half a window."""
    local = Local.of(band, sharp.size)
    a, b = coefficients(sharp, local, gain, offset)
    matched = sharp.centre * gain
    matched += offset
    a *= matched
    b *= local.centre
    return local.plane_of(np.add(a, b, out=a))  # Eq. 1


def coefficients(
    sharp: Local, band: Local, gain: float = 1.0, offset: float = 0.0
) -> tuple[Array, Array]:
    """The a and b of eq. 2 and 3, for `gain` x `sharp` + `offset`.

    Eq. 4 divides by mu_o, which matching can bring near zero. Written as b = 1 - a mu_o / mu_i it
    does not, and eq. 5 becomes `square` a² + 2 `linear` a + `constant` = 0. Most steps work in
    place: the planes are float64, and each new one would push another out of the cache.
    """
    mu_o, variance, covariance = sharp.mean * gain, sharp.variance * gain**2, sharp.covariance(band)
    mu_o += offset
    covariance *= gain
    ratio = divide(mu_o, band.mean)
    linear = ratio * band.variance
    np.subtract(covariance, linear, out=linear)
    square = np.add(covariance, linear, out=covariance)
    square *= ratio
    np.subtract(variance, square, out=square)
    constant = np.subtract(band.variance, variance, out=variance)
    constant *= square
    discriminant = linear * linear
    discriminant -= constant
    constant.fill(0)
    np.maximum(discriminant, constant, out=discriminant)  # The real part of complex roots
    # With positive means, b falls as a rises, so each case of the paper's root rule picks the
    # larger a. That root is continuous in the statistics: rounding cannot flip it between tiles.
    a = np.sqrt(discriminant, out=discriminant)
    a -= linear
    with np.errstate(divide="ignore", invalid="ignore"):
        a /= square
    # Where the two windows are flat, or multiples of each other, no mix can add anything.
    mu_o *= mu_o
    mu_o *= FLAT
    a[(square <= mu_o) | (band.mean <= 0)] = 0
    ratio *= a
    return a, np.subtract(1, ratio, out=ratio)
