"""Array types, and small helpers on them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

Array = np.ndarray

_CACHED_VALUES = 2**18


def trim(image: Array, margin: int) -> Array:
    """A view of `image` without `margin` pixels on each side."""
    rows, cols = image.shape[-2:]
    return image[..., margin : rows - margin, margin : cols - margin]


def centre(image: Array, shape: tuple[int, ...]) -> Array:
    """A view of the middle of `image`, with the rows and columns of `shape`."""
    top = (image.shape[-2] - shape[-2]) // 2
    left = (image.shape[-1] - shape[-1]) // 2
    return image[..., top : top + shape[-2], left : left + shape[-1]]


def divide(top: Array | float, bottom: Array, otherwise: float = 0.0, floor: float = 0.0) -> Array:
    """`top / bottom`, and `otherwise` wherever `bottom` is not above `floor`."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        quotient = np.asarray(top / bottom)
    if np.min(bottom) <= floor:
        np.copyto(quotient, otherwise, where=bottom <= floor)
    return quotient


def total(parts: Iterable[Array]) -> Array:
    """The float64 sum of arrays of one shape."""
    return np.sum(list(parts), axis=0, dtype=np.float64)


def both(first: Array | None, second: Array | None) -> Array | None:
    """The intersection of two validity masks, None standing for "all valid"."""
    if first is None or second is None:
        return second if first is None else first
    return first & second


def mix(weights: Array, bands: Array) -> Array:
    """Linear combinations of bands: (..., B) weights on (B, rows, cols) give (..., rows, cols)."""
    # One product per row: a single large one would wake BLAS's own threads inside the pool.
    matrix = np.atleast_2d(weights).astype(bands.dtype)
    mixed = np.empty((len(matrix), *bands.shape[1:]), bands.dtype)
    np.matmul(matrix, bands.transpose(1, 0, 2), out=mixed.transpose(1, 0, 2))
    return mixed[0] if np.ndim(weights) == 1 else mixed


def cached_groups(bands: Array) -> list[slice]:
    """Runs of bands small enough to stay in the processor's cache over several steps."""
    count = max(_CACHED_VALUES // bands[0].size, 1)
    return [slice(first, first + count) for first in range(0, len(bands), count)]


def per_band(values: Array) -> Array:
    """One number per band as float32 (B, 1, 1), to broadcast over a tile without promoting it."""
    return np.asarray(values, np.float32).reshape(-1, 1, 1)
