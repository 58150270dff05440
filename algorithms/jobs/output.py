"""Streaming a computed image into a file."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.feedback import Feedback
from ..core.source import Block, Strips
from ..core.stream import InOrder, stream
from ..core.window import Window
from ..core.workspace import SharedWorkspace, return_freed_memory
from ..raster.image import Image
from ..raster.write.delivery import create
from ..raster.write.encoding import Encoding
from ..raster.write.formats import Stretch
from ..raster.write.stretch import EightBit, Limits, eight_bit
from ..raster.write.writer import Encoded, Layout, Writer
from . import provenance
from .options import WriteOptions

_NOTABLE_CLIPPING = 0.05
_STRIP_PIXELS, _STRIP_VALUES = 2**18, 2**20  # The latter are pixels times bands.
_STRETCH_SHARE = 0.1  # Of the progress


def encoding_for(options: WriteOptions, like: Image, *others: Image) -> Encoding:
    """The type and NoData value of `like`, with room for the NoData of the `others` too."""
    images = (like, *others)
    dtype = options.data_type.of(like.dtype)
    encoding = Encoding(dtype)
    if any(image.may_have_fill for image in images):
        encoding = Encoding.with_fill(dtype, like.nodata, any(image.marks_fill for image in images))
    return replace(encoding, narrowed=not np.can_cast(like.dtype, dtype))


def strips_of(tile: Window, bands: int) -> list[Window]:
    return tile.strips(min(_STRIP_PIXELS, _STRIP_VALUES // bands))


@dataclass(frozen=True)
class Output:
    """An open output. `feedback` spans the work that its pixels take."""

    writer: Writer
    layout: Layout  # Of the result
    feedback: Feedback
    picture: EightBit | None = None  # If the file holds a picture of the result

    def fill(
        self,
        compute: Callable[[Window], Block],
        window: Window,
        feedback: Feedback,
        threads: int | None = None,
        advice: str = "",
    ) -> None:
        """Write `compute` of each tile of `window`, which is where the output lies on its grid."""

        def in_strips(tile: Window) -> Strips:
            return partial(compute(tile).part, held=tile)

        self.fill_in_strips(in_strips, window, feedback, threads, advice)

    def fill_in_strips(
        self,
        compute: Callable[[Window], Strips],
        window: Window,
        feedback: Feedback,
        threads: int | None = None,
        advice: str = "",
        fallback: Callable[[Window], Array] | None = None,
    ) -> None:
        """The same for tiles that come a strip at a time.

        Should float32 overflow in a pixel, that pixel comes from `fallback`.
        """

        def stored(tile: Window) -> Block:
            values, valid = compute(tile)(tile)
            return Block(self.layout.stored(values), valid)

        picture, limits, clipped = self.picture, None, []
        layout = self.layout if picture is None else picture.layout
        if picture is not None:
            limits = picture.limits(stored, window, feedback.part(0, _STRETCH_SHARE), threads)
            self.writer.tags = {**self.writer.tags, **announce(picture, limits, feedback)}
            feedback = feedback.part(_STRETCH_SHARE, 1)

        def encode(values: Array, valid: Array | None, pixels: Array) -> None:
            if picture is not None:
                values = values[picture.places]
                values = values if limits is None else limits.apply(values)
            clipped.append(_encode(layout, values, valid, pixels))

        def encode_strip(strip: Window, block: Block, pixels: Array) -> bool:
            """Returns whether it holds NoData."""
            values, valid = self.layout.stored(block.values), block.valid
            try:
                encode(values, valid, pixels)
            except FloatingPointError:
                spare = values if fallback is None else self.layout.stored(fallback(strip))
                encode(np.where(np.isfinite(values), values, np.nan_to_num(spare)), valid, pixels)
            return valid is not None

        def encoded(tile: Window) -> Encoded:
            strips = compute(tile)
            pixels = results.blank((len(layout.bands), *tile.shape), layout.encoding.dtype)
            gaps = [
                encode_strip(strip, strips(strip), pixels[(..., *strip.inside(tile))])
                for strip in strips_of(tile, len(self.layout.bands))
            ]
            return Encoded(pixels, any(gaps))

        def write(tile: Window, result: Encoded) -> None:
            self.writer.write(tile.move(-window.top, -window.left), result)

        return_freed_memory()
        tiles, results = window.tiles(layout.tile_size), SharedWorkspace()
        writing = InOrder(tiles, write)
        stream(
            lambda tile: writing.put(tile, encoded(tile)), tiles, None, feedback, threads, advice
        )
        share = sum(clipped) / (window.size * len(layout.bands))
        if share > _NOTABLE_CLIPPING:
            feedback.warning(
                f"About {share:.0%} of the values lie outside the range of "
                f"{layout.encoding.dtype.name}, and are clipped. The data type Float32 would keep "
                "them; for a picture, set Stretch to 8 bits (STRETCH) to 1."
            )


@contextmanager
def open_output(
    target: os.PathLike[str] | str, layout: Layout, inputs: Sequence[str], feedback: Feedback
) -> Iterator[Output]:
    options, picture = layout.options, eight_bit(layout, Path(target))
    plain = not (options.cog or options.overviews) and os.fspath(target).lower().endswith(".tif")
    share = 1.0 if plain else 0.7
    if picture is None and layout.encoding.dtype == np.uint16 and Path(target).suffix == ".png":
        feedback.info(
            f"{target} keeps the 16-bit values, which picture viewers show very dark. "
            "For a picture to share, set Stretch to 8 bits (STRETCH) to 1."
        )
    stored = layout if picture is None else picture.layout
    with create(target, stored, inputs, feedback.part(share, 1)) as writer:
        yield Output(writer, layout, feedback.part(0, share), picture)
    feedback.progress(1)


def announce(picture: EightBit, limits: Limits | None, feedback: Feedback) -> dict[str, str]:
    """Log how a picture differs from the result, and return the tag that records it."""
    if picture.warning:
        feedback.warning(picture.warning)
    numbers = [band.number for band in picture.layout.bands[: len(picture.places)]]
    if limits is None:
        if picture.stretched is False and not picture.warning:
            return {}
        return provenance.stretch_tag(numbers, [0] * len(numbers), [255] * len(numbers))
    text = (
        "Each band is stretched to 8 bits between its 2nd and 98th percentile. "
        "The result is a picture: its values are not measurements."
    )
    if picture.layout.options.stretch is Stretch.ALWAYS:
        feedback.info(text)
    else:
        feedback.warning(f"The format cannot hold the values. {text} A GeoTIFF would keep them.")
    return provenance.stretch_tag(numbers, limits.low.tolist(), limits.high.tolist())


def _encode(layout: Layout, values: Array, valid: Array | None, pixels: Array) -> int:
    """Fill `pixels` as the file stores them, empty bands and alpha too. Counts what was clipped."""
    bands, empty = pixels[: len(values)], [n for n, band in enumerate(layout.bands) if band.empty]
    if empty:
        values[empty] = 0
    clipped = layout.encoding.encode(values, valid, bands)
    if layout.encoding.nodata is None:
        if valid is not None:  # A picture: viewers that ignore alpha show NoData as black.
            bands *= valid
    elif empty:
        bands[empty] = layout.encoding.nodata
    if layout.has_alpha:
        pixels[-1] = 255 if valid is None else np.uint8(255) * valid
    return clipped
