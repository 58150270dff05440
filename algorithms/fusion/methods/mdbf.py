"""Multiscale directional bilateral fusion (Kaynak, Kumlu, Erer).

Eq. 6 and 7 sum the MS residual, all planes of matched P, and the MS planes of all directions but
two. Both decompositions reconstruct exactly, so that is M_k, less its planes in those two
directions, plus the details of matched P: only the discarded planes have to be computed.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.arrays import Array, centre, trim
from ...core.bibliography import cite
from ...core.errors import PanFuseError
from ...core.settings import Integer
from ...filters.directional import DirectionalBank
from ..detail_injection import enlarged_bands
from ..sample import Sample
from ..scene import Scene
from ..steps import match_parameter
from ..tile import Tile, observations
from .bfa import Bfa

# The bank must tell directions apart in the details of the MS, whose waves grow with the ratio.
_BANK_CELLS, _LEAST_BANK_REACH = 4, 16
_MOST_DIRECTIONS = 32


class Mdbf(Bfa):
    id = "mdbf"
    title = "Multiscale directional bilateral (MDBF)"
    summary = (
        "Splits the bilateral details of PAN and MS into directions and adds them up, except in "
        "the strongest directions, where PAN's replace those of the MS.\n\n"
        "The result is close to that of panfuse:bfa, which is much quicker. Use it to repeat the "
        "paper's method, or on scenes that one or two directions dominate. At the default range "
        "sigma the filter is almost linear, and close to a Gaussian blur.\n\n"
        "PAN is first matched to each band in mean and deviation. That is a departure from the "
        "paper, and can be switched off."
    )
    citation = cite("kaynak")
    tags = ("MDBF", "bilateral", "directional filter bank", "multiscale", "edge-preserving")
    quick = False

    substituted = Integer(
        "Directions taken from PAN alone",
        2,
        0,
        _MOST_DIRECTIONS,
        "In how many of the directions the details of the MS are discarded. With 0 the result "
        "is that of panfuse:bfa.",
    )
    directions = Integer(
        "Directions",
        16,
        2,
        _MOST_DIRECTIONS,
        "Into how many directions the details are split. The paper uses 16. With fewer, each is "
        "wider, and more of the MS's detail is discarded.",
    ).added_later()
    match_pan = match_parameter()

    def prepare(self, sample: Sample) -> None:
        if self.substituted > self.directions:
            raise PanFuseError(
                f"{Mdbf.substituted.field} is {self.substituted}, which is "
                f"more than the {self.directions} {Mdbf.directions.field}. Change one of them."
            )
        if not self.match_pan:
            self._gains = np.ones_like(self._gains)
        bank_reach = max(math.ceil(_BANK_CELLS * sample.scene.ratio), _LEAST_BANK_REACH)
        self._plan_filters(sample, self._spans, bank_reach)
        self._bank = DirectionalBank(bank_reach, self.directions)
        energy = np.sum(sample.map(self._pan_energy, self.reach), axis=0)
        self._discarded = np.argsort(-energy, kind="stable")[: self.substituted].tolist()
        self.findings["directions"] = [180 * plane / self.directions for plane in self._discarded]

    def planes(self, scene: Scene) -> float:
        return 6 + 2.5 * scene.band_count

    def residual(self, pan: Array) -> Array:
        return super().residual(trim(pan, self._bank.reach))

    def base(self, tile: Tile) -> Array:
        ms = tile.core_ms
        for band, wide, std in zip(ms, enlarged_bands(tile, self.reach), self._band_stds):
            band -= self._bank.part(self._details(wide, std), self._discarded)
        return ms

    def _details(self, image: Array, std: float) -> Array:
        """The sum of the layers of eq. 5. The bank is linear, so it can take them together."""
        residual = self._bilateral_residual(image, std)
        return centre(image, residual.shape) - residual

    def _pan_energy(self, tile: Tile) -> list[float]:
        planes = self._bank.planes(self._details(tile.pan, self._pan_std))
        return [np.square(observations([plane], tile.valid), dtype=float).sum() for plane in planes]
