"""Structure-preserving smoothing by region covariances (Karacan, Erdem, Erdem 2013).

Equation numbers are those of Wu, Li and Fan. A 7 x 7 system is solved for every pixel and every
neighbour, so three facts are put to use: the weights are symmetric, the coordinates' own
covariance is a constant, and with absolute coordinates that constant alone makes distant neighbours
weigh nothing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, trim
from ..core.stream import checkpoint

_STRIP = 20480  # Pixels per numpy call: fewer, and threads spend their time waiting for the GIL.
_PAIR_SECONDS = 40e-9  # On one core with AVX2
_LEAST_EXACT_WEIGHT = 2.0**-20  # Beside the centre's weight of 1, float32 sums round off as much.
_LEAST_SPARSE_WEIGHT = 0.075
_LARGEST_EXPONENT = 60.0  # Much beyond it, products become subnormal numbers, which are slow.


@dataclass(frozen=True)
class StructureFilter:
    """Patches of `patch` x `patch` pixels (k), compared up to `radius` (r) apart.

    `ridge` is added to the diagonal of every covariance. `sparse` leaves out the neighbours of
    little weight and, if the rest are many, every other one of them. With `local`, x and y count
    from the middle of each patch, so that no neighbour weighs less for lying further away.
    """

    patch: int
    radius: int
    sigma: float
    ridge: float
    sparse: bool = False
    local: bool = False

    @property
    def reach(self) -> int:
        return self._farthest + self.patch // 2

    @property
    def seconds(self) -> float:
        """Roughly what one pixel of input costs."""
        return _PAIR_SECONDS * len(self.offsets)

    @property
    def offsets(self) -> list[tuple[int, int]]:
        """Rows and columns to the neighbours that count, one of each opposite pair."""
        near = self._near
        thinned = self.sparse and self._farthest >= 3
        return [offset for offset in near if sum(offset) % 2 == 0] if thinned else near

    def __call__(self, features: Sequence[Array]) -> Array:
        """The structure S of G = `features[0]`, smaller by `reach` on each side (eq. 5).

        The features are float32 planes of about unit range; x and y are implied, in pixels.
        """
        rows, cols = features[0].shape
        # In flat planes a neighbour is a fixed step away. Steps that wrap round the end of a row
        # join only pixels of the margin, which is cut off.
        planes = np.stack(features).reshape(len(features), -1)
        corner, longest = self.patch // 2 * (cols + 1), self._farthest * (cols + 1)
        length = rows * cols - 2 * corner - longest
        width = math.ceil(length / math.ceil(length / _STRIP))
        distances = _Distances(len(features), width)
        ceiling = np.full(width, 2 * self.sigma**2 * _LARGEST_EXPONENT, np.float32)
        pulls, totals = np.zeros_like(planes[0]), np.full_like(planes[0], self._own_weight)
        offsets = self.offsets
        for start in range(0, length, width):
            p = slice(0, min(width, length - start))
            strip = planes[:, start : start + p.stop + longest + 2 * corner]
            patches = _Patches(strip, cols, self.patch, self.ridge, self._coordinate_variance)
            values, pull, total = (flat[start + corner :] for flat in (planes[0], pulls, totals))
            for dy, dx in offsets:
                checkpoint()
                q = slice(dy * cols + dx, dy * cols + dx + p.stop)
                weight = distances.squared(patches, p, q, (0, 0) if self.local else (dy, dx))
                np.fmin(weight, ceiling[p], out=weight)
                weight *= -0.5 / self.sigma**2
                np.exp(weight, out=weight)  # Eq. 4
                total[p] += weight
                total[q] += weight
                weight *= values[q] - values[p]
                pull[p] += weight
                pull[q] -= weight
        return trim(features[0] + (pulls / totals).reshape(rows, cols), self.reach)

    @property
    def _near(self) -> list[tuple[int, int]]:
        span = range(-self._farthest, self._farthest + 1)
        return [
            (dy, dx)
            for dy in span
            for dx in span
            if (dy, dx) > (0, 0) and dy * dy + dx * dx <= self._cutoff**2
        ]

    @property
    def _own_weight(self) -> float:
        """A pixel's weight in its own mean: the sparse cutoff must not shift the balance to it."""
        width = 2 * self.sigma**2 * self._coordinate_variance
        kept, whole = (
            sum(math.exp(-(dy * dy + dx * dx) / width) for dy, dx in near)
            for near in (self._near, replace(self, sparse=False)._near)
        )
        return kept / whole

    @property
    def _coordinate_variance(self) -> float:
        """The variance of x, and of y, in C_p + C_q. Their covariance is zero."""
        return 2 * (self.patch**2 / 12 + self.ridge)

    @property
    def _cutoff(self) -> float:
        """Beyond this many pixels no weight matters: d² >= (dx² + dy²) / the variance above."""
        if self.local:
            return 2.0 * self.radius
        least = _LEAST_SPARSE_WEIGHT if self.sparse else _LEAST_EXACT_WEIGHT
        pixels = self.sigma * math.sqrt(-2 * math.log(least) * self._coordinate_variance)
        return max(pixels, 1.0)

    @property
    def _farthest(self) -> int:
        return min(self.radius, math.floor(self._cutoff))


class _Patches:
    """Eq. 2 for every whole patch in a strip of flat planes, whose rows are `cols` long.

    `columns[j]` is column j of C from the diagonal down. `coordinates` holds the covariances of
    y and x with each feature over `coordinate_std`, as the Cholesky factor of C_p + C_q has them.
    """

    def __init__(
        self, planes: Array, cols: int, side: int, ridge: float, coordinate_variance: float
    ) -> None:
        pixels = side * side
        self.coordinate_std = math.sqrt(coordinate_variance)
        down = _sums(planes, side, cols)
        sums = _sums(down, side, 1)
        self.means = sums / pixels
        ramps = _sums(_ramp_sums(planes, side, cols), side, 1), _ramp_sums(down, side, 1)
        self.coordinates = np.stack(ramps)
        self.coordinates *= 1 / ((pixels - 1) * self.coordinate_std)
        self.columns = []
        for j, plane in enumerate(planes):
            column = _sums(_sums(planes[j:] * plane, side, cols), side, 1)
            column -= self.means[j:] * sums[j]
            column *= 1 / (pixels - 1)
            column[0] += ridge
            self.columns.append(column)


def _sums(planes: Array, count: int, step: int) -> Array:
    """The sums of an odd `count` of values that lie `step` apart along flat planes."""
    length = planes.shape[1] - (count - 1) * step
    pairs = planes[:, :-step] + planes[:, step:]
    total = pairs[:, :length] + planes[:, -length:]
    for start in range(2 * step, (count - 1) * step, 2 * step):
        total += pairs[:, start : start + length]
    return total


def _ramp_sums(planes: Array, count: int, step: int) -> Array:
    """As `_sums`, with each value times its distance in steps from the middle one."""
    half, length = count // 2, planes.shape[1] - (count - 1) * step
    terms = [planes[:, i * step : i * step + length] for i in range(count)]
    total = terms[half + 1] - terms[half - 1]
    for i in range(2, half + 1):
        total += i * (terms[half + i] - terms[half - i])
    return total


class _Distances:
    """Eq. 3 for a strip of pixels at a time, in buffers that are used again.

    C_p + C_q = L Lᵀ is factored column by column, y and x first, with mu_p - mu_q carried as a
    last row. That row becomes L⁻¹ (mu_p - mu_q), whose squared length is d².
    """

    def __init__(self, count: int, capacity: int) -> None:
        self._factor = _aligned_planes((2 + count, count + 1), capacity)
        self._known = _aligned_planes((count + 1,), capacity)

    def squared(self, patches: _Patches, p: slice, q: slice, apart: tuple[int, int]) -> Array:
        """d² between the flat pixels `p` and `q`, whose mean y and x lie so far `apart`."""
        length = p.stop - p.start
        factor, known = self._factor[..., :length], self._known[:, :length]
        np.add(patches.coordinates[..., p], patches.coordinates[..., q], out=factor[:2, :-1])
        factor[0, -1] = -apart[0] / patches.coordinate_std
        factor[1, -1] = -apart[1] / patches.coordinate_std
        for j, (covariances, means) in enumerate(zip(patches.columns, patches.means)):
            done, column = factor[: 2 + j, j:], factor[2 + j, j:]
            np.add(covariances[:, p], covariances[:, q], out=column[:-1])
            np.subtract(means[p], means[q], out=column[-1])
            column -= np.einsum("kin,kn->in", done, done[:, 0], out=known[j:])
            column[1:] /= np.sqrt(column[0], out=column[0])
        return np.einsum("kn,kn->n", factor[:, -1], factor[:, -1], out=known[0])


def _aligned_planes(shape: tuple[int, ...], length: int) -> Array:
    """Flat float32 planes that each begin on a cache line, which saves a tenth of the time."""
    pitch = math.ceil(length / 16) * 16
    memory = np.empty(math.prod(shape) * pitch + 16, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip - 16].reshape(*shape, pitch)
