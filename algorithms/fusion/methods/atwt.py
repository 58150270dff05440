"""Additive à trous wavelet fusion: F_k = M_k + the wavelet planes of matched P."""

from __future__ import annotations

from typing import ClassVar

from ...core.arrays import Array
from ...core.bibliography import cite
from ...core.settings import OptionalInteger
from ...filters.atrous import atrous_reach, atrous_residual
from ..detail_injection import DetailInjection
from ..method import Family
from ..sample import Sample
from ..steps import octaves


class Atwt(DetailInjection):
    id = "atwt"
    title = "À trous wavelet (ATWT)"
    family = Family.MULTIRESOLUTION
    summary = (
        "Adds the finest wavelet planes of PAN to every band.\n\n"
        "PAN is given each band's mean and standard deviation, and decomposed by the undecimated "
        "à trous transform with the B3 spline. Colours hold well. Every band receives detail, "
        "even one that PAN does not see."
    )
    citation = cite("nunez1999")
    tags: ClassVar[tuple[str, ...]] = (
        "ATWT",
        "wavelet",
        "a trous",
        "undecimated",
        "additive",
        "MRA",
    )

    levels = OptionalInteger(
        "Levels",
        None,
        1,
        6,
        "How many wavelet planes are added. Left empty, log2 of the ratio, rounded up: 2 at "
        "ratio 4.",
    )

    def prepare(self, sample: Sample) -> None:
        self._levels = self.findings["levels"] = self.levels or octaves(sample.scene.ratio)
        self.reach = atrous_reach(self._levels)

    def residual(self, pan: Array) -> Array:
        return atrous_residual(pan, self._levels)
