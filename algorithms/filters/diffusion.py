"""The weights with which coarse cells diffuse into sharp pixels (Sun, Chen, Messinger 2014).

Planes are held as (place within a cell, cell), both flattened. A neighbouring cell is then a fixed
step away, and every operation runs over one contiguous block of memory.
"""

from __future__ import annotations

import numpy as np

from ..core.arrays import Array, mix
from ..core.stream import checkpoint

_OWN = 4  # Of the 3 x 3 cells, row by row; j and 8 - j lie opposite.
_LARGEST_EXPONENT = 60.0  # Much beyond it, products become subnormal numbers, which are slow.


def diffuse(sharp: Array, coarse: Array, spread: float, floor: float, wide: bool) -> Array:
    """For each sharp pixel, the mean of the 3 x 3 cells round it, weighted by likeness.

    `sharp` is a plane of whole cells of `coarse` (bands, rows, cols). The result lacks the outer
    ring of cells. The weights are exp(-N_j / (min N + `floor`)) exp(-d_j² / `spread`²).
    For `wide`, see `_difference_factors`.
    """
    bands, rows, cols = coarse.shape
    ratio = sharp.shape[0] // rows
    places = sharp.reshape(rows, ratio, cols, ratio).transpose(1, 3, 0, 2).reshape(ratio**2, -1)
    weights = _difference_factors(np.ascontiguousarray(places), ratio, cols, wide)
    weights *= -1 / (weights.min(axis=0) + floor)
    weights -= (_squared_distances(ratio) / spread**2).astype(np.float32)[..., None]
    np.maximum(weights, np.full_like(places, -_LARGEST_EXPONENT), out=weights)
    np.exp(weights, out=weights)
    weights *= 1 / weights.sum(axis=0)

    # The flat cells from the first inner one to the last, and the nine neighbours of each
    inner = slice(cols + 1, rows * cols - cols - 1)
    steps = (cols * np.arange(-1, 2)[:, None] + np.arange(-1, 2)).reshape(9, 1)
    around = np.arange(inner.start, inner.stop) + steps
    plane = np.empty((ratio, ratio, rows, cols), np.float32)
    mixed = np.empty((bands, rows - 2, ratio, cols - 2, ratio), np.float32)
    for band, result in zip(coarse.reshape(bands, -1), mixed):
        checkpoint()
        out = plane.reshape(ratio**2, -1)[:, inner]
        np.einsum("jpn,jn->pn", weights[..., inner], band.take(around), out=out)
        for x in range(ratio):  # One copy with so short a last axis would be much slower.
            result[..., x] = plane[:, x, 1:-1, 1:-1].transpose(1, 0, 2)
    return mixed.reshape(bands, (rows - 2) * ratio, (cols - 2) * ratio)


def _difference_factors(places: Array, ratio: int, cols: int, wide: bool) -> Array:
    """N_j as (9, places, cells): the sum of |P(x) - P(q)| over cell j and the way to it.

    The way to a corner cell is the rectangle of x's own cell between x and that corner. The way
    to a side cell is the line of pixels from x or, if `wide`, all such lines across x's cell.
    Steps that wrap round the end of a row spoil only the outer ring of cells.
    """
    count, cells = places.shape
    factors = np.zeros((9, count, cells), np.float32)
    flat, flat_factors = places.ravel(), factors.reshape(9, -1)
    own, apart = np.empty_like(places), np.zeros_like(places)
    # Along one axis, the way from a place to the cell before, to its own, and to the one after
    index = np.arange(ratio)
    before, level, after = index <= index[:, None], index == index[:, None], index >= index[:, None]
    ways = np.stack([before, level | wide, after], axis=1).astype(np.float32)
    for place in range(count):
        checkpoint()
        own[:] = places[place]
        np.abs(np.subtract(places, own, out=apart), out=apart)
        down, across = ways[place // ratio], ways[place % ratio]
        regions = (down[:, None, :, None] * across[:, None]).reshape(9, count)
        regions[_OWN] = 1
        factors[:, place] += mix(regions, apart.reshape(count, -1, cols)).reshape(9, cells)
        for j, step in enumerate((1, cols - 1, cols, cols + 1), start=_OWN + 1):
            # The same differences serve the pixels of cell j when they look back.
            between = apart.ravel()[:-step]
            np.abs(np.subtract(flat[step:], own.ravel()[:-step], out=between), out=between)
            factors[j, place] += apart.sum(axis=0)
            flat_factors[8 - j, step:] += between
    return factors


def _squared_distances(ratio: int) -> Array:
    """d_j² as (9, places), from each pixel to the centres of the cells."""
    along = ((np.arange(3)[:, None] - 0.5) * ratio - (np.arange(ratio) + 0.5)) ** 2
    return (along[:, None, :, None] + along[None, :, None, :]).reshape(9, -1)
