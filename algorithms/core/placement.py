"""Where one pixel grid lies on another whose axes are parallel to its own."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .arrays import Array, clipped
from .window import Window

# Landsat puts PAN centres exactly on MS edges: rounding in a geotransform must not decide the side.
TIE = 1e-6
SAME_SIZE = 1.02  # Pixel sizes closer than this differ only by rounding or projection.


class Axis(NamedTuple):
    """Cell i spans `origin + i * step` to `origin + (i + 1) * step`, in pixels of the base grid."""

    origin: float
    step: float

    def inverse(self) -> Axis:
        return Axis(-self.origin / self.step, 1 / self.step)

    def centres(self, start: int, stop: int) -> Array:
        return self.origin + (np.arange(start, stop) + 0.5) * self.step

    def pixels_under(self, start: int, stop: int) -> Array:
        """The base pixel that holds each cell's centre."""
        return np.floor(self.centres(start, stop) + TIE).astype(np.intp)

    def span(self, start: int, stop: int) -> tuple[int, int]:
        """The base pixels that these cells touch."""
        low, high = self.origin + start * self.step, self.origin + stop * self.step
        return math.floor(low + TIE), math.ceil(high - TIE)

    def covered(self, start: int, stop: int) -> tuple[int, int]:
        """The base pixels whose centres lie in these cells, or on their outer edges."""
        low, high = self.origin + start * self.step, self.origin + stop * self.step
        return math.ceil(low - 0.5 - TIE), math.floor(high - 0.5 + TIE) + 1


class Placement(NamedTuple):
    """A grid's rows and columns in the pixel coordinates of a base grid, such as MS on PAN."""

    rows: Axis
    cols: Axis

    @classmethod
    def scaled(cls, ratio: float, top: float = 0.0, left: float = 0.0) -> Placement:
        """Square cells of `ratio` base pixels, the first corner at (`top`, `left`)."""
        return cls(Axis(top, ratio), Axis(left, ratio))

    @property
    def ratio(self) -> float:
        """The side of a square as large as one cell, in base pixels."""
        return round(math.sqrt(self.rows.step * self.cols.step), 6)

    @property
    def longest_step(self) -> float:
        return max(self.rows.step, self.cols.step)

    def inverse(self) -> Placement:
        return Placement(self.rows.inverse(), self.cols.inverse())

    def then(self, base: Placement) -> Placement:
        """This grid on the grid that its own base is placed on."""
        rows, cols = (
            Axis(outer.origin + inner.origin * outer.step, inner.step * outer.step)
            for inner, outer in ((self.rows, base.rows), (self.cols, base.cols))
        )
        return Placement(rows, cols)

    def move(self, rows: float, cols: float) -> Placement:
        """The same grid, moved by so many base pixels."""
        (top, down), (left, across) = self
        return Placement(Axis(top + rows, down), Axis(left + cols, across))

    def between(self, cells: Window, pixels: Window) -> Placement:
        """An array that holds `cells` of this grid, on one that holds `pixels` of the base."""
        (top, down), (left, across) = self
        rows = Axis(top + cells.top * down - pixels.top, down)
        return Placement(rows, Axis(left + cells.left * across - pixels.left, across))

    def span(self, cells: Window) -> Window:
        """The base pixels that `cells` touch."""
        top, bottom = self.rows.span(cells.top, cells.bottom)
        left, right = self.cols.span(cells.left, cells.right)
        return Window(top, left, bottom, right)

    def covered(self, cells: Window) -> Window:
        """The base pixels whose centres lie in `cells`."""
        top, bottom = self.rows.covered(cells.top, cells.bottom)
        left, right = self.cols.covered(cells.left, cells.right)
        return Window(top, left, bottom, right)

    def pick(self, image: Array, cells: Window, held: Window, bounds: Window) -> Array:
        """For each of `cells`, the base pixel under its centre, or the nearest within `bounds`.

        `image` holds the base pixels `held`.
        """
        limit = bounds & held if (bounds & held).size else held
        rows = clipped(self.rows.pixels_under(cells.top, cells.bottom), limit.top, limit.bottom - 1)
        cols = clipped(self.cols.pixels_under(cells.left, cells.right), limit.left, limit.right - 1)
        return image.take(cols - held.left, axis=-1).take(rows - held.top, axis=-2)
