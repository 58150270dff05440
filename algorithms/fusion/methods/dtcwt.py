"""Fusion in the dual-tree complex wavelet domain: the MS's approximation, PAN's details."""

from __future__ import annotations

from enum import Enum

import numpy as np

from ...core.arrays import Array, divide, per_band
from ...core.bibliography import cite
from ...core.settings import Choice, OptionalInteger
from ...filters.dual_tree import DualTree, Enlargement, dual_tree_reach
from ..method import Family, Method
from ..sample import Sample
from ..steps import Match, inject, octaves, scene_moments
from ..tile import Tile

_NEAR_TIE = 0.05  # Moduli within about a tenth of each other


class Details(Enum):
    PAN = "PAN's"
    STRONGER = "The stronger of PAN's and the band's"


class Dtcwt(Method):
    id = "dtcwt"
    title = "Dual-tree complex wavelets (DT-CWT)"
    family = Family.MULTIRESOLUTION
    summary = (
        "Joins each band's wavelet approximation to the complex wavelet details of PAN.\n\n"
        "PAN is first given the band's mean and deviation. The transform is nearly "
        "shift-invariant, so edges show less of the blocking that an ordinary decimated wavelet "
        "leaves.\n\n"
        "If the result looks soft, take one more level than the default: that often helps. Every "
        "band gets all of PAN's detail, so it does not help bands that PAN does not see."
    )
    citation = cite("kingsbury2001")
    tags = ("DT-CWT", "DTCWT", "wavelet", "Q-shift", "Kingsbury")
    own_planes = 12

    levels = OptionalInteger(
        "Levels",
        None,
        1,
        5,
        "How many octaves of detail come from PAN. Left empty, it is log2 of the resolution "
        "ratio, rounded up.",
    )
    details = Choice(
        "Detail coefficients",
        Details.PAN,
        "Take all from PAN, or at each place the one of larger modulus, blending those within a "
        "tenth of each other. The latter keeps edges that only the band shows, and is much slower.",
        advanced=True,
    )

    def fit(self, sample: Sample) -> None:
        self._match = Match.to_bands(scene_moments(sample))
        self._levels = self.levels or octaves(sample.scene.ratio)
        self.reach = dual_tree_reach(self._levels)
        self.findings["levels"] = self._levels

    def fuse(self, tile: Tile) -> Array:
        tree, scene, gains = DualTree(tile.core, self._levels), tile.scene, self._match.gain
        if scene.true_grid is None:
            ms, grid = tile.coarse, Enlargement(tile.cells, scene.coarse_placement, scene.kernel)
        else:
            ms, grid = tile.ms, None
        approximation = tree.approximation(ms, grid)
        if self.details is Details.PAN:
            # The transform is linear and exact, so PAN's details are PAN less its approximation.
            approximation -= per_band(gains) * tree.approximation(tile.pan)
            return inject(tree.inverse(approximation), tile.core_pan, gains)
        sharp = tree.details(tile.pan)
        fused = np.empty((scene.band_count, *tile.core.shape), np.float32)
        for k, gain in enumerate(gains.tolist()):
            levels = zip(tree.details(ms[k], grid), sharp)
            chosen = [_stronger(own, gain * pans) for own, pans in levels]
            fused[k] = tree.inverse(approximation[k], chosen)
        return fused


def _stronger(first: Array, second: Array) -> Array:
    """The coefficients of larger modulus. Near ties are blended, or rounding would decide them."""
    modulus = np.abs(first)
    share = divide(modulus, modulus + np.abs(second))
    return second + (first - second) * np.clip(0.5 + (share - 0.5) / _NEAR_TIE, 0, 1)
