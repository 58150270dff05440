"""The spectral angle."""

from __future__ import annotations

import math

import numpy as np

from ..core.arrays import Array, both
from ..core.bibliography import cite
from ..core.source import Block, simplify
from .index import Better, Index, NotApplicableError, Score
from .patch import Patch
from .tallies import Average


class SpectralAngle(Index):
    id = "sam"
    label = "SAM"
    title = "SAM (spectral angle mapper)"
    summary = "The mean angle between the fused and the true spectrum of a pixel, in degrees."
    formula = "arccos(F · R / (|F| |R|)) of each pixel's vector of bands, averaged over the pixels."
    ideal = 0.0
    better = Better.LOWER
    reading = (
        "It measures errors of colour and ignores those of brightness, so a method that only "
        "scales each pixel, such as Brovey, scores as the enlarged MS does. Pixels that are zero "
        "in every band have no angle, and are left out."
    )
    citation = cite("yuhas1992")
    tags = ("spectral angle", "colour", "color", "wald")
    least_bands = 2
    has_bands = False
    map_shows = "The spectral angle of each pixel, in degrees."
    conversions = (("RADIANS", "SAM in radians", math.pi / 180),)

    def tally(self, patch: Patch) -> tuple[int, Average]:
        _, _, valid = patch.pair(*self.images)
        pixels = patch.core.size if valid is None else int(valid.sum())
        angles, defined = self.draw(patch)
        return pixels, Average.of(angles[0], defined)

    def score(self, total: tuple[int, Average]) -> Score:
        pixels, angles = total
        self.require_pixels(pixels)
        if not angles.count:
            raise NotApplicableError(
                f"At every pixel one of {self.names} is zero in all bands, so there is no angle. "
                "Check that these are the right images."
            )
        return Score(float(angles.mean))

    def draw(self, patch: Patch) -> Block:
        fused, reference, valid = patch.pair(*self.images)
        # The chord between the unit vectors keeps a small angle exact; its cosine would not.
        lengths, other_lengths = _length(fused), _length(reference)
        chords = np.zeros_like(lengths)
        for band, other_band in zip(fused, reference):
            apart, other = band.copy(), other_band.copy()
            apart /= lengths
            other /= other_lengths
            apart -= other
            apart *= apart
            chords += apart
        np.sqrt(chords, out=chords)
        defined = simplify(both(valid, np.isfinite(chords)))
        chords *= 0.5
        np.minimum(chords, 1, out=chords)
        angles = np.arcsin(chords, out=chords)
        angles *= 360 / math.pi
        return Block(angles[None], defined)


def _length(vectors: Array) -> Array:
    squares = np.einsum("kij,kij->ij", vectors, vectors)
    return np.sqrt(squares, out=squares)
