"""Keeping a file's decoded chunks for as long as tiles need them, in bounded memory.

GDAL's own cache cannot serve: it is shared by the process, and would grow to 5% of the memory.
"""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple, Optional

import numpy as np

from ...core.arrays import Array
from ...core.stream import checkpoint
from ...core.window import Window
from .spill import Spill, Spilled
from .stock import Stock
from .storage import Storage

_MB = 2**20
_LEAST_CACHE = 32 * _MB
_MOST_CACHE = 384 * _MB
_FLAG_CACHE = 32 * _MB
_WHOLE_FILE = 96 * _MB
_CHUNK_BYTES = 2 * _MB
_PATCH_CHUNKS = 64
_CHEAP_ROW = 20 * _MB  # Up to this, a row of chunks is kept even if reading it again costs little.


class Chunk(NamedTuple):
    """Part of a file. Those in the cache are a whole number of its blocks."""

    values: Array | Spilled  # As stored
    flags: Array | Spilled | None  # `Missing` and `Zero`


Loaded = tuple[Array, Optional[Array]]  # The same, fresh from the file
Blank = Callable[[tuple[int, ...], np.dtype], Array]
Load = Callable[[Window, Blank], Loaded]


class ChunkCache:
    def __init__(
        self, load: Load, bounds: Window, pixel_bytes: int, storage: Storage, only_memory: bool
    ) -> None:
        self._load, self._bounds, self._pixel_bytes = load, bounds, pixel_bytes
        self._storage = storage
        # Not strips: a tile would read them back across the whole image.
        self._may_spill = storage.compressed and not storage.striped and not only_memory
        block_rows, block_cols = storage.block
        if storage.striped:  # A mosaic can be far wider than the strips of its files.
            self._cols = min(bounds.right, max(4 * storage.width, 2048))
        elif block_rows * block_cols * pixel_bytes > _CHUNK_BYTES:  # As in a cube
            self._cols = block_cols
        else:
            least = 512 if storage.compressed or pixel_bytes > 2 else 1024  # Each costs some calls.
            self._cols = -(-least // block_cols) * block_cols
        rows = min(256, _CHUNK_BYTES // (self._cols * pixel_bytes))
        self._rows = max(rows // block_rows, 1) * block_rows

        self._lock = threading.Lock()
        self._chunks: OrderedDict[Window, Future[Chunk]] = OrderedDict()
        self._flags: OrderedDict[Window, Array | Spilled | None] = OrderedDict()
        self._spill: Spill | None = None
        self._held = self._needed = 0
        self._stocks = self._new_stocks()
        self._spare = _LEAST_CACHE
        if storage.compressed:
            patches = _PATCH_CHUNKS * self._rows * self._cols * pixel_bytes
            self._spare = max(_LEAST_CACHE, min(patches, _MOST_CACHE // 2))
        self.share = 1.0  # Of the spare cache: the files of one job divide it among them.

    def under(self, window: Window) -> dict[Window, Chunk]:
        """The chunks that `window` touches."""
        places = window.chunks(self._rows, self._cols, self._bounds)
        self._make_room(places[0] | places[-1])
        # Waiting comes last, so that threads which want the same chunks share the decoding.
        requests = {place: self._request(place) for place in places}
        return {place: request.result() for place, request in requests.items()}

    def flags_under(self, window: Window) -> dict[Window, Array | Spilled | None]:
        """Flags are kept apart from values, so that looking round a window decodes little anew."""
        places = window.chunks(self._rows, self._cols, self._bounds)
        with self._lock:
            known = {place: self._flags[place] for place in places if place in self._flags}
        return {p: known[p] if p in known else self._request(p).result().flags for p in places}

    @property
    def holds_whole_file(self) -> bool:
        """Whether the file is costly to read again, and small enough to stay in spare chunks."""
        most = min(self._spare, _WHOLE_FILE) * self.share
        return self._storage.costly_to_reread and self._bounds.size * self._pixel_bytes <= most

    def memory(self, side: int, flagged: bool) -> float:
        """About how many bytes a pass over tiles takes, if a temporary file finds room."""
        # A collar gives every strip flags, but few blocks.
        flags = min(_FLAG_CACHE * self.share, self._bounds.size) * flagged * self._storage.striped
        if self.holds_whole_file:
            return flags + self._bounds.size * self._pixel_bytes
        needed = self._needed_for((side + 2 * self._rows, side + self._cols))
        return 0 if self._is_for_spill(needed) else flags + needed

    def keep_no_spare(self) -> None:
        self._spare = 0

    def clear(self) -> None:
        with self._lock:
            self._chunks.clear()
            self._flags.clear()
            self._held, self._stocks = 0, self._new_stocks()

    def close(self) -> None:
        self.clear()
        with self._lock:
            if self._spill is not None:
                self._spill.close()

    def _make_room(self, span: Window) -> None:
        self._needed = max(self._needed, self._needed_for(span.shape))
        # If a row does not fit, its chunks are gone before the next row asks: keep few.
        across = self._bytes(span.shape[0], self._bounds.right)
        if across > self._spare and not self._storage.costly_to_reread:
            self._spare = min(self._spare, _LEAST_CACHE // 4)

    def _needed_for(self, span: tuple[int, int]) -> int:
        """Tiles come row by row. With a row of them across the image, no block is decoded twice."""
        rows, cols = span
        across, around = self._bytes(rows, self._bounds.right), self._bytes(rows, cols + self._cols)
        most = _MOST_CACHE if self._storage.costly_to_reread else _CHEAP_ROW * self.share
        return min(across if across <= most else around, _MOST_CACHE)

    def _bytes(self, rows: int, cols: int) -> int:
        """Of so many pixels, and of a few chunks for threads that are ahead."""
        return (rows * cols + 4 * self._rows * self._cols) * self._pixel_bytes

    def _request(self, place: Window) -> Future[Chunk]:
        checkpoint()
        with self._lock:
            if place in self._chunks:
                self._chunks.move_to_end(place)
                return self._chunks[place]
            future = self._chunks[place] = Future()
            self._held += place.size * self._pixel_bytes
            spill = self._spill_if_needed()
            # A fit alone decodes up to a half of large blocks, which is then worth keeping.
            room = spill.room if spill and self._storage.large_blocks else 0
            capacity = max(self._needed, self.share * self._spare, room)
            while self._held > capacity and len(self._chunks) > 1:
                self._held -= self._chunks.popitem(last=False)[0].size * self._pixel_bytes
        try:
            future.set_result(self._loaded(place, spill))
        except BaseException as error:
            future.set_exception(error)
            raise
        with self._lock:
            self._flags[place] = future.result().flags
            if len(self._flags) * self._rows * self._cols > _FLAG_CACHE * self.share:
                self._flags.popitem(last=False)
        return future

    def _spill_if_needed(self) -> Spill | None:
        if self._spill is None:
            two_rows = 2 * self._rows * self._bounds.right * self._pixel_bytes
            if self._is_for_spill(max(self._needed, two_rows)):
                self._spill, self._stocks = Spill(two_rows, self.share), self._new_stocks()
        return self._spill

    def _is_for_spill(self, needed: int) -> bool:
        return self._may_spill and needed > _LEAST_CACHE * self.share and not self.holds_whole_file

    def _loaded(self, place: Window, spill: Spill | None) -> Chunk:
        for_values, for_flags = self._stocks
        values, flags = self._load(place, for_values.blank)
        if spill is None:
            return Chunk(values, None if flags is None else for_flags.kept(flags))
        return Chunk(spill.kept(values), None if flags is None else spill.kept(flags))

    def _new_stocks(self) -> tuple[Stock, Stock]:
        """For values, and for flags."""
        pixels = min(self._rows, self._bounds.bottom) * min(self._cols, self._bounds.right)
        return Stock(pixels * self._pixel_bytes), Stock(pixels)
