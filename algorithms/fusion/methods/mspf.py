"""Fusion by the modified structure-preserving filter (Wu, Li, Fan)."""

from __future__ import annotations

from enum import Enum

import numpy as np

from ...core.arrays import Array, mix, trim
from ...core.bibliography import cite
from ...core.settings import Choice, Flag, Integer, Number, OddWindow
from ...filters.likeness import LIKENESS_REACH, Likeness
from ...filters.region_covariance import StructureFilter
from ..expected_time import announce_time
from ..method import Family, Method
from ..sample import Sample
from ..steps import Match, magnitude, modulate, require_positive, scene_moments
from ..tile import Tile


class Features(Enum):
    MODIFIED = "SSIM and SCC with the MS (Wu, eq. 6)"
    ORIGINAL = "Second derivatives (Karacan, eq. 1)"

    @property
    def reach(self) -> int:
        return LIKENESS_REACH if self is Features.MODIFIED else 1

    def of(self, image: Array, intensity: Likeness) -> list[Array]:
        """The feature vector but for x and y, smaller by `reach` on each side."""
        near = trim(image, self.reach - 1)
        middle = trim(near, 1)
        left, right, up, down = near[1:-1, :-2], near[1:-1, 2:], near[:-2, 1:-1], near[2:, 1:-1]
        if self is Features.MODIFIED:
            last = list(intensity.ssim_and_scc(image))
        else:
            last = [np.abs(left + right - 2 * middle), np.abs(up + down - 2 * middle)]
        return [middle, np.abs(right - left) / 2, np.abs(down - up) / 2, *last]


class Reading(Enum):
    PRINTED = "As printed by Wu: image coordinates"
    KARACAN = "As Karacan: patch coordinates, k a half-width"


class Mspf(Method):
    id = "mspf"
    title = "Modified structure-preserving filter (MSPF)"
    family = Family.EDGE_PRESERVING
    summary = (
        "Injects the textures that a region-covariance filter, guided by the MS, separates from "
        "the structures of PAN.\n\n"
        "What the filter removes from PAN, D, is added in proportion to each band: F = M + D x M / "
        "I, with I the mean of the bands. So each pixel keeps the spectral angle of the enlarged "
        "MS. It needs positive values, and suits bands that PAN covers.\n\n"
        "The filter has two readings. As Wu prints it, pixels weigh less the further apart they "
        "lie, so much so that it is in effect a Gaussian blur: the patch size and sigma set its "
        "width, and a radius above 4 changes nothing. Karacan's reading compares patches by their "
        "content alone. It preserves edges, takes detail up to the radius, and tends to be more "
        "accurate at ratio 4 but far less so at ratio 2.\n\n"
        "Both are slow: try a small extent first, or the fast mode. The filter's size is in PAN "
        "pixels whatever the ratio, so raise the patch size or sigma for a very coarse MS."
    )
    citation = cite("wu", "karacan2013")
    tags = ("MSPF", "SPF", "region covariance", "structure", "texture", "SWIR")
    quick = False
    own_planes = 38

    window = OddWindow[int](
        "Patch size k",
        3,
        "The side of the patches that are compared at the first level, or their half-width in "
        "Karacan's reading. Each further level has 2k + 1. Larger patches take coarser detail.",
        high=11,
    )
    radius = Integer(
        "Neighbourhood radius r",
        5,
        1,
        15,
        "How far away, in PAN pixels, patches are compared at the first level. It doubles with "
        "each level. In the printed reading, it changes little beyond about 2 x k x sigma.",
    )
    sigma = Number(
        "Smoothing sigma",
        0.5,
        0.1,
        5,
        "How unlike two patches may be and still be averaged. Larger values inject more detail.",
    )
    fast = Flag(
        "Fast mode",
        False,
        "Compare each patch with only some of its neighbours. The result is nearly the same, and "
        "comes several times as quickly, or twice as quickly in Karacan's reading.",
    )
    levels = Integer(
        "Levels", 2, 1, 3, "How many times the filter is applied, at growing scales.", advanced=True
    )
    features = Choice(
        "Features",
        Features.MODIFIED,
        "What describes a pixel besides its value, gradients and place: its likeness to the MS "
        "intensity, or the second derivatives of the original filter.",
        advanced=True,
    )
    regularisation = Number(
        "Regularisation",
        1e-4,
        1e-5,
        0.1,
        "Added to the diagonal of each covariance, so that flat patches can be compared. Larger "
        "values count more contrast as texture.",
        advanced=True,
    )
    reading = Choice(
        "Reading of the filter",
        Reading.PRINTED,
        "As printed, the filter is in effect a Gaussian blur. Karacan's preserves edges and makes "
        "the radius count. It takes about 12 seconds per million pixels on one core, three times "
        "as long. The log gives the expected time.",
    ).added_later()

    def fit(self, sample: Sample) -> None:
        moments = scene_moments(sample)
        require_positive("MSPF", moments, sample)
        self._match = Match.to_intensity(moments)
        self._low, high = self._match(np.array([moments.minimum[0], moments.maximum[0]])).tolist()
        self._range = high - self._low or 1.0
        self._filters = []
        k, radius, local = self.window, self.radius, self.reading is Reading.KARACAN
        for _ in range(self.levels):
            patch = 2 * k + 1 if local else k
            self._filters.append(
                StructureFilter(patch, radius, self.sigma, self.regularisation, self.fast, local)
            )
            k, radius = 2 * k + 1, 2 * radius
        self.reach = sum(self.features.reach + level.reach for level in self._filters)
        announce_time(
            self,
            sample,
            sum(level.seconds for level in self._filters),
            f"To shorten it, use {Mspf.fast.field} or lower {Mspf.radius.field}.",
        )
        self.findings["intensity_range"] = [self._low, high]

    def fuse(self, tile: Tile) -> Array:
        count = tile.scene.band_count
        weights, ms = np.full(count, 1 / count), tile.crop(tile.ms)
        matched, origin = self._match(tile.pan), (tile.window.top, tile.window.left)
        structure = self.structure(matched, mix(weights, tile.ms), origin)
        intensity = mix(weights, magnitude(ms))
        detail = tile.crop(matched) - structure  # Eq. 11
        # Eq. 12 and 13: LRM + D LRM / I
        return modulate(ms, intensity + detail, intensity)

    def structure(
        self, matched: Array, intensity: Array, origin: tuple[int, int] = (0, 0)
    ) -> Array:
        """The last structure of MP, smaller by `reach` on each side (eq. 9 and 10)."""
        image, reference = ((x - self._low) / self._range for x in (matched, intensity))
        likeness = Likeness(reference)
        for smooth in self._filters:
            features = self.features.of(image, likeness)
            lost = (len(matched) - len(features[0])) // 2
            image = smooth(features, (origin[0] + lost, origin[1] + lost))
        return image * self._range + self._low
