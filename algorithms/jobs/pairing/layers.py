"""The layers of a pair: what the user chose, and which of their bands play which part."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from ...core.feedback import Feedback
from ...core.views import BlankSource
from ...core.window import Window
from ...raster.image import Image
from ...raster.place.overlay import numbered
from ...raster.read.inputs import Inputs
from ...raster.read.layer import LayerLike
from ..coverage import find_data, mask_of

_QUICK_SEARCH = 273  # Places: three lattices


@dataclass(frozen=True)
class PairInput:
    """The layers and bands that the user chose. Bands count from 1."""

    pan: LayerLike
    ms: LayerLike
    pan_band: int | None = None  # Not chosen: the first, or all for a method that takes several
    bands: Sequence[int] | None = None
    ms_more: Sequence[LayerLike] = ()
    pan_bands: Sequence[int] | None = None  # In place of `pan_band`
    pan_more: Sequence[LayerLike] = ()
    # For each MS band in order, if the caller knows it: its true pixel size, in pixels of the
    # sharp image. A band at 1 is copied to the output unchanged.
    ratios: Sequence[float] | None = None

    @property
    def chosen_pan_bands(self) -> Sequence[int] | None:
        return self.pan_bands or (None if self.pan_band is None else [self.pan_band])


@dataclass(frozen=True)
class Layers:
    """The opened files of each side, each on its own grid, with band numbers that count on."""

    given: PairInput
    sharp: Sequence[Image]
    ms: Sequence[Image]

    @classmethod
    def open(cls, inputs: Inputs, given: PairInput, several_sharp: bool) -> Layers:
        numbers = given.chosen_pan_bands or (None if several_sharp or given.pan_more else [1])
        sharp = _open_side(inputs, given.pan, numbers, given.pan_more)
        return cls(given, sharp, _open_side(inputs, given.ms, given.bands, given.ms_more))


def _open_side(
    inputs: Inputs, first: LayerLike, numbers: Sequence[int] | None, more: Sequence[LayerLike]
) -> list[Image]:
    images = [inputs.open(first, numbers), *map(inputs.open, more)]
    if len(images) > 1:  # With one file per band, the file's name is all that tells them apart.
        images = _with_empty_files([_named_after_file(image) for image in images], inputs.feedback)
    return numbered(images)


def _named_after_file(image: Image) -> Image:
    if image.stored_bands > 1 or image.bands[0].name:
        return image
    return replace(image, bands=(replace(image.bands[0], name=PurePath(image.name).stem),))


def _with_empty_files(images: Sequence[Image], feedback: Feedback) -> list[Image]:
    """A file of NoData alone, among others with data, becomes empty bands."""
    seen = [_holds_data(image, feedback, _QUICK_SEARCH) for image in images]
    if not any(seen):
        return list(images)
    return [
        image if found or _holds_data(image, feedback) else _emptied(image, feedback)
        for image, found in zip(images, seen)
    ]


def _holds_data(image: Image, feedback: Feedback, most: int | None = None) -> bool:
    source = image.footprint or image.source
    whole = Window.of(source.shape)
    return not image.may_have_fill or find_data(mask_of(source), whole, feedback, most)


def _emptied(image: Image, feedback: Feedback) -> Image:
    bands = tuple(replace(band, empty=True) for band in image.bands)
    feedback.warning(f"{image.name} holds only NoData, so its bands are NoData in the output.")
    return replace(image, source=BlankSource(image.source.shape), bands=bands, marks_fill=True)
