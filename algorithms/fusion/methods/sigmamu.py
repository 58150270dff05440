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
                fused[k][place] = sigma_mu(tile.ms[k][given], pan.rescaled(gain, offset))
        return fused


def default_window(ratio: float) -> int:
    return odd_window(max(1.5 * ratio, 5))


def sigma_mu(band: Array, sharp: Local) -> Array:
    """`sharp` fused into `band`, which loses a margin of half a window."""
    local = Local.of(band, sharp.size)
    a, b = coefficients(sharp, local)
    a *= sharp.centre
    b *= local.centre
    return np.add(a, b, out=a)  # Eq. 1


def coefficients(sharp: Local, band: Local) -> tuple[Array, Array]:
    """The a and b of eq. 2 and 3.

    Eq. 4 divides by mu_o, which matching can bring near zero. Written as a = t mu_i and
    b = 1 - t mu_o it does not, and eq. 5 becomes `square` t² + 2 `linear` t + `constant` = 0.
    """
    mu_o, mu_i, covariance = sharp.mean, band.mean, sharp.covariance(band)
    linear = mu_i * covariance - mu_o * band.variance
    square = mu_i * (mu_i * sharp.variance - mu_o * covariance) - mu_o * linear
    constant = band.variance - sharp.variance
    discriminant = linear * linear - square * constant
    discriminant[discriminant < 0] = 0  # The real part of complex roots
    # With positive means, b falls as a rises, so each case of the paper's root rule picks the
    # larger a. That root is continuous in the statistics: rounding cannot flip it between tiles.
    t = divide(np.sqrt(discriminant) - linear, square)
    # Where the two windows are flat, or multiples of each other, no mix can add anything.
    t[(square <= FLAT * (mu_o * mu_i) ** 2) | (mu_i <= 0)] = 0
    return t * mu_i, 1 - t * mu_o
