"""Opening a sharp and a multispectral image as one scene."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.limits import MAX_RATIO
from ..core.placement import SAME_SIZE, Placement
from ..core.window import Window
from ..fusion.calibration.true_grid import with_true_grid
from ..fusion.scene import Origin, Scene
from ..raster.image import Image
from ..raster.place.grid import Extent, Grid
from ..raster.place.overlay import locate, stack
from ..raster.read.inputs import Inputs
from ..raster.read.layer import LayerLike
from ..raster.read.units import in_physical_units, on_one_scale


@dataclass(frozen=True)
class PairInput:
    """The layers and bands that the user chose. Bands count from 1."""

    pan: LayerLike
    ms: LayerLike
    pan_band: int | None = None
    bands: Sequence[int] | None = None
    ms_more: Sequence[LayerLike] = ()
    pan_bands: Sequence[int] | None = None
    pan_more: Sequence[LayerLike] = ()


@dataclass(frozen=True)
class Area:
    """An EXTENT, in `crs` (WKT) or else in the CRS of the image that it is applied to."""

    extent: Extent
    crs: str | None = None


@dataclass(frozen=True)
class Pair:
    pan: Image
    ms: Image
    scene: Scene

    @property
    def grid(self) -> Grid:
        """The PAN's; if only the MS states a CRS, with that."""
        if self.pan.grid.crs or self.pan.grid.transform is None:
            return self.pan.grid
        return replace(self.pan.grid, crs=self.ms.grid.crs)

    def window(self, area: Area | None) -> Window:
        """The PAN pixels to process: the overlap, or its part within `area`."""
        if area is None:
            return self.scene.overlap
        window = self.grid.window_of(area.extent, area.crs) & self.scene.overlap
        if not window.size:
            raise PanFuseError(
                f"EXTENT lies outside the area where {self.pan.name} and {self.ms.name} overlap, "
                "or holds no pixel's centre. Choose an extent inside it, or leave EXTENT empty."
            )
        return window


def open_pair(
    inputs: Inputs,
    given: PairInput,
    ratio: float | None = None,
    optical: bool = True,
    threads: int | None = None,
) -> Pair:
    """`ratio` is the user's RATIO. For radar, `optical` is false: equal pixels are then normal."""
    pair = open_as_stored(inputs, given)
    return prepared(pair, ratio, optical, inputs.feedback, threads)


def open_as_stored(inputs: Inputs, given: PairInput) -> Pair:
    """The first half of `open_pair`, for a job that has yet to find out what the sharp image is."""
    pan = inputs.open(given.pan, [given.pan_band or 1])
    ms, placement = locate(_open_ms(inputs, given), pan, inputs.feedback)
    _check_ratio(pan, ms, placement)
    return _pair_of(pan, ms, placement)


def prepared(
    pair: Pair, ratio: float | None, optical: bool, feedback: Feedback, threads: int | None
) -> Pair:
    """The second half: apply scale and offset tags, and allow for an MS that came enlarged."""
    pan = on_one_scale(pair.pan, feedback) if optical else in_physical_units(pair.pan)
    ms, stored = on_one_scale(pair.ms, feedback), pair.scene.placement.ratio
    pair = _pair_of(pan, ms, pair.scene.placement)
    unexpected = optical and stored < SAME_SIZE
    if unexpected and pan.stored_bands >= 3 and ms.stored_bands == 1:
        raise PanFuseError(
            f"{pan.name} is given as PAN but has {pan.stored_bands} bands, and {ms.name} has one. "
            "The two seem to be swapped: swap them back."
        )
    if ratio is not None and ratio * SAME_SIZE < stored:
        raise PanFuseError(
            f"RATIO is {ratio:g}, but the pixels of {ms.name} are already {stored:g} times those "
            f"of {pan.name}. RATIO is for an MS that was enlarged: leave it unset."
        )
    if unexpected if ratio is None else ratio > stored * SAME_SIZE:
        return replace(pair, scene=with_true_grid(pair.scene, ratio, feedback, threads))
    return pair


def origin(image: Image) -> Origin:
    numbers = tuple(band.number for band in image.bands)
    centres = tuple(band.nanometres for band in image.bands)
    widths = tuple(band.fwhm_nanometres for band in image.bands)
    return Origin(image.name, image.holds_integers, image.bits, numbers, centres, widths)


def _pair_of(pan: Image, ms: Image, placement: Placement) -> Pair:
    scene = Scene(pan.source, ms.source, placement, pan_origin=origin(pan), ms_origin=origin(ms))
    return Pair(pan, ms, scene)


def _open_ms(inputs: Inputs, given: PairInput) -> Image:
    images = [inputs.open(given.ms, given.bands), *map(inputs.open, given.ms_more)]
    if len(images) > 1:  # With one file per band, the file's name is all that tells them apart.
        images = [_named_after_file(image) for image in images]
    return stack(images, inputs.feedback)


def _named_after_file(image: Image) -> Image:
    if image.stored_bands > 1 or image.bands[0].name:
        return image
    return replace(image, bands=(replace(image.bands[0], name=PurePath(image.name).stem),))


def _check_ratio(pan: Image, ms: Image, placement: Placement) -> None:
    ratio = placement.ratio
    if ratio * SAME_SIZE < 1:
        raise PanFuseError(
            f"{pan.name} is given as the sharp image, but its pixels are {1 / ratio:.3g} times "
            f"as large as those of {ms.name}. The two seem to be swapped: swap them back."
        )
    if placement.longest_step > MAX_RATIO * 1.001:
        raise PanFuseError(
            f"The pixels of {ms.name} are {placement.longest_step:.4g} times as large as those of "
            f"{pan.name}; the limit on this ratio is {MAX_RATIO}. Check both CRSs, or resample "
            "the sharp image to larger pixels first."
        )
