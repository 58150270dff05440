"""Memory for pixels that are kept while several threads come and go.

glibc gives each thread a heap of its own, and keeps that at its largest size. Threads take turns
at filling a cache, so on the heaps it would end up taking its size once for each of them.
"""

from __future__ import annotations

import math
import mmap
import sys
import weakref
from collections import deque

import numpy as np

from ...core.arrays import Array

_LEAST_BYTES = 2**16  # A process may have only so many mappings.


class Stock:
    """Room for arrays of up to `size` bytes. The system gets it back when all of them have gone."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._vacant: deque[mmap.mmap] = deque()

    def blank(self, shape: tuple[int, ...], dtype: np.dtype) -> Array:
        """`np.empty`, in room that is used again once no view of the array is left."""
        count = math.prod(shape)
        if sys.platform != "linux" or count * dtype.itemsize < _LEAST_BYTES:
            return np.empty(shape, dtype)
        try:
            memory = self._vacant.pop()
        except IndexError:
            memory = mmap.mmap(-1, self._size, mmap.MAP_PRIVATE)
        flat = np.frombuffer(memory, dtype, count)
        weakref.finalize(flat, self._vacant.append, memory)
        return flat.reshape(shape)

    def kept(self, values: Array, dtype: np.dtype | None = None) -> Array:
        """A copy of `values`; or themselves, if they are one value repeated."""
        if not any(values.strides):
            return values
        copy = self.blank(values.shape, values.dtype if dtype is None else dtype)
        copy[...] = values
        return copy
