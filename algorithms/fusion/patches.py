"""Choosing the patches that stand for a scene: valid ones, spread out, that show something."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.stream import gather
from ..core.window import Window
from ..filters.structure import RICH, structure
from .scene import Scene
from .tile import Tile

T = TypeVar("T")

_MOST_TRIED = 1600  # Once something is found. It bounds the search on any scene.
_MOST_TRIED_FOR_AN_EXTENT = 400  # While nothing is found


class _Look(NamedTuple):
    patch: Window
    valid: float  # The share of its pixels
    structure: float


def valid_patches(
    scene: Scene,
    side: int,
    count: int,
    feedback: Feedback,
    threads: int | None = None,
    area: Window | None = None,
    near: Window | None = None,
) -> list[Window]:
    """At most `count` squares of `side`, spread over the valid part of `area` (default all).

    Where a lattice meets mostly NoData or open water, a denser one follows. If that finds nothing
    either, the surroundings of `near` (the user's EXTENT) take the place of a search of everything.
    """
    area, tried = area or scene.overlap, count

    def look_at(patches: Sequence[Window]) -> list[_Look]:
        looks = gather(lambda patch: _look(scene, patch), patches, feedback, threads)
        return [look for look in looks if look.valid]

    while True:
        candidates = area.lattice(side, tried)
        found, wanted = look_at(candidates), min(count, len(candidates))
        enough = sum(look.valid for look in found) >= wanted / 2 and len(_rich(found)) >= wanted / 4
        if enough or sum(patch.size for patch in candidates) == area.size:
            break
        if found and tried >= _MOST_TRIED:
            around = max(found, key=lambda look: look.structure).patch.grow(2 * side) & area
            found = [look for look in found if not (look.patch & around).size]
            found += look_at(around.tiles(side))
            break
        if not found and near is not None and tried >= _MOST_TRIED_FOR_AN_EXTENT:
            feedback.info("The scene is mostly NoData, so statistics come from around the extent.")
            return valid_patches(scene, side, count, feedback, threads, near.grow(2 * side) & area)
        tried *= 4
    if not found:
        raise PanFuseError(
            f"{scene.pan_origin.name} and {scene.ms_origin.name} have no valid pixel in common: "
            "where one holds data, the other holds NoData. Check their NoData values and masks."
        )
    return [look.patch for look in _chosen(found, count)]


def spread(items: Sequence[T], count: int) -> list[T]:
    """At most `count` of the items, evenly apart."""
    count = min(count, len(items))
    return [items[(2 * i + 1) * len(items) // (2 * count)] for i in range(count)]


def _chosen(found: list[_Look], count: int) -> list[_Look]:
    """Mostly rich patches; the others keep water and the like in the scene's statistics."""
    if len(found) <= count:
        return found
    least = sorted(look.valid for look in found)[-count] / 2
    found = [look for look in found if look.valid >= least]
    most = count - count // 4
    best = spread(_rich(found), most) or sorted(found, key=lambda look: -look.structure)[:most]
    return sorted(
        best + spread([look for look in found if look not in best], count - len(best)),
        key=found.index,
    )


def _rich(looks: Sequence[_Look]) -> list[_Look]:
    return [look for look in looks if look.structure > RICH]


def _look(scene: Scene, patch: Window) -> _Look:
    coarse = scene.coarse
    cells = scene.coarse_placement.inverse().span(patch) & Window.of(coarse.shape)
    block = coarse.read(cells)
    if block.valid is not None and not block.valid.any():
        return _Look(patch, 0.0, 0.0)
    valid = Tile(scene, patch).valid
    return _Look(patch, 1.0 if valid is None else float(valid.mean()), structure(block).item())
