"""Streaming a computed image into a file."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.feedback import Feedback
from ..core.source import Block
from ..core.stream import InOrder, stream
from ..core.window import Window
from ..raster.image import Image
from ..raster.write.delivery import create
from ..raster.write.encoding import Encoding
from ..raster.write.writer import Layout, Writer
from .options import WriteOptions

_NOTABLE_CLIPPING = 0.05


def encoding_for(options: WriteOptions, like: Image, *others: Image) -> Encoding:
    """The type and nodata of `like`, with room for the fill of the `others` too."""
    images = (like, *others)
    dtype = options.data_type.of(like.dtype)
    if not any(image.may_have_fill for image in images):
        return Encoding(dtype)
    return Encoding.with_fill(dtype, like.nodata, any(image.marks_fill for image in images))


@dataclass(frozen=True)
class Output:
    """An open output. `feedback` spans the work that its pixels take."""

    writer: Writer
    layout: Layout
    feedback: Feedback

    def fill(
        self,
        compute: Callable[[Window], Block],
        window: Window,
        feedback: Feedback,
        threads: int | None = None,
        advice: str = "",
        fallback: Callable[[Window], Array] | None = None,
    ) -> None:
        """Write `compute` of each tile of `window`, which is where the output lies on its grid.

        Should float32 overflow in a pixel, that pixel comes from `fallback`.
        """

        layout, clipped = self.layout, []

        def encoded(tile: Window) -> Block:
            values, valid = compute(tile)
            values = layout.stored(values)
            try:
                stored, count = layout.encoding.encode(values, valid)
            except FloatingPointError:
                spare = np.nan_to_num(values if fallback is None else layout.stored(fallback(tile)))
                values = np.where(np.isfinite(values), values, spare)
                stored, count = layout.encoding.encode(values, valid)
            clipped.append(count)
            return Block(stored, valid)

        def write(tile: Window, block: Block) -> None:
            self.writer.write(tile.move(-window.top, -window.left), block)

        tiles = window.tiles(layout.tile_size)
        writing = InOrder(tiles, write)
        stream(
            lambda tile: writing.put(tile, encoded(tile)), tiles, None, feedback, threads, advice
        )
        share = sum(clipped) / (window.size * len(layout.bands))
        if share > _NOTABLE_CLIPPING:
            feedback.warning(
                f"About {share:.0%} of the values lie outside the range of "
                f"{layout.encoding.dtype.name}, and are clipped. Float32 would keep them."
            )


@contextmanager
def open_output(
    target: os.PathLike[str] | str, layout: Layout, inputs: Sequence[str], feedback: Feedback
) -> Iterator[Output]:
    options = layout.options
    plain = not (options.cog or options.overviews) and os.fspath(target).lower().endswith(".tif")
    share = 1.0 if plain else 0.7
    with create(target, layout, inputs, feedback.part(share, 1)) as writer:
        yield Output(writer, layout, feedback.part(0, share))
    feedback.progress(1)
