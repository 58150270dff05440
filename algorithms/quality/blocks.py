"""Statistics in square blocks that are laid from the image's corner."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.source import Source
from ..core.window import Window
from .patch import Patch, shared
from .tallies import FLAT

_SMALL_MATRIX = 8192  # Up to so many values, BLAS is quicker with one band at a time.


@dataclass(frozen=True)
class Blocks:
    """One image in n blocks. Variances and covariances are divided by the pixel count."""

    valid: Array  # (n,): whether the block is free of NoData
    mean: Array  # (n, bands)
    variance: Array  # (n, bands); exactly zero where the block is flat
    centred: Array  # (n, bands, pixels)

    def covariance(self, other: Blocks) -> Array:
        """(n, bands, the other's bands)."""
        if other.centred[0].size <= _SMALL_MATRIX:
            products = (other.centred[:, None] @ self.centred[..., None])[..., 0]
        else:
            products = self.centred @ other.centred.transpose(0, 2, 1)
        return products.astype(np.float64) / self.centred.shape[-1]


def blocks(patch: Patch, source: Source, size: int) -> Blocks:
    """The blocks that begin in the core, row by row. The image is mirrored to fill partial ones."""
    core, bounds = patch.core, patch.bounds
    rows = _mirrored(core.top, core.bottom, size, bounds.bottom)
    cols = _mirrored(core.left, core.right, size, bounds.right)
    if not rows.size or not cols.size:
        none = np.zeros((0, source.shape[0]))
        return Blocks(np.zeros(0, bool), none, none, none[..., None])
    window = Window(int(rows.min()), int(cols.min()), int(rows.max()) + 1, int(cols.max()) + 1)
    values, valid = patch.read_once(source, window)

    def cut(image: Array) -> Array:
        if rows[-1] - rows[0] + 1 < len(rows) or cols[-1] - cols[0] + 1 < len(cols):
            image = image.take(rows - window.top, axis=1).take(cols - window.left, axis=2)
        # With each row of a block as one item, numpy moves them twice as fast.
        lines = np.ascontiguousarray(image).view(f"V{size * image.itemsize}")
        grid = lines.reshape(len(image), -1, size, len(cols) // size).transpose(1, 3, 0, 2)
        return grid.copy().view(image.dtype).reshape(-1, len(image), size * size)

    centred = cut(values)
    share = np.full(size**2, size**-2, np.float32)
    rough = (centred @ share)[..., None]
    centred -= rough
    # What float32 missed of the mean is left in the centred values, where it can be had exactly.
    rest = (centred @ share).astype(np.float64)
    squares = (centred[:, :, None] @ centred[..., None])[:, :, 0, 0].astype(np.float64)
    mean, variance = rough[..., 0] + rest, squares / size**2 - rest**2
    flat = variance <= FLAT * mean**2
    variance[flat], centred[flat] = 0, 0
    whole = np.ones(len(mean), bool) if valid is None else cut(valid[None]).all(axis=(1, 2))
    return Blocks(whole, mean, variance, centred)


# For the fused image and the MS, which several indexes take. Keeping the others as well makes a
# tile's memory so large that the allocator returns it, and every tile pages it in anew.
kept_blocks = shared(blocks)


def _mirrored(start: int, stop: int, size: int, length: int) -> Array:
    """The pixels, along one axis, of the blocks that begin from `start` up to `stop`."""
    places = np.arange(-(-start // size) * size, -(-stop // size) * size) % (2 * length)
    return np.minimum(places, 2 * length - 1 - places)
