"""Opening a sharp and a multispectral image as scenes to fuse."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from ..core.arrays import Array, both
from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.views import BlankSource
from ..core.window import Window
from ..fusion.calibration.true_grid import Excerpt
from ..fusion.scene import Scene
from ..fusion.tile import Tile
from ..raster.image import Image
from ..raster.place.grid import Extent, Grid
from ..raster.place.overlay import joined, name_of
from ..raster.read.inputs import Inputs
from ..raster.read.units import in_physical_units, on_one_scale
from .coverage import extent_on_nodata, find_data
from .pairing import roles
from .pairing.groups import Group, by_stored_size, origin
from .pairing.layers import Layers, PairInput

__all__ = ["Area", "Pair", "PairInput", "open_as_stored", "open_pair", "origin", "prepared"]

_NOTABLY_LESS = 0.9


@dataclass(frozen=True)
class Area:
    """An EXTENT, in `crs` (WKT) or else in the CRS of the image that it is applied to."""

    extent: Extent
    crs: str | None = None


@dataclass(frozen=True)
class Pair:
    layers: Layers
    pan: Image
    ms: Image  # All bands of the output, on the grid of the main group
    groups: Sequence[Group]  # The finest first. Empty bands are in none.

    @property
    def sharpened(self) -> list[Group]:
        return [group for group in self.groups if not group.sharp]

    @property
    def main(self) -> Group:
        return _main(self.groups)

    @property
    def scene(self) -> Scene:
        """That of the main group, which usually is the only one."""
        return self.main.scene

    @property
    def grid(self) -> Grid:
        """The PAN's; if only the MS states a CRS, with that."""
        if self.pan.grid.crs or self.pan.grid.transform is None:
            return self.pan.grid
        return replace(self.pan.grid, crs=self.ms.grid.crs)

    @property
    def overlap(self) -> Window:
        """The PAN pixels whose centres lie in all groups."""
        return reduce(operator.and_, (group.scene.overlap for group in self.groups))

    def window(self, area: Area | None, feedback: Feedback | None = None) -> Window:
        """The PAN pixels to process: the overlap, or its part within `area`."""
        names = f"{self.pan.name} and {self.ms.name}"
        window = self.overlap
        if not window.size:
            raise PanFuseError(f"The layers of {names} share no area. Check their extents.")
        if area is not None:
            window &= self.grid.window_of(area.extent, area.crs)
        if not window.size:
            raise PanFuseError(
                f"Extent (EXTENT) lies outside the area where {names} overlap, or holds no pixel's "
                "centre. Choose an extent inside it, or leave it empty."
            )
        # For a single group, fitting finds out whether there is any data.
        unsure = area is not None or len(self.groups) > 1
        if unsure and not find_data(self._valid, window, feedback or Feedback()):
            if area is not None:
                raise extent_on_nodata(f"{self.pan.name} or {self.ms.name}")
            raise PanFuseError(
                f"{names} have no valid pixel in common. Check their NoData values and masks."
            )
        return window

    def recorded(self, sharp: str = "PAN") -> dict[str, Any]:
        """The bands in use, for the output's tags."""
        numbers = [band.number for band in self.pan.bands]
        chosen = {f"{sharp}_BANDS": numbers} if numbers[1:] else {f"{sharp}_BAND": numbers[0]}
        return {**chosen, "BANDS": [band.number for band in self.ms.bands]}

    def _valid(self, window: Window) -> Array | None:
        return reduce(both, (Tile(group.scene, window).valid for group in self.groups))


def open_pair(
    inputs: Inputs,
    given: PairInput,
    ratio: float | None = None,
    optical: bool = True,
    threads: int | None = None,
    several_sharp: bool = False,
    area: Area | None = None,
) -> Pair:
    """`ratio` is the user's RATIO. For radar, `optical` is false: any pixel size is then normal.

    With `several_sharp`, the sharp image is by default all bands of its layer. In a mosaic that is
    mostly NoData, `area` tells where to look for data.
    """
    inputs.area = None if area is None else (area.extent, area.crs)
    pair = open_as_stored(inputs, given, several_sharp)
    return prepared(pair, ratio, optical, inputs.feedback, threads, area)


def open_as_stored(inputs: Inputs, given: PairInput, several_sharp: bool = False) -> Pair:
    """The first half of `open_pair`, for a job that has yet to find out what the sharp image is."""
    layers = Layers.open(inputs, given, several_sharp)
    quiet = inputs.feedback.part(0, 0, quiet=True)
    pan = roles.sharp_image(layers.sharp, quiet)
    return _pair_of(layers, pan, by_stored_size(layers.ms, pan, quiet), [], quiet)


def prepared(
    pair: Pair,
    ratio: float | None,
    optical: bool,
    feedback: Feedback,
    threads: int | None,
    area: Area | None = None,
) -> Pair:
    """The second half: apply scale and offset tags, and find the true pixel size of each band."""
    layers = replace(pair.layers, ms=on_one_scale(pair.layers.ms, feedback))
    if optical:
        pan = roles.sharp_image(on_one_scale(layers.sharp, feedback), feedback)
    else:
        radar = roles.sharp_image(list(map(in_physical_units, layers.sharp)), feedback)
        pan = roles.on_optical_grid(radar, layers.ms, feedback)
    near = None if area is None else replace(pair, pan=pan).grid.window_of(area.extent, area.crs)

    def measure(scene: Scene) -> Excerpt:
        return Excerpt.of(scene, feedback, threads, near)

    if area is not None and pan.grid == pair.pan.grid:
        pair.window(area, feedback)  # An EXTENT without data is named before a search can fail.
    if layers.given.ratios is None:
        pan = roles.guides(pan, layers.ms, measure, feedback)
    stored = by_stored_size(layers.ms, pan, feedback)
    if optical:
        roles.refuse_swapped(pan, layers.ms, stored)
    groups, left_out = roles.sorted_bands(layers, pan, stored, ratio, optical, measure, feedback)
    pair = _pair_of(layers, pan, groups, left_out, feedback.part(0, 0, quiet=True))
    share = pair.overlap.size / max(group.scene.overlap.size for group in groups)
    if 0 < share < _NOTABLY_LESS:
        feedback.warning(
            f"The layers of {pair.ms.name} differ in extent. The output covers only the area that "
            f"they all share, which is {share:.0%} of the largest."
        )
    return pair


def _pair_of(
    layers: Layers, pan: Image, groups: Sequence[Group], left_out: Sequence[int], quiet: Feedback
) -> Pair:
    """The groups' bands and the empty ones, in the user's order."""
    main = _main(groups).ms
    images, places = [g.ms for g in groups], [place for g in groups for place in g.places]
    first = 0
    for layer in layers.ms:
        if empty := [at for at, band in enumerate(layer.bands) if band.empty]:
            blank = BlankSource((len(empty), *main.grid.shape))
            images.append(replace(layer.pick(empty), source=blank, grid=main.grid))
            places += [first + at for at in empty]
        first += len(layer.bands)
    kept = [place for place in range(first) if place not in left_out]
    ms = joined(images, quiet, main).pick([places.index(place) for place in kept])
    groups = [replace(group, places=tuple(map(kept.index, group.places))) for group in groups]
    groups.sort(key=lambda group: group.scene.ratio)
    return Pair(layers, pan, replace(ms, name=name_of(layers.ms)), groups)


def _main(groups: Sequence[Group]) -> Group:
    """The group with the most bands to sharpen; of two such, the finer."""
    return max(groups, key=lambda group: (not group.sharp, len(group.places), -group.scene.ratio))
