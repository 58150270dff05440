"""The patches that a fit passes over several times, kept in place of the file's larger chunks."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable

import numpy as np

from ...core.source import Block, assemble
from ...core.window import Window
from .stock import Stock

_LARGEST_PATCH = 512
_MOST_PATCHES = 256  # Each read looks through them all.


class PatchStore:
    def __init__(self, read: Callable[[Window], Block], bounds: Window, stored: np.dtype) -> None:
        self._read, self._bounds = read, bounds
        self._dtype = stored if stored.itemsize < 4 else np.dtype(np.float32)
        self._lock = threading.Lock()
        self._kept: deque[tuple[Window, Block]] = deque(maxlen=_MOST_PATCHES)

    def read(self, window: Window, capacity: float) -> Block:
        """The oldest patches go once all take more than `capacity` bytes."""
        with self._lock:
            kept = next((kept for kept in reversed(self._kept) if kept[0].holds(window)), None)
        if kept is None:
            if max(window.shape) > _LARGEST_PATCH:
                return self._read(window)
            held = window.grow(max(window.shape) // 4) & self._bounds  # For margins
            values, valid = self._read(held)
            stored = Stock(values.size * self._dtype.itemsize).kept(values, self._dtype)
            kept = held, Block(stored, valid)
            with self._lock:
                self._kept.append(kept)
                while sum(block.values.nbytes for _, block in self._kept) > capacity:
                    self._kept.popleft()
        return assemble(window, len(kept[1].values), [kept])
