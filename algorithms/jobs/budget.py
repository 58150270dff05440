"""Choosing a fusion's tile size and threads so that it stays within about 350 MB."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..core.stream import USUAL_SIDE, USUAL_THREADS, default_threads, tile_size

_MB = 2**20
_LIMIT = 330 * _MB
# A fit leaves the heaps larger. That is worth a thread beyond four, but not smaller, slower tiles.
_FIT_PER_BAND, _MOST_FIT = 12 * _MB, 72 * _MB
_WAITING_TILES = 2  # Results beyond one for each thread
_SIDE_STEP = 256


@dataclass(frozen=True)
class Budget:
    planes: float  # See `Method.planes`
    bands: int
    value_bytes: int  # In the output
    caches: Callable[[int], float]  # The bytes that the inputs' caches take, by the side of a tile

    def side(self, largest: int) -> int:
        """Of a tile. It must not depend on the machine, since it decides how results round."""
        side = tile_size(self.bands, largest=largest)
        while side > USUAL_SIDE and self._threads_within(_LIMIT, side) < USUAL_THREADS:
            side -= _SIDE_STEP
        return side

    def threads(self, side: int) -> int:
        limit = _LIMIT - min(_FIT_PER_BAND * self.bands, _MOST_FIT)
        return default_threads(self._threads_within(limit, side))

    def _threads_within(self, limit: int, side: int) -> int:
        result = self.bands * self.value_bytes * side**2
        left = limit - self.caches(side) - _WAITING_TILES * result
        return int(left / (4 * self.planes * side**2 + result))
