"""Nearest-neighbour diffusion: F = P sum(w_j M_j) / sum(w_j M_j . T)."""

from __future__ import annotations

import math
from enum import Enum

from ...core.arrays import Array, mix
from ...core.bibliography import cite
from ...core.placement import Placement
from ...core.settings import Choice, Number
from ...filters.diffusion import diffuse
from ...filters.kernels import Area
from ...filters.resample import resample
from ..method import Family, Method
from ..reduced import reduced_moments
from ..sample import Sample
from ..steps import magnitude, modulate, pan_weights, require_positive
from ..tile import Tile


class Way(Enum):
    LINE = "A line, one pixel wide"
    RECTANGLE = "A rectangle, as wide as the MS pixel"


class NnDiffuse(Method):
    id = "nndiffuse"
    title = "Nearest-neighbour diffusion (NNDiffuse)"
    family = Family.LOCAL
    summary = (
        "Gives each PAN pixel a mixture of the nine MS spectra round it, favouring those under "
        "which PAN looks like that pixel.\n\n"
        "The mixture is then scaled so that its bands add up to PAN. Colours keep to their side of "
        "an edge, which suits fields, roofs and other sharply bounded things. It needs positive "
        "values, and images that are well aligned. Time grows with the square of the ratio."
    )
    citation = cite("sun2014")
    tags = ("NNDiffuse", "NND", "ENVI", "diffusion")
    own_planes = 13

    spatial_smoothness = Number(
        "Spatial smoothness",
        0.62,
        0.25,
        5,
        "The distance s, in MS pixels, over which an MS pixel's weight falls to 1/e. Smaller "
        "values keep colours more local, and show the MS's squares sooner.",
    )
    side_path = Choice(
        "Path to the side neighbours",
        Way.LINE,
        "Which PAN pixels count as lying on the way to the MS pixels above, below, left and right. "
        "The way to a corner neighbour is always a rectangle.",
        advanced=True,
    ).added_later()

    def fit(self, sample: Sample) -> None:
        moments = reduced_moments(sample, Area())
        require_positive("NNDiffuse", moments, sample)
        self._contributions = pan_weights(moments)  # T
        self._floor = 1e-6 * math.sqrt(moments.products[0, 0]) or 1.0  # Flat PAN has min N = 0.
        rows, cols = sample.scene.coarse_placement.rows, sample.scene.coarse_placement.cols
        self._ratio = max(math.floor(min(rows.step, cols.step) + 0.1), 1)
        self._grid = Placement.scaled(self._ratio, round(rows.origin), round(cols.origin))
        self.reach = 2 * self._ratio - 1  # To the far side of the next cell
        self.findings["contributions"] = self._contributions.tolist()

    def fuse(self, tile: Tile) -> Array:
        cells = self._grid.inverse().span(tile.core)
        ringed = cells.grow(1)
        # The MS on the grid that nests in PAN's. If its own does, this changes nothing.
        target = self._grid.then(tile.scene.coarse_placement.inverse()).between(ringed, tile.cells)
        ms = resample(tile.coarse, target, ringed.shape, tile.scene.kernel)
        pan = tile.pan[self._grid.span(ringed).inside(tile.window)]
        spread, wide = self.spatial_smoothness * self._ratio, self.side_path is Way.RECTANGLE
        mixed = diffuse(pan, ms, spread, self._floor, wide)
        mixed = mixed[(..., *tile.core.inside(self._grid.span(cells)))]
        return modulate(mixed, tile.core_pan, mix(self._contributions, magnitude(mixed)))
