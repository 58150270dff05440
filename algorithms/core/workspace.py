"""Memory for a worker's large arrays, used again from tile to tile.

The system's allocator hands such arrays back, and the next tile then pages them in anew: Windows
does so from a megabyte on, and glibc once a thread holds 64 MB. That can cost a fifth of a run.
"""

from __future__ import annotations

import ctypes
import math
import sys
import threading
import weakref

import numpy as np
from numpy.typing import DTypeLike

_LEAST_BYTES = 2**18
_SLAB_BYTES = 96 * 2**20  # Only the part that is used takes memory.
_LINE = 64
_GAP = 5 * _LINE  # Arrays that adjoin make numpy 1.24 take `abs` and the like one value at a time.
_thread = threading.local()


class _Slab:
    def __init__(self) -> None:
        memory = np.empty(_SLAB_BYTES + _LINE, np.uint8)
        self._memory = memory[-memory.ctypes.data % _LINE :].data
        self._lent: list[tuple[int, int, weakref.ref[np.ndarray]]] = []  # In the order of place

    def lend(self, size: int, dtype: np.dtype) -> np.ndarray | None:
        """A flat array in the first gap that fits. It is free again when no view of it lives."""
        self._lent = [part for part in self._lent if part[2]() is not None]
        start = number = 0
        for first, stop, _ in self._lent:
            if start + size + _GAP <= first:
                break
            start, number = stop, number + 1
        if start + size > _SLAB_BYTES:
            return None
        # Its base is no array, so every view of it keeps this very object alive.
        flat = np.frombuffer(self._memory[start : start + size], dtype)
        self._lent.insert(number, (start, start + size + -size % _LINE + _GAP, weakref.ref(flat)))
        return flat


class SharedWorkspace:
    """For results that wait their turn. In workers' own, each would keep room for several."""

    def __init__(self) -> None:
        self._slab, self._lock = _Slab(), threading.Lock()

    def blank(self, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
        with self._lock:
            flat = self._slab.lend(math.prod(shape) * dtype.itemsize, dtype)
        return np.empty(shape, dtype) if flat is None else flat.reshape(shape)


def open_workspace() -> None:
    """Give the calling thread one. It goes when the thread and its last array have gone."""
    _thread.slab = None


def keep_freed_memory() -> None:
    """For all other arrays: glibc keeps freed blocks below the largest (to 32 MB) yet freed."""
    np.empty(31 * 2**20, np.uint8)


def return_freed_memory() -> None:
    """Have glibc give up what it kept, for when the work that follows would not use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))


def blank(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> np.ndarray:
    """`np.empty`, from the thread's workspace if it has one."""
    dtype = np.dtype(dtype)
    size = math.prod(shape) * dtype.itemsize
    if size >= _LEAST_BYTES and hasattr(_thread, "slab"):
        _thread.slab = _thread.slab or _Slab()
        if (flat := _thread.slab.lend(size, dtype)) is not None:
            return flat.reshape(shape)
    return np.empty(shape, dtype)


def copied(values: np.ndarray) -> np.ndarray:
    """`values.copy()`, into the thread's workspace."""
    copy = blank(values.shape, values.dtype)
    copy[...] = values
    return copy
