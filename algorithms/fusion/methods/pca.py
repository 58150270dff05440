"""Principal component substitution (Shah, section II E).

The transform is orthogonal, so replacing the component C = v·M and inverting is M + v (P - C).
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, divide, mix
from ...core.bibliography import cite
from ...core.errors import PanFuseError
from ...core.moments import Moments
from ...core.settings import Integer
from ..method import Family, Method
from ..sample import Sample
from ..steps import Match, inject, scene_moments
from ..tile import Tile


class Pca(Method):
    id = "pca"
    title = "PCA (principal components)"
    family = Family.SUBSTITUTION
    summary = (
        "Replaces a principal component of the bands with PAN, matched to it in mean and "
        "deviation.\n\n"
        "It takes any number of bands, and works well where the first component is brightness. "
        "Where that is instead the contrast between vegetation and bare ground, colours shift, and "
        "the second may do better: the log gives the component's correlation with PAN. Components "
        "come from the covariance over the whole scene (a sample of a large one), whatever the "
        "extent, and take the sign that correlates with PAN."
    )
    citation = cite("shah")
    tags = ("principal component analysis", "PCS", "Karhunen-Loeve")

    component = Integer(
        "Component to replace", 1, 1, 2, "1 is the component with the most variance, 2 the next."
    )

    def fit(self, sample: Sample) -> None:
        if self.component > sample.scene.band_count:
            raise PanFuseError(
                f"A second component needs two bands, but only one of {sample.scene.ms_origin.name}"
                f" is being sharpened. Set {Pca.component.field} to 1, or choose more "
                "MS bands (BANDS)."
            )
        moments = scene_moments(sample)
        self._axis, correlation = principal_axis(moments, self.component)
        self._match = Match.to_intensity(moments, self._axis)
        self.findings.update(axis=self._axis.tolist(), correlation=correlation)
        sample.feedback.info(
            f"Component {self.component} has a correlation of {correlation:.2f} with PAN."
        )

    def fuse(self, tile: Tile) -> Array:
        return substitute(tile.ms, self._axis, self._match(tile.pan))


def principal_axis(moments: Moments, component: int = 1) -> tuple[Array, float]:
    """A component's unit vector and its correlation with P, never negative. P is variable 0."""
    covariance = moments.covariance
    variances, axes = np.linalg.eigh(covariance[1:, 1:])
    axis, spread = axes[:, -component], np.sqrt(max(variances[-component], 0.0))
    correlation = float(divide(axis @ covariance[1:, 0], spread * moments.std[0]))
    return (-axis if correlation < 0 else axis), abs(correlation)


def substitute(ms: Array, axis: Array, component: Array) -> Array:
    """The bands with `component` in place of their own along `axis`. Both are overwritten."""
    component -= mix(axis, ms)
    return inject(ms, component, axis)
