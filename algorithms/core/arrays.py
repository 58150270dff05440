"""Array types, and small helpers on them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .workspace import blank

Array = np.ndarray

_CACHED_VALUES = 2**20  # Fewer would fit a nearer cache, but each further call hands over the GIL.
_PRODUCT_SIZE = 2**17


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
    if np.minimum.reduce(bottom, axis=None) > floor:
        return np.asarray(top / bottom)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        quotient = np.asarray(top / bottom)
    np.copyto(quotient, otherwise, where=bottom <= floor)
    return quotient


def combined(operation: np.ufunc, first: Array, second: Array) -> Array:
    """`operation(first, second)` in the thread's workspace, for a result that is like `first`."""
    return operation(first, second, blank(first.shape, first.dtype))


def clipped(values: Array, low: float, high: float) -> Array:
    """`values.clip(low, high)`, which before numpy 1.25 holds the GIL ten times as long."""
    return np.minimum(np.maximum(values, low), high)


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
    matrix = weights.reshape(-1, len(bands)).astype(bands.dtype)
    mixed = blank((len(matrix), *bands.shape[1:]), bands.dtype)
    # A product for every few rows: a single large one could wake BLAS's own threads.
    given, made, rows = bands, mixed, bands.shape[1]
    if bands.flags.c_contiguous and bands.size:
        most = max(_PRODUCT_SIZE // (matrix.size * bands.shape[2]), 1)
        whole = rows - rows % most
        np.matmul(matrix, _runs(bands[:, :whole], most), out=_runs(mixed[:, :whole], most))
        given, made = bands[:, whole:], mixed[:, whole:]
    np.matmul(matrix, given.transpose(1, 0, 2), out=made.transpose(1, 0, 2))
    return mixed[0] if weights.ndim == 1 else mixed


def _runs(planes: Array, rows: int) -> Array:
    """A view (runs, planes, values) of planes whose rows follow each other without gaps."""
    return planes.reshape(len(planes), -1, rows * planes.shape[2]).transpose(1, 0, 2)


def cached_groups(bands: Array, values: int = _CACHED_VALUES) -> list[slice]:
    """Runs of bands small enough to stay in the processor's cache over several steps."""
    count = max(values // bands[0].size, 1)
    return [slice(first, first + count) for first in range(0, len(bands), count)]


def per_band(values: Array) -> Array:
    """One number per band as float32 (B, 1, 1), to broadcast over a tile without promoting it."""
    return np.asarray(values, np.float32).reshape(-1, 1, 1)
