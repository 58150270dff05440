"""Rectangles of pixels."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

_DENSEST_SEARCH = 2**16


class Window(NamedTuple):
    """Rows `top` up to `bottom` and columns `left` up to `right`. It may reach outside its grid."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> Window:
        """The whole of a grid or an array."""
        return cls(0, 0, shape[-2], shape[-1])

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.bottom - self.top, 0), max(self.right - self.left, 0)

    @property
    def size(self) -> int:
        rows, cols = self.shape
        return rows * cols

    def grow(self, margin: int) -> Window:
        return Window(
            self.top - margin, self.left - margin, self.bottom + margin, self.right + margin
        )

    def move(self, rows: int, cols: int) -> Window:
        return Window(self.top + rows, self.left + cols, self.bottom + rows, self.right + cols)

    def __and__(self, other: Window) -> Window:
        top, left = max(self.top, other.top), max(self.left, other.left)
        bottom, right = min(self.bottom, other.bottom), min(self.right, other.right)
        return Window(top, left, max(bottom, top), max(right, left))

    def __or__(self, other: Window) -> Window:
        top, left = min(self.top, other.top), min(self.left, other.left)
        return Window(top, left, max(self.bottom, other.bottom), max(self.right, other.right))

    def holds(self, other: Window) -> bool:
        rows = self.top <= other.top and other.bottom <= self.bottom
        return rows and self.left <= other.left and other.right <= self.right

    def inside(self, outer: Window) -> tuple[slice, slice]:
        """The slices that cut this window out of an array that covers `outer`."""
        (top, left, bottom, right), rows, cols = self, outer.top, outer.left
        return slice(top - rows, bottom - rows), slice(left - cols, right - cols)

    def tiles(self, size: int) -> list[Window]:
        """Squares of `size` that cover the window, row by row."""
        return [
            Window(top, left, top + size, left + size) & self
            for top in range(self.top, self.bottom, size)
            for left in range(self.left, self.right, size)
        ]

    def strips(self, most: int) -> list[Window]:
        """The window cut across into few strips of equal height, of about `most` pixels at most."""
        height = max(-(-self.shape[0] // max(-(-self.size // most), 1)), 1)
        return [
            Window(top, self.left, min(top + height, self.bottom), self.right)
            for top in range(self.top, self.bottom, height)
        ]

    def chunks(self, rows: int, cols: int, bounds: Window) -> list[Window]:
        """The cells that the window touches, of a grid that starts at 0 and ends at `bounds`."""
        return [
            Window(top, left, min(top + rows, bounds.bottom), min(left + cols, bounds.right))
            for top in range(self.top // rows * rows, self.bottom, rows)
            for left in range(self.left // cols * cols, self.right, cols)
        ]

    def lattice(self, size: int, count: int) -> list[Window]:
        """About `count` disjoint squares of `size`, spread evenly; `tiles` if they cover it."""
        height, width = self.shape
        if len(range(0, height, size)) * len(range(0, width, size)) <= count:
            return self.tiles(size)
        most_rows, most_cols = max(height // size, 1), max(width // size, 1)
        rows = min(max(round((count * height / width) ** 0.5), 1), most_rows, count)
        cols = min(max(count // rows, 1), most_cols)
        tops = [self.top + max((2 * i + 1) * height // rows - size, 0) // 2 for i in range(rows)]
        lefts = [self.left + max((2 * i + 1) * width // cols - size, 0) // 2 for i in range(cols)]
        return [Window(top, left, top + size, left + size) & self for top in tops for left in lefts]

    def search(self, size: int) -> Iterator[Window]:
        """Squares of `size` in which to look for something: ever denser lattices, then all."""
        count = 1
        while 4 * count * size**2 < self.size and count <= _DENSEST_SEARCH:
            yield from self.lattice(size, count)
            count *= 16
        for top in range(self.top, self.bottom, size):
            for left in range(self.left, self.right, size):
                yield Window(top, left, top + size, left + size) & self
