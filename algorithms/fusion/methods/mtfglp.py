"""The generalised Laplacian pyramid with MTF-matched filters: F_k = M_k + g_k (P - P_low)."""

from __future__ import annotations

from enum import Enum

import numpy as np

from ...core.arrays import Array, divide
from ...core.bibliography import cite
from ...core.settings import Choice
from ..method import Family
from ..reduced import MtfMethod
from ..sample import Sample
from ..steps import require_positive
from ..tile import Tile, lowpass_reach

_MOST_MODULATION = 4


class Injection(Enum):
    FULL_SCALE = "Full-scale regression (FS)"
    MODULATION = "High-pass modulation with regression (HPM-R)"


class MtfGlp(MtfMethod):
    id = "mtfglp"
    title = "MTF-matched Laplacian pyramid (MTF-GLP)"
    family = Family.MULTIRESOLUTION
    summary = (
        "Injects just the detail that the multispectral sensor loses: PAN, less PAN as that sensor "
        "would see it.\n\n"
        "It keeps the MS's values well, so it suits measurement and classification. It needs "
        "images that are well aligned, and does best when the sensor is named.\n\n"
        "Full-scale regression adds the detail with one gain per band. Modulation scales it with "
        "each pixel's brightness."
    )
    citation = cite("aiazzi2006", "vivone2018")
    tags = ("MTF-GLP", "GLP", "MTF-GLP-FS", "MTF-GLP-HPM-R", "HPM", "Laplacian pyramid", "MRA")

    injection = Choice(
        "Injection",
        Injection.FULL_SCALE,
        "Add the detail with one gain per band, or modulate: bright pixels then get more of it "
        "than dark ones. Modulation needs positive values.",
    )

    def fit(self, sample: Sample) -> None:
        blurs = self.band_blurs(sample.scene)
        self._blurs = list(dict.fromkeys(blurs))  # Bands with the same MTF share their P_low.
        self._blur_of_band = np.array([self._blurs.index(blur) for blur in blurs])
        self.reach = max(lowpass_reach(sample.scene, blur) for blur in self._blurs)
        moments = sample.moments(
            lambda tile: [tile.pan, tile.core_ms, *map(tile.lowpass, self._blurs)], self.reach
        )
        pan, bands = 0, 1 + np.arange(len(blurs))
        lows, covariance = 1 + len(blurs) + self._blur_of_band, moments.covariance
        if self.injection is Injection.FULL_SCALE:
            self._gains = divide(covariance[bands, pan], covariance[lows, pan])
        else:
            require_positive("Modulation", moments[: 1 + len(blurs)], sample)
            self._gains = divide(covariance[bands, lows], covariance[lows, lows])
        self._offsets = moments.mean[bands] - self._gains * moments.mean[pan]  # g c
        self.findings["gains"] = self._gains.tolist()

    def fuse(self, tile: Tile) -> Array:
        ms = tile.core_ms
        for number, blur in enumerate(self._blurs):
            low = tile.lowpass(blur)
            detail = tile.core_pan - low
            for k in np.flatnonzero(self._blur_of_band == number):
                injected = float(self._gains[k]) * detail
                if self.injection is Injection.MODULATION:
                    # M (P + c) / (P_low + c) = M + g (P - P_low) M / (g P_low + g c)
                    fitted = float(self._gains[k]) * low + float(self._offsets[k])
                    injected *= divide(ms[k], np.maximum(fitted, abs(ms[k]) / _MOST_MODULATION))
                ms[k] += injected
        return ms
