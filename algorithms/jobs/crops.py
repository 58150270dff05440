"""Small pieces of an image, held in memory with NaN as NoData."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..core.source import Block


def with_nan(block: Block) -> Array:
    return block.values if block.valid is None else np.where(block.valid, block.values, np.nan)


def most_detailed(images: Sequence[Array]) -> int:
    """Which image makes the most telling picture. NoData counts as no detail."""
    return int(np.argmax([np.nansum(np.sqrt(np.abs(np.diff(image[0])))) for image in images]))
