"""Variances and covariances in sliding windows, from differences alone.

A window is joined from two parts, as each of those is, down to single pixels. Its sum of squared
deviations is theirs plus the squared gap between their means (Chan, Golub, LeVeque 1979). No large
sums cancel, so float32 serves even in a small window on a bright level.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import cast

from ..core.arrays import Array
from ..core.stream import checkpoint


@dataclass(frozen=True)
class Spread:
    """How the pixels of each window deviate from its mean. Arrays are flat, as in `Windows`."""

    gap: Array  # Between the means of the two parts, weighted by their sizes
    head: Spread | None  # None for a single pixel
    tail: Spread | None
    offset: int  # From the head to the tail

    def scatter(self, other: Spread) -> Array:
        """Each window's sum of the products of its deviations in this image and in the other."""
        checkpoint()
        if self.head is None or other.head is None:
            return self.gap * other.gap
        part = self.head.scatter(other.head)
        total = self.gap * other.gap
        total += part[: len(total)]
        if self.tail is not None and other.tail is not None:
            part = part if self.tail is self.head else self.tail.scatter(other.tail)
            total += part[self.offset :]
        return total


@dataclass(frozen=True)
class _Part:
    pixels: int
    sums: Array
    spread: Spread | None = None


def sums_and_spread(plane: Array, size: int) -> tuple[Array, Spread]:
    """Of every square window of `size`, which is at least 2."""
    columns = _run(_Part(1, plane.ravel()), size, plane.shape[1])
    windows = _run(columns, size, 1)
    return windows.sums, cast(Spread, windows.spread)


def _run(unit: _Part, count: int, step: int) -> _Part:
    """`count` units that lie `step` apart."""
    if count == 1:
        return unit
    half = _run(unit, count // 2, step)
    even = _joined(half, half, count // 2 * step)
    return _joined(even, unit, (count - 1) * step) if count % 2 else even


def _joined(head: _Part, tail: _Part, offset: int) -> _Part:
    second = tail.sums[offset:]
    first = head.sums[: len(second)]
    pixels, times = head.pixels + tail.pixels, head.pixels // tail.pixels
    gap = first - (second if times == 1 else times * second)
    gap *= 1 / math.sqrt(times * pixels)
    return _Part(pixels, first + second, Spread(gap, head.spread, tail.spread, offset))
