"""The raster of the shifts that alignment finds."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ..core.feedback import Feedback
from ..core.placement import Axis, Placement
from ..core.source import Block
from ..core.window import Window
from ..fusion.calibration.alignment import align
from ..fusion.method import Method
from ..fusion.sample import Sample
from ..fusion.scene import Align
from ..raster.image import Band
from ..raster.write.encoding import Encoding
from ..raster.write.writer import Layout
from . import provenance
from .fitting import FusionOptions, as_seen_by
from .output import open_output
from .pair import Pair

_BANDS = (Band("x shift (PAN pixels, to the right)"), Band("y shift (PAN pixels, down)", number=2))
_TILE_SIZE = 256


@contextmanager
def shift_map_written(
    target: os.PathLike[str] | str | None,
    pair: Pair,
    window: Window,
    inputs: Sequence[str],
    method: Method,
    options: FusionOptions,
    feedback: Feedback,
) -> Iterator[None]:
    """Write how much further on PAN shows things than the MS, if there is a `target`.

    The map covers `window` with pixels of about the MS's size, and is measured even if alignment
    is off. It takes its name only if the block ends well.
    """
    if not target:
        yield
        return
    scene, (height, width) = pair.scene, window.shape
    cells = Window(0, 0, math.ceil(height / scene.ratio), math.ceil(width / scene.ratio))
    grid = Placement(
        Axis(window.top, height / cells.bottom), Axis(window.left, width / cells.right)
    )
    layout = Layout(
        pair.grid.placed(grid, cells.shape), _BANDS, Encoding(np.dtype(np.float32)), _TILE_SIZE
    )
    with open_output(target, layout, inputs, feedback.part(0, 0)) as out:
        sample = Sample.of(scene, feedback.part(0, 0, quiet=True), options.threads, window)
        found = align(as_seen_by(method, options, sample), Align.OFF, options.align_model)[1]
        out.writer.tags = provenance.tags("shift_map", options.recorded(), found.findings)
        out.fill(
            lambda tile: Block(found.shifts(scene, grid, tile)[::-1].copy(), None),
            cells,
            out.feedback,
            options.threads,
        )
        yield
