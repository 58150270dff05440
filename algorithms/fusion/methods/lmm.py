"""Local mean matching (Shah, section II F): F_k = P mean(M_k) / mean(P)."""

from __future__ import annotations

from typing import Optional

import numpy as np

from ...core.arrays import Array
from ...core.bibliography import cite
from ...core.settings import OddWindow
from ...filters.local import local_mean, odd_window
from ..method import Family, Method
from ..sample import Sample
from ..steps import magnitude, modulate, require_positive, scene_moments
from ..tile import Tile


class Lmm(Method):
    id = "lmm"
    title = "LMM (local mean matching)"
    family = Family.LOCAL
    summary = (
        "Gives PAN the local mean of each band: F = P x mean(M) / mean(P).\n\n"
        "The result keeps the MS's units. All detail within the window is PAN's, so a larger "
        "window gives a crisper image whose colours spread further. The window may be a rectangle, "
        "for pixels that are not square. It needs positive values."
    )
    citation = cite("shah")
    tags = ("local means matching",)
    own_planes = 8

    window = OddWindow[Optional[int]](
        "Window",
        None,
        "The side, in PAN pixels, of the window for both means. Left unset, it is the first odd "
        "number from 1.5 times the resolution ratio.",
    )
    window_height = OddWindow[Optional[int]](
        "Window height",
        None,
        "For a rectangular window: its height in PAN pixels. 'Window' is then its width. Left "
        "unset, the window is square.",
    ).added_later()

    def fit(self, sample: Sample) -> None:
        require_positive("LMM", scene_moments(sample), sample)
        self._size = self.findings["window"] = self.window or odd_window(1.5 * sample.scene.ratio)
        self._height = self.findings["window_height"] = self.window_height or self._size
        self.reach = max(self._size, self._height) // 2

    def fuse(self, tile: Tile) -> Array:
        def mean(plane: Array) -> Array:
            return tile.crop(local_mean(plane, self._size, self._height))

        means = np.stack([mean(band) for band in tile.ms])
        return modulate(means, tile.core_pan, mean(magnitude(tile.pan)))
