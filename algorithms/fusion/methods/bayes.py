"""Bayesian data fusion (Fasbender, Radoux, Bogaert), in the form that Orfeo ToolBox offers.

The prior of a pixel's spectrum is normal round M, with the covariance C of the bands. PAN is
a + b·F plus noise of variance s². With the weights 1 - w and w on the two, the most probable
spectrum is F = M + w C b (P - a - b·M) / (w b·C b + (1 - w) s²), which needs no inverse of C.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, divide, mix
from ...core.bibliography import cite
from ...core.settings import Number
from ..method import Family, Method
from ..sample import Sample
from ..steps import inject, scene_moments
from ..tile import Tile

_LEAST_EXPLAINED = 0.25  # Of PAN's variance


class Bayes(Method):
    id = "bayes"
    title = "Bayesian fusion"
    family = Family.SUBSTITUTION
    summary = (
        "Finds for each pixel the most probable spectrum, given the enlarged MS and PAN.\n\n"
        "PAN is regressed on the bands. What they leave unexplained is shared out among them, in "
        "proportion to how each varies with that regression. One weight sets the balance between "
        "detail and colour.\n\n"
        "Use it to reproduce Orfeo ToolBox's bayes method. Bands that PAN does not see, such as "
        "Landsat's infrared, can come out worse than without sharpening."
    )
    citation = cite("fasbender2008")
    tags = ("Bayes", "BDF", "Bayesian data fusion", "OTB", "Orfeo")

    pan_weight = Number(
        "Weight of PAN",
        0.9999,
        0,
        1,
        "0 gives the enlarged MS, 0.5 trusts both images alike, and 1 takes all of PAN's detail. "
        "Orfeo ToolBox calls it lambda, and has the same default.",
    )

    def fit(self, sample: Sample) -> None:
        scene, moments = sample.scene, scene_moments(sample)
        self._weights, self._constant = moments.regress()  # b and a
        covariances = moments[1:].covariance @ self._weights  # C b
        explained, variance = float(self._weights @ covariances), float(moments.covariance[0, 0])
        w, noise = self.pan_weight, max(variance - explained, 0.0)
        self._gains = divide(w * covariances, np.asarray(w * explained + (1 - w) * noise))
        self.findings.update(weights=self._weights.tolist(), gains=self._gains.tolist())
        if explained < _LEAST_EXPLAINED * variance and w > 0.5:
            sample.feedback.warning(
                f"The bands of {scene.ms_origin.name} explain only {explained / variance:.0%} of "
                f"the variance of {scene.pan_origin.name}, so its detail will be exaggerated. "
                f"Lower {Bayes.pan_weight.field} to 0.5, or use panfuse:sharpen."
            )

    def fuse(self, tile: Tile) -> Array:
        unexplained = tile.pan - self._constant
        unexplained -= mix(self._weights, tile.ms)
        return inject(tile.ms, unexplained, self._gains)
