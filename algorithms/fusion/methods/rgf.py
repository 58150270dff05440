"""Scale-aware fusion with the rolling guidance filter (Lillo-Saavedra et al. 2016)."""

from __future__ import annotations

from ...core.arrays import Array
from ...core.settings import Flag, Integer
from ...filters.bilateral import rolling_guidance, rolling_reach
from ...filters.kernels import Resampling
from ...filters.local import local_gaussian
from ...filters.smooth import gaussian_reach
from ..details import (
    DetailInjection,
    checked_reach,
    filtered_bands,
    range_parameter,
    spatial_parameter,
)
from ..method import Family
from ..sample import Sample
from ..tile import Tile


class Rgf(DetailInjection):
    id = "rgf"
    title = "Rolling guidance filter (RGF)"
    family = Family.EDGE_PRESERVING
    summary = (
        "Replaces the small structures of every band with those that the rolling guidance filter "
        "finds in PAN.\n\n"
        "The filter is a Gaussian, which removes what is smaller than the spatial sigma, and then "
        "repeated joint bilateral filters, which win back the edges of larger things. PAN is "
        "matched to each band, and what the filter removes from it is added to the band, which "
        "the same Gaussian has smoothed.\n\n"
        "It rests on an excerpt of the paper (eq. 12 to 16, and the Lanczos enlargement). Its "
        "injection rule, eq. 17, was not at hand: details are added with a gain of 1. The "
        "default sigmas were chosen on five real scenes at reduced resolution."
    )
    citation = "Lillo-Saavedra, Gonzalo-Martín, García-Pedrero, Lagos 2016"
    tags = ("RGF", "rolling guidance", "scale-aware", "joint bilateral", "edge-preserving")
    resampling = Resampling.LANCZOS
    quick = False

    spatial_sigma = spatial_parameter(0.5, "Structures below this size are taken from PAN.")
    range_sigma = range_parameter(
        4.0,
        "The contrast above which the edge of a large structure is won back, and so left out of "
        "the details. Higher is sharper.",
    )
    iterations = Integer("Iterations", 4, 1, 10, "How many joint bilateral filters are run.")
    smooth_ms = Flag(
        "Smooth the MS",
        True,
        "Remove the small structures of the MS before those of PAN are added (the paper's "
        "eq. 13). Without this step the result is closer to the MS, and usually more accurate.",
    )

    def prepare(self, sample: Sample) -> None:
        self._sigma = self.spatial_sigma * sample.scene.ratio
        reach = rolling_reach(self._sigma, self.iterations)
        self.reach = checked_reach(reach, sample, "SPATIAL_SIGMA or ITERATIONS")

    def residual(self, pan: Array) -> Array:
        contrast = self.range_sigma * self._pan_std
        return rolling_guidance(pan, self._sigma, contrast, self.iterations)  # Eq. 15

    def base(self, tile: Tile) -> Array:
        if not self.smooth_ms:
            return tile.core_ms
        return filtered_bands(  # Eq. 13
            tile, gaussian_reach(self._sigma), lambda band: local_gaussian(band, self._sigma)
        )
