"""Reading a file from many threads, each block once, in bounded memory."""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager

import numpy as np
from osgeo import gdal

from ...core.arrays import Array
from ...core.source import Block, assemble, simplify
from ...core.stream import checkpoint
from ...core.window import Window
from ..calls import checked
from .chunk_cache import Blank, Chunk, ChunkCache, Loaded
from .collar import LARGE, REACH, Collar, Zero, has
from .dataset import common_type, open_dataset, read_bands
from .layer import Layer
from .nodata import Missing, NodataRule
from .patch_store import PatchStore
from .spill import Spilled
from .storage import Storage

_PATCH_CACHE, _CHEAP_PATCHES = 96 * 2**20, 12 * 2**20


def reading(name: str) -> AbstractContextManager[list[str]]:
    return checked(
        f"Cannot read {name}", "The file is damaged, truncated or out of reach: copy it again."
    )


class FileSource:
    """Some bands of a file, as a `Source`. Empty bands read as zeros."""

    def __init__(
        self,
        layer: Layer,
        dataset: gdal.Dataset,
        storage: Storage,
        numbers: Sequence[int],
        rule: NodataRule,
        collar: Collar | None,
        sparing: bool = False,
    ) -> None:
        """If `sparing`, it keeps only one handle on the file, and no temporary file."""
        self._layer, self._numbers, self._rule, self._collar = layer, list(numbers), rule, collar
        self.shape = (len(numbers), dataset.RasterYSize, dataset.RasterXSize)
        self.dtype = common_type(dataset, numbers)
        self._storage, self._turn = storage, storage.turns()
        self._idle, self._lock = deque([dataset], 1 if sparing else None), threading.Lock()

        pixel_bytes = len(numbers) * self.dtype.itemsize
        self.cache = ChunkCache(self._load, Window.of(self.shape), pixel_bytes, storage, sparing)
        self._patches: PatchStore | None = None
        if storage.large_blocks:
            self._store_patches()

    def read(self, window: Window) -> Block:
        if self._patches is None:
            return self._read(window)
        most = _PATCH_CACHE if self._storage.costly_to_reread else _CHEAP_PATCHES
        return self._patches.read(window, min(most, _PATCH_CACHE * self.cache.share))

    def keep_patches(self) -> None:
        """For a fit: keep the small windows that are read, unless the whole file can be kept."""
        if not self.cache.holds_whole_file:
            self._store_patches()

    def forget_patches(self) -> None:
        """For one pass over the tiles, which needs none."""
        self._patches = None

    def cache_memory(self, tallest: float) -> float:
        flagged = self._collar is not None or self._rule.marks_any
        return self.cache.memory(math.ceil(min(tallest, 1) * self.shape[1]), flagged)

    def covers(self, window: Window) -> Array | None:
        """Where any band holds data; None if everywhere."""
        flags = self._flags_of(window)
        if flags is None:
            return None
        collar = has(flags, Zero.ALL) & self._in_collar(window, flags)
        return simplify(~(has(flags, Missing.ALL) | collar))

    def close(self) -> None:
        """Let go of the file: Windows cannot replace one that is open."""
        with self._turn, self._lock:
            self._idle.clear()
            self._patches = None
        self.cache.close()

    def _store_patches(self) -> None:
        read = self._read
        if not self._storage.costly_to_reread:
            read = self._read_alone
            self.cache.clear()
        self._patches = self._patches or PatchStore(read, Window.of(self.shape), self.dtype)
        self.cache.keep_no_spare()

    def _read(self, window: Window) -> Block:
        return self._block(window, self.cache.under(window))

    def _read_alone(self, window: Window) -> Block:
        """Without the chunks round it, which for a small window are several times its size."""
        checkpoint()
        return self._block(window, {window: Chunk(*self._load(window))})

    def _block(self, window: Window, chunks: Mapping[Window, Chunk]) -> Block:
        parts = (
            (place & window, Block(chunk.values[(..., *(place & window).inside(place))], None))
            for place, chunk in chunks.items()
        )
        values = assemble(window, self.shape[0], parts).values
        flags = _joined(window, {place: chunk.flags for place, chunk in chunks.items()})
        if flags is None:
            return Block(values, None)
        return Block(values, simplify(~(has(flags, Missing.SOME) | self._in_collar(window, flags))))

    def _in_collar(self, window: Window, flags: Array) -> Array:
        zeros = flags & np.uint8(Zero.ALL | Zero.BRIGHT | Zero.DARK)
        if self._collar is None or not zeros.any() or self._collar.is_plain(zeros):
            return has(zeros, Zero.ALL)
        whole = Window.of(self.shape)
        if has(zeros, Zero.ALL).all():  # Deep in a collar, one row shows that it is large.
            row = Window(window.top, window.left, window.top + 1, window.left + LARGE) & whole
            line = self._flags_of(row)
            if row.size == LARGE and line is not None and has(line, Zero.ALL).all():
                return has(zeros, Zero.ALL)
        wider = window.grow(REACH) & whole
        around = self._flags_of(wider)
        collar = self._collar.among(zeros if around is None else around, wider, whole)
        return collar[window.inside(wider)]

    def _flags_of(self, window: Window) -> Array | None:
        return _joined(window, self.cache.flags_under(window))

    def _load(self, chunk: Window, blank: Blank = np.empty) -> Loaded:
        with self._handle() as dataset, reading(self._layer.source):
            values = blank((self.shape[0], *chunk.shape), self.dtype)
            read_bands(dataset, self._numbers, chunk, values)
            flags = self._rule.missing(dataset, chunk, values)
            dataset.FlushCache()  # `ChunkCache` takes its place.
        for place in self._rule.empty_places:
            values[place] = 0
        zeros = None if self._collar is None else self._collar.zeros(values)
        if zeros is not None:
            flags = zeros if flags is None else flags | zeros
        if flags is not None and flags.min() == flags.max():  # As in a collar: store one flag.
            flags = np.broadcast_to(flags.max(), flags.shape)
        return values, flags

    @contextmanager
    def _handle(self) -> Iterator[gdal.Dataset]:
        with self._turn:
            with self._lock:
                dataset = self._idle.pop() if self._idle else None
            dataset = dataset or open_dataset(self._layer)
            yield dataset
            with self._lock:
                self._idle.append(dataset)


class Footprint:
    """A source of one blank band, which is valid wherever any band of a file holds data."""

    def __init__(self, source: FileSource) -> None:
        self._source, self.shape = source, (1, *source.shape[1:])

    def read(self, window: Window) -> Block:
        return Block(np.zeros((1, *window.shape), np.float32), self._source.covers(window))


def _joined(window: Window, parts: Mapping[Window, Array | Spilled | None]) -> Array | None:
    flags = None
    for chunk, part in parts.items():
        if part is not None:
            flags = np.zeros(window.shape, np.uint8) if flags is None else flags
            flags[(chunk & window).inside(window)] = part[(chunk & window).inside(chunk)]
    return flags
