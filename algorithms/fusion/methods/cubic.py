"""No fusion at all: the baseline that every method has to beat."""

from __future__ import annotations

from ...core.arrays import Array
from ...core.bibliography import cite
from ..method import Family, Method
from ..tile import Tile


class CubicEnlargement(Method):
    id = "cubic"
    title = "Enlarge only (no sharpening)"
    family = Family.RATIO
    summary = (
        "Enlarges the MS to the grid of PAN and adds no detail: F = M.\n\n"
        "It is the baseline of every comparison. A method that lies further from the truth than "
        "this does harm."
    )
    citation = cite("keys1981")
    tags = ("baseline", "resample", "upsample", "interpolation", "EXP")

    def fuse(self, tile: Tile) -> Array:
        return tile.ms
