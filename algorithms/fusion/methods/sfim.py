"""Smoothing filter-based intensity modulation: F_k = M_k P / mean(P)."""

from __future__ import annotations

from typing import Optional

from ...core.arrays import Array
from ...core.bibliography import cite
from ...core.settings import OddWindow
from ...filters.local import local_mean, odd_window
from ..method import Family, Method
from ..sample import Sample
from ..steps import magnitude, modulate, require_positive, scene_moments
from ..tile import Tile


class Sfim(Method):
    id = "sfim"
    title = "SFIM (smoothing filter-based intensity modulation)"
    family = Family.RATIO
    summary = (
        "Scales every band by PAN over its own local mean: F = M x P / mean(P).\n\n"
        "Only PAN's texture enters, so the result keeps the MS's units and each pixel's hue, "
        "whatever light PAN sees. Strong edges get a slight halo. Orfeo ToolBox calls it RCS, and "
        "uses a window of 7. It needs positive values."
    )
    citation = cite("liu2000")
    tags = ("RCS", "ratio component substitution", "OTB", "high-pass modulation")

    window = OddWindow[Optional[int]](
        "Window",
        None,
        "The side, in PAN pixels, of the window for PAN's mean. A larger one adds coarser detail. "
        "Left unset, it is the first odd number from 1.5 times the resolution ratio.",
    )

    def fit(self, sample: Sample) -> None:
        require_positive("SFIM", scene_moments(sample), sample)
        self._size = self.findings["window"] = self.window or odd_window(1.5 * sample.scene.ratio)
        self.reach = self._size // 2

    def fuse(self, tile: Tile) -> Array:
        return modulate(tile.core_ms, tile.core_pan, local_mean(magnitude(tile.pan), self._size))
