"""Structure-preserving smoothing by region covariances (Karacan, Erdem, Erdem 2013).

Equation numbers are those of Wu, Li and Fan. A 7 x 7 system is solved for every pixel and every
neighbour, so three facts are put to use: the weights are symmetric, the coordinates' own
covariance is a constant, and with absolute coordinates that constant alone makes distant neighbours
weigh nothing. It also makes the weights vary little from pixel to pixel, so that the sparse filter
can solve for them on a lattice and interpolate.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, trim
from ..core.stream import checkpoint
from ..core.workspace import blank
from . import banded

_STRIP = 20480  # Pixels per numpy call: fewer, and threads spend their time waiting for the GIL.
_LATTICE_STEP = 4  # Pixels between nodes
_LATTICE_SIGMAS = 0.45, 0.7  # Outside them, solving at every pixel is measurably more accurate.
_LATTICE_STRIP = 12  # Steps down the rows at a time
_PAIR_SECONDS, _LATTICE_PAIR_SECONDS = 40e-9, 15e-9  # On one core with AVX2
_LEAST_EXACT_WEIGHT = 2.0**-20  # Beside the centre's weight of 1, float32 sums round off as much.
_LEAST_SPARSE_WEIGHT = 0.075
_LEAST_LATTICE_WEIGHT = 0.015  # More neighbours make up for the error of interpolation.
_LARGEST_EXPONENT = 60.0  # Much beyond it, products become subnormal numbers, which are slow.

# Where in the flat plane a run of pixels p begins, the step from p to q, and their weights
_Weights = Iterator[tuple[int, int, Array]]


@dataclass(frozen=True)
class StructureFilter:
    """Patches of `patch` x `patch` pixels (k), compared up to `radius` (r) apart.

    `ridge` is added to the diagonal of every covariance. `sparse` leaves out the neighbours of
    little weight and, if the rest are many, every other one of them. With `local`, x and y count
    from the middle of each patch, so that no neighbour weighs less for lying further away.
    Without it, and for middling sigmas, `sparse` interpolates weights between a lattice's nodes.
    """

    patch: int
    radius: int
    sigma: float
    ridge: float
    sparse: bool = False
    local: bool = False

    @property
    def reach(self) -> int:
        return self._farthest + self.patch // 2 + (_LATTICE_STEP - 1 if self._on_lattice else 0)

    @property
    def seconds(self) -> float:
        """Roughly what one pixel of input costs."""
        return (_LATTICE_PAIR_SECONDS if self._on_lattice else _PAIR_SECONDS) * len(self.offsets)

    @property
    def offsets(self) -> list[tuple[int, int]]:
        """Rows and columns to the neighbours that count, one of each opposite pair."""
        near = self._near
        thinned = self.sparse and self._farthest >= 3
        return [offset for offset in near if sum(offset) % 2 == 0] if thinned else near

    def __call__(self, features: Sequence[Array], origin: tuple[int, int] = (0, 0)) -> Array:
        """The structure S of G = `features[0]`, smaller by `reach` on each side (eq. 5).

        The features are float32 planes of about unit range; x and y are implied, in pixels.
        `origin` is the row and column of their first pixel, so that all tiles share one lattice.
        """
        rows, cols = features[0].shape
        # In flat planes a neighbour is a fixed step away. Steps that wrap round the end of a row
        # join only pixels of the margin, which is cut off.
        planes = np.stack(features).reshape(len(features), -1)
        values = planes[0]
        pull, total = np.zeros_like(values), np.full_like(values, self._own_weight)
        for start, step, weight in (
            self._lattice_weights(planes, cols, origin)
            if self._on_lattice
            else self._pixel_weights(planes, cols)
        ):
            checkpoint()
            p, q = (slice(first, first + len(weight)) for first in (start, start + step))
            total[p] += weight
            total[q] += weight
            weight *= values[q] - values[p]
            pull[p] += weight
            pull[q] -= weight
        return trim((values + pull / total).reshape(rows, cols), self.reach)

    def _pixel_weights(self, planes: Array, cols: int) -> _Weights:
        """Solved for at every pixel."""
        corner, longest = self.patch // 2 * (cols + 1), self._farthest * (cols + 1)
        length = planes.shape[1] - 2 * corner - longest
        width = math.ceil(length / math.ceil(length / _STRIP))
        distances, offsets = _Distances(len(planes), width), self.offsets
        for start in range(0, length, width):
            count = min(width, length - start)
            strip = planes[:, start : start + count + longest + 2 * corner]
            patches = self._patches(_patch_sums(strip, cols, self.patch), len(planes))
            p = patches.part(slice(count))
            for dy, dx in offsets:
                step, apart = dy * cols + dx, (0, 0) if self.local else (dy, dx)
                squared = distances.squared(p, patches.part(slice(step, step + count)), apart)
                yield start + corner, step, self._weight(squared)

    def _lattice_weights(self, planes: Array, cols: int, origin: tuple[int, int]) -> _Weights:
        """Solved for where p is a node, and bilinear in between."""
        half, height = self.patch // 2, _LATTICE_STRIP * _LATTICE_STEP
        top, left = (half + -(first + half) % _LATTICE_STEP for first in origin)
        node_rows = np.arange(0, height + 1, _LATTICE_STEP)
        node_cols = np.arange(left, cols - half, _LATTICE_STEP)
        down, across = _bilinear(0, height, len(node_rows)), _bilinear(left, cols, len(node_cols))
        nodes = (node_rows[:, None] * cols + node_cols - half).reshape(1, -1)
        offsets = np.array(self.offsets)
        batch = math.ceil(len(offsets) / math.ceil(len(offsets) * nodes.size / _STRIP))
        distances = _Distances(len(planes), batch * nodes.size)
        for row in range(top, planes.shape[1] // cols - self.reach, height):
            strip = planes[
                :, (row - half) * cols : (row + height + 1 + self._farthest + half) * cols
            ]
            # Places beyond the strip, which only the margin asks for, get some other patch.
            sums = _patch_sums(strip, cols, self.patch)
            p = self._patches(sums.take(nodes, 1, mode="wrap"), len(planes))
            for first in range(0, len(offsets), batch):
                dy, dx = offsets[first : first + batch].T[..., None]
                steps = dy * cols + dx
                q = sums.take(nodes + steps, 1, blank((len(sums), len(steps), nodes.size)), "wrap")
                squared = distances.squared(p, self._patches(q, len(planes)), (dy, dx))
                at_nodes = self._weight(squared).reshape(len(steps), len(node_rows), -1)
                for step, weight in zip(
                    steps.flat, banded.apply(at_nodes, down, across, grows=True)
                ):
                    yield row * cols, step, weight.ravel()[: planes.shape[1] - row * cols - step]

    def _patches(self, sums: Array, count: int) -> _Patches:
        return _Patches.of(sums, count, self.patch, self.ridge, self._coordinate_variance)

    def _weight(self, squared: Array) -> Array:
        """Eq. 4, in the place of d²."""
        squared *= -0.5 / self.sigma**2
        np.fmax(squared, np.full(squared.shape[-1], -_LARGEST_EXPONENT, np.float32), out=squared)
        return np.exp(squared, out=squared)

    @property
    def _on_lattice(self) -> bool:
        """Only where the radius has room for the neighbours that make up for its error."""
        low, high = _LATTICE_SIGMAS
        has_room = self.radius > self._distance_at(_LEAST_SPARSE_WEIGHT)
        return self.sparse and not self.local and low <= self.sigma <= high and has_room

    @property
    def _near(self) -> list[tuple[int, int]]:
        span, cutoff = range(-self._farthest, self._farthest + 1), self._cutoff
        return [
            (dy, dx)
            for dy in span
            for dx in span
            if (dy, dx) > (0, 0) and dy * dy + dx * dx <= cutoff**2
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
        """Beyond this many pixels no weight matters."""
        if self.local:
            return 2.0 * self.radius
        if self._on_lattice:
            return self._distance_at(_LEAST_LATTICE_WEIGHT)
        return self._distance_at(_LEAST_SPARSE_WEIGHT if self.sparse else _LEAST_EXACT_WEIGHT)

    def _distance_at(self, weight: float) -> float:
        """Beyond it all weights are less: d² >= (dx² + dy²) / the variance above."""
        return max(self.sigma * math.sqrt(-2 * math.log(weight) * self._coordinate_variance), 1.0)

    @property
    def _farthest(self) -> int:
        return min(self.radius, math.floor(self._cutoff))


@lru_cache(maxsize=32)
def _bilinear(first: int, size: int, nodes: int) -> banded.BandedMatrix:
    """From nodes, of which one lies at pixel `first` and none before it, to `size` pixels."""
    before, past = np.divmod(np.arange(size) - first, _LATTICE_STEP)
    shares = np.stack([_LATTICE_STEP - past, past], axis=1) / _LATTICE_STEP
    return banded.BandedMatrix(before, shares, nodes, np.dtype(np.float32))


class _Patches(NamedTuple):
    """The means and covariances C of patches (eq. 2).

    `columns[j]` is column j of C from the diagonal down. `coordinates` holds the covariances of
    y and x with each feature over `coordinate_std`, as the Cholesky factor of C_p + C_q has them.
    """

    coordinate_std: float
    coordinates: Array
    means: Array
    columns: list[Array]

    @classmethod
    def of(cls, sums: Array, count: int, side: int, ridge: float, variance: float) -> _Patches:
        """From `_patch_sums` of `count` features, in place. `variance` is the coordinates'."""
        pixels, coordinate_std = side * side, math.sqrt(variance)
        coordinates, means = sums[: 2 * count].reshape(2, count, *sums.shape[1:]), sums[2 * count :]
        coordinates *= 1 / ((pixels - 1) * coordinate_std)
        means, rest, columns = means[:count], means[count:], []
        means *= 1 / pixels
        for j, mean in enumerate(means * (pixels / (pixels - 1))):
            column, rest = rest[: count - j], rest[count - j :]
            column -= means[j:] * mean
            column[0] += ridge
            columns.append(column)
        return cls(coordinate_std, coordinates, means, columns)

    def part(self, run: slice) -> _Patches:
        place = (..., run)
        columns = [column[place] for column in self.columns]
        return _Patches(self.coordinate_std, self.coordinates[place], self.means[place], columns)


def _patch_sums(planes: Array, cols: int, side: int) -> Array:
    """Over every whole patch in a strip of flat planes, whose rows are `cols` long.

    They are the sums of each feature times y, times x and times 1, and then of the products of two
    features, over the number of pixels less one.
    """
    count, length = len(planes), planes.shape[1] - (side - 1) * (cols + 1)
    sums = blank((count * (count + 7) // 2, length))
    down = _sums(planes, side, cols)
    _sums(_ramp_sums(planes, side, cols), side, 1, sums[:count])
    _ramp_sums(down, side, 1, sums[count : 2 * count])
    _sums(down, side, 1, sums[2 * count : 3 * count])
    rest = sums[3 * count :]
    for j, plane in enumerate(planes * (1 / (side * side - 1))):
        _sums(_sums(planes[j:] * plane, side, cols), side, 1, rest[: count - j])
        rest = rest[count - j :]
    return sums


def _sums(planes: Array, count: int, step: int, out: Array | None = None) -> Array:
    """The sums of an odd `count` of values that lie `step` apart along flat planes."""
    length = planes.shape[1] - (count - 1) * step
    pairs = planes[:, :-step] + planes[:, step:]
    total = np.add(pairs[:, :length], planes[:, -length:], out=out)
    for start in range(2 * step, (count - 1) * step, 2 * step):
        total += pairs[:, start : start + length]
    return total


def _ramp_sums(planes: Array, count: int, step: int, out: Array | None = None) -> Array:
    """As `_sums`, with each value times its distance in steps from the middle one."""
    half, length = count // 2, planes.shape[1] - (count - 1) * step
    terms = [planes[:, i * step : i * step + length] for i in range(count)]
    total = np.subtract(terms[half + 1], terms[half - 1], out=out)
    for i in range(2, half + 1):
        difference = terms[half + i] - terms[half - i]
        total += np.multiply(difference, i, out=difference)
    return total


class _Distances:
    """Eq. 3 for a strip of pixels at a time, in buffers that are used again.

    C_p + C_q = L Lᵀ is factored column by column, y and x first, with mu_p - mu_q carried as a
    last row. That row becomes L⁻¹ (mu_p - mu_q), whose squared length is d².
    """

    def __init__(self, count: int, capacity: int) -> None:
        self._factor = _aligned_planes((2 + count, count + 1), capacity)
        self._known = _aligned_planes((count + 1,), capacity)

    def squared(self, p: _Patches, q: _Patches, apart: tuple[Array | int, Array | int]) -> Array:
        """d² between the patches `p` and `q`, whose mean y and x lie so far `apart`."""
        shape = q.means.shape[1:]
        factor, known = (
            planes[..., : math.prod(shape)].reshape(*planes.shape[:-1], *shape)
            for planes in (self._factor, self._known)
        )
        np.add(p.coordinates, q.coordinates, out=factor[:2, :-1])
        factor[0, -1] = -apart[0] / p.coordinate_std
        factor[1, -1] = -apart[1] / p.coordinate_std
        for j in range(len(p.means)):
            done, column = factor[: 2 + j, j:], factor[2 + j, j:]
            np.add(p.columns[j], q.columns[j], out=column[:-1])
            np.subtract(p.means[j], q.means[j], out=column[-1])
            column -= np.einsum("ki...,k...->i...", done, done[:, 0], out=known[j:])
            column[1:] /= np.sqrt(column[0], out=column[0])
        return np.einsum("k...,k...->...", factor[:, -1], factor[:, -1], out=known[0])


def _aligned_planes(shape: tuple[int, ...], length: int) -> Array:
    """Flat float32 planes that each begin on a cache line, which saves a tenth of the time."""
    pitch = math.ceil(length / 16) * 16
    memory = np.empty(math.prod(shape) * pitch + 16, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip - 16].reshape(*shape, pitch)
