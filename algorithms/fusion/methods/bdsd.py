"""Band-dependent spatial detail, physically constrained: F_k = M_k + a_k P - sum_i(b_ki M_i)."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, mix, trim
from ...core.bibliography import cite
from ...core.moments import nonnegative_least_squares
from ...filters.infill import read_padded
from ...filters.smooth import gaussian, gaussian_reach
from ..method import Family
from ..reduced import MtfMethod
from ..sample import Sample
from ..steps import inject
from ..tile import Tile, reduce_reach


class Bdsd(MtfMethod):
    id = "bdsd"
    title = "Band-dependent spatial detail (BDSD-PC)"
    family = Family.SUBSTITUTION
    summary = (
        "Learns at reduced scale which mix of PAN and the bands restores each band's lost detail, "
        "and applies it at full scale.\n\n"
        "Bands that PAN does not see get little of its detail, which suits Landsat's infrared. It "
        "needs an MS several times as wide as the ratio to learn from, and images that are well "
        "aligned."
    )
    citation = cite("vivone2019", "garzelli2008")
    tags = ("BDSD", "BDSD-PC", "MMSE", "MTF", "component substitution")

    def fit(self, sample: Sample) -> None:
        scene, count = sample.scene, sample.scene.band_count
        blur = self.mean_blur(scene)
        sigmas = [band.sigma * scene.ratio for band in self.band_blurs(scene)]

        def planes(tile: Tile) -> list[Array]:
            blurred = _blurred_cells(tile, sigmas)
            # With the bands negated, both constraints ask for weights of zero or more.
            return [tile.reduce(tile.pan, blur), -blurred, tile.coarse - blurred]

        products = sample.coarse_moments(planes, reduce_reach(scene, blur)).products
        normal, lost = products[: count + 1, : count + 1], products[count + 1 :, : count + 1]
        weights = np.empty_like(lost)
        for band, target in enumerate(lost):
            sample.feedback.check()
            weights[band] = nonnegative_least_squares(normal, target)
        self._gains, self._mixing = weights[:, 0], np.eye(count) - weights[:, 1:]
        self.findings["gains"] = self._gains.tolist()

    def fuse(self, tile: Tile) -> Array:
        return inject(mix(self._mixing, tile.ms), tile.pan, self._gains)


def _blurred_cells(tile: Tile, sigmas: list[float]) -> Array:
    # The MS is read by itself: as a margin of the tile, this reach would grow with ratio squared.
    reach = gaussian_reach(max(sigmas))
    bands = read_padded(tile.scene.coarse, tile.cells.grow(reach), reach).values
    return np.array([trim(gaussian(band, sigma), reach) for band, sigma in zip(bands, sigmas)])
