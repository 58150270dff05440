"""High-pass filter fusion (Shah, section II C): F_k = (M_k + FP) / 2."""

from __future__ import annotations

from enum import Enum
from typing import Optional

from ...core.arrays import Array, per_band
from ...core.bibliography import cite
from ...core.settings import Choice, Number, OddWindow
from ...filters.local import local_mean, odd_window
from ..method import Family, Method
from ..sample import Sample
from ..steps import Match, inject, match_parameter, scene_moments
from ..tile import Tile


class Form(Enum):
    AVERAGE = "Average with the sharpened PAN (Shah)"
    ADDITIVE = "Add PAN's high frequencies"


class Hpf(Method):
    id = "hpf"
    title = "HPF (high-pass filter)"
    family = Family.MULTIRESOLUTION
    summary = (
        "Averages each band with a sharpened copy of PAN: F = (M + FP) / 2.\n\n"
        "FP is PAN under a 3 x 3 sharpening mask. Half of the result is PAN, so colours fade. Use "
        "the additive form to keep them: it adds only the difference between PAN and its local "
        "mean.\n\n"
        "PAN is first matched to each band in mean and deviation. That is a departure from the "
        "paper, and can be switched off."
    )
    citation = cite("shah")
    tags = ("high pass", "HPFA", "resolution merge", "unsharp")

    form = Choice("Form", Form.AVERAGE, "The paper's average, or the more usual additive form.")
    centre = Number(
        "Centre weight of the mask",
        17.0,
        9,
        100,
        "For the average. Lower is crisper: 9 is the textbook sharpening mask, which also "
        "amplifies noise, and 17 just restores the finest detail that averaging halves.",
    )
    window = OddWindow[Optional[int]](
        "Window",
        None,
        "For the additive form: the side, in PAN pixels, of the window for PAN's mean. Left "
        "unset, it is twice the resolution ratio plus 1.",
    )
    match_pan = match_parameter()

    def fit(self, sample: Sample) -> None:
        self._match = Match.to_bands(scene_moments(sample)).only_if(self.match_pan)
        self._size = 3
        if self.form is Form.ADDITIVE:
            self._size = self.findings["window"] = self.window or odd_window(2 * sample.scene.ratio)
        self.reach = self._size // 2

    def fuse(self, tile: Tile) -> Array:
        detail = tile.core_pan - local_mean(tile.pan, self._size)
        if self.form is Form.ADDITIVE:
            return inject(tile.core_ms, detail, self._match.gain)
        # The mask is linear and sums to 1, so PAN is filtered once and matched afterwards.
        detail *= 9 / (self.centre - 8)
        detail += tile.core_pan
        fused = inject(tile.core_ms, detail, self._match.gain)
        fused += per_band(self._match.offset)
        fused *= 0.5
        return fused
