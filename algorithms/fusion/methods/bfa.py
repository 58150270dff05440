"""Additive bilateral fusion: F_k = M_k + the multiscale bilateral details of matched P."""

from __future__ import annotations

from typing import ClassVar

from ...core.arrays import Array
from ...core.bibliography import cite
from ...core.settings import Integer
from ...filters.bilateral import multiscale_bilateral, multiscale_reach, multiscale_seconds
from ..detail_injection import (
    DetailInjection,
    checked_reach,
    range_parameter,
    spatial_parameter,
)
from ..expected_time import announce_time
from ..method import Family
from ..sample import Sample


class Bfa(DetailInjection):
    id = "bfa"
    title = "Multiscale bilateral, additive (BFA)"
    family = Family.EDGE_PRESERVING
    summary = (
        "Adds to every band the details that a series of bilateral filters takes out of PAN.\n\n"
        "PAN is matched to each band. From level to level the spatial sigma doubles and the range "
        "sigma halves.\n\n"
        "At the default range sigma the filter is almost linear, and close to a Gaussian blur. "
        "Lower the range sigma to about 1 if strong edges show halos: they are then sharpened "
        "less."
    )
    citation = cite("kaplan2014")
    tags: ClassVar[tuple[str, ...]] = ("BFA", "bilateral", "multiscale", "edge-preserving")
    largest_tile = 1024

    levels = Integer("Levels", 2, 1, 5, "How many detail layers are taken from PAN.")
    spatial_sigma = spatial_parameter(0.25, "The size of the first level's details.")
    range_sigma = range_parameter(
        8.0,
        "The contrast above which the first level takes a step for an edge and leaves it out of "
        "the details. Higher is sharper.",
    )

    def prepare(self, sample: Sample) -> None:
        self._plan_filters(sample, self._spans[:1])

    def _plan_filters(self, sample: Sample, spans: list[float], further: int = 0) -> None:
        """For planes that span so many deviations, and a last filter that reaches `further`."""
        self._sigma = self.spatial_sigma * sample.scene.ratio
        reach = multiscale_reach(self._sigma, self.levels) + further
        parameters = f"{Bfa.spatial_sigma.field} or {Bfa.levels.field}"
        self.reach = checked_reach(reach, sample, parameters)
        seconds = sum(
            multiscale_seconds(self._sigma, span / self.range_sigma, self.levels) for span in spans
        )
        announce_time(self, sample, seconds, f"To shorten it, lower {parameters}.")

    def residual(self, pan: Array) -> Array:
        return self._bilateral_residual(pan, self._pan_std)

    def _bilateral_residual(self, image: Array, std: float) -> Array:
        return multiscale_bilateral(image, self._sigma, self.range_sigma * std, self.levels)
