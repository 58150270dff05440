"""Linear low-pass filters. They keep the shape and the float type, and repeat the edges."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..core.arrays import Array
from . import banded


def separable(image: Array, taps: Sequence[float], across: Sequence[float] | None = None) -> Array:
    """Correlate with an odd number of `taps` down the rows, and `across` (default the same)."""
    rows = _matrix(tuple(taps), image.shape[-2], image.dtype)
    cols = _matrix(tuple(taps if across is None else across), image.shape[-1], image.dtype)
    return banded.apply(image, rows, cols, grows=False)


def box(image: Array, size: int) -> Array:
    """The mean in a square window of odd `size`."""
    return separable(image, (1 / size,) * size)


def gaussian(image: Array, sigma: float, reach: int | None = None) -> Array:
    """A Gaussian blur that reaches `reach` pixels, by default `gaussian_reach(sigma)`."""
    return separable(image, gaussian_taps(sigma, reach))


def gaussian_reach(sigma: float) -> int:
    return math.ceil(3 * sigma)


@lru_cache(maxsize=64)
def gaussian_taps(sigma: float, reach: int | None = None) -> tuple[float, ...]:
    reach = reach or gaussian_reach(sigma)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return tuple((bell / bell.sum()).tolist())


@lru_cache(maxsize=256)
def _matrix(taps: tuple[float, ...], size: int, dtype: np.dtype) -> banded.BandedMatrix | None:
    if taps == (1,):
        return None
    starts = np.arange(size) - len(taps) // 2
    return banded.BandedMatrix(starts, np.array([taps]), size, dtype)
