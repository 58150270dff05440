"""Local mean and variance matching: F_k = (P - mean(P)) std(M_k) / std(P) + mean(M_k)."""

from __future__ import annotations

from typing import Optional

import numpy as np

from ...core.arrays import Array, divide
from ...core.bibliography import cite
from ...core.settings import OddWindow
from ...filters.local import Local, odd_window
from ..method import Family, Method
from ..sample import Sample
from ..tile import Tile


class Lmvm(Method):
    id = "lmvm"
    title = "LMVM (local mean and variance matching)"
    family = Family.LOCAL
    summary = (
        "Gives PAN the local mean and deviation of each band: "
        "F = (P - mean(P)) x std(M) / std(P) + mean(M).\n\n"
        "Colours and units are kept well, and values may be negative. Contrast within the window "
        "stays that of the blurred MS, so a small window gives a soft image. Where PAN is flat, "
        "the result is the band's local mean. Orfeo ToolBox uses a window of 7."
    )
    citation = cite("debethune1998")
    tags = ("OTB", "local mean variance matching")
    own_planes = 30

    window = OddWindow[Optional[int]](
        "Window",
        None,
        "The side, in PAN pixels, of the window for the means and deviations. Left unset, it is "
        "twice the resolution ratio plus 1.",
    )

    def fit(self, sample: Sample) -> None:
        self._size = self.findings["window"] = self.window or odd_window(2 * sample.scene.ratio)
        self.reach = self._size // 2

    def fuse(self, tile: Tile) -> Array:
        pan = Local.of(tile.pan, self._size)
        score = divide(pan.centre - pan.mean, np.sqrt(pan.variance))
        for band in tile.ms:
            local = Local.of(band, self._size)
            tile.crop(band)[...] = local.plane_of(score * np.sqrt(local.variance) + local.mean)
        return tile.ms
