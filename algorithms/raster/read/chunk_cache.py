"""Keeping a file's decoded chunks for as long as tiles need them, in bounded memory.

GDAL's own cache cannot serve: it is shared by the process, and would grow to 5% of the memory.
"""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple, Optional

from ...core.arrays import Array
from ...core.stream import checkpoint
from ...core.window import Window
from .spill import Spill, Spilled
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


class ChunkCache:
    def __init__(
        self, load: Callable[[Window], Loaded], bounds: Window, pixel_bytes: int, storage: Storage
    ) -> None:
        self._load, self._bounds, self._pixel_bytes = load, bounds, pixel_bytes
        self._storage = storage
        block_rows, block_cols = storage.block
        if storage.striped:  # A mosaic can be far wider than the strips of its files.
            self._cols = min(bounds.right, max(4 * storage.width, 2048))
        else:
            self._cols = -(-512 // block_cols) * block_cols
        rows = min(256, _CHUNK_BYTES // (self._cols * pixel_bytes))
        self._rows = max(rows // block_rows, 1) * block_rows

        self._lock = threading.Lock()
        self._chunks: OrderedDict[Window, Future[Chunk]] = OrderedDict()
        self._flags: OrderedDict[Window, Array | Spilled | None] = OrderedDict()
        self._spill: Spill | None = None
        self._held = self._needed = 0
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

    @property
    def memory(self) -> int:
        """About how many bytes a pass over the tiles takes."""
        if self.holds_whole_file:
            return self._bounds.size * self._pixel_bytes
        return 0 if self._spill is not None and self._spill.room else self._needed

    def keep_no_spare(self) -> None:
        self._spare = 0

    def close(self) -> None:
        with self._lock:
            self._chunks.clear()
            self._flags.clear()
            self._held = 0
            if self._spill is not None:
                self._spill.close()

    def _make_room(self, span: Window) -> None:
        """Tiles come row by row. With a row of them across the image, no block is decoded twice."""
        across, around = (
            (span.shape[0] * cols + 4 * self._rows * self._cols) * self._pixel_bytes
            for cols in (self._bounds.right, span.shape[1] + self._cols)
        )
        costly = self._storage.costly_to_reread
        needed = (
            across if across <= (_MOST_CACHE if costly else _CHEAP_ROW * self.share) else around
        )
        self._needed = max(self._needed, min(needed, _MOST_CACHE))
        # If a row does not fit, its chunks are gone before the next row asks: keep few.
        if across > self._spare and not costly:
            self._spare = min(self._spare, _LEAST_CACHE // 4)

    def _request(self, place: Window) -> Future[Chunk]:
        checkpoint()
        with self._lock:
            if place in self._chunks:
                self._chunks.move_to_end(place)
                return self._chunks[place]
            future = self._chunks[place] = Future()
            self._held += place.size * self._pixel_bytes
            spill = self._spill_if_needed()
            capacity = max(self._needed, self.share * self._spare, spill.room if spill else 0)
            while self._held > capacity and len(self._chunks) > 1:
                self._held -= self._chunks.popitem(last=False)[0].size * self._pixel_bytes
        try:
            future.set_result(_kept(*self._load(place), spill))
        except BaseException as error:
            future.set_exception(error)
            raise
        with self._lock:
            self._flags[place] = future.result().flags
            if len(self._flags) * self._rows * self._cols > _FLAG_CACHE * self.share:
                self._flags.popitem(last=False)
        return future

    def _spill_if_needed(self) -> Spill | None:
        """Of large blocks, tiles need two rows at once, and a fit alone decodes up to a half."""
        if self._spill is None and self._storage.large_blocks and not self._storage.striped:
            two_rows = 2 * self._rows * self._bounds.right * self._pixel_bytes
            if two_rows > _LEAST_CACHE * self.share:
                self._spill = Spill(two_rows, self.share)
        return self._spill


def _kept(values: Array, flags: Array | None, spill: Spill | None) -> Chunk:
    if spill is None:
        return Chunk(values, flags)
    return Chunk(spill.kept(values), None if flags is None else spill.kept(flags))
