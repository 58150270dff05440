"""Scale-aware fusion with the rolling guidance filter (Lillo-Saavedra et al. 2016)."""

from __future__ import annotations

from ...core.arrays import Array
from ...core.bibliography import cite
from ...core.settings import Flag, Integer
from ...filters.bilateral import bilateral_seconds, rolling_guidance, rolling_reach
from ...filters.kernels import Resampling
from ...filters.local import local_gaussian
from ...filters.smooth import gaussian_reach
from ..detail_injection import (
    DetailInjection,
    checked_reach,
    filtered_bands,
    range_parameter,
    spatial_parameter,
)
from ..expected_time import announce_time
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
        "repeated joint bilateral filters, which win back the edges of larger things. It was made "
        "for landscapes of small fields.\n\n"
        "At the default range sigma the filter is almost linear, and close to a Gaussian blur. "
        "Lower the range sigma to about 1 if the edges of large objects show halos."
    )
    citation = cite("lillo2016", "zhang2014")
    tags = ("RGF", "rolling guidance", "scale-aware", "joint bilateral", "edge-preserving")
    resampling = Resampling.LANCZOS
    quick = False
    largest_tile = 1024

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
        parameters = f"{Rgf.spatial_sigma.field} or {Rgf.iterations.field}"
        self.reach = checked_reach(reach, sample, parameters)
        once = bilateral_seconds(self._sigma, self._spans[0] / self.range_sigma, guided=True)
        announce_time(self, sample, self.iterations * once, f"To shorten it, lower {parameters}.")

    def residual(self, pan: Array) -> Array:
        contrast = self.range_sigma * self._pan_std
        return rolling_guidance(pan, self._sigma, contrast, self.iterations)  # Eq. 15

    def base(self, tile: Tile) -> Array:
        if not self.smooth_ms:
            return tile.core_ms
        return filtered_bands(  # Eq. 13
            tile, gaussian_reach(self._sigma), lambda band: local_gaussian(band, self._sigma)
        )
