"""Reading a file from many threads, each block once, in bounded memory."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ...core.arrays import Array
from ...core.source import Block, assemble, simplify
from ...core.stream import checkpoint
from ...core.window import Window
from ..calls import checked, succeeded
from .collar import LARGE, REACH, Collar, Zero, has
from .dataset import band_type, gdal_type, open_dataset
from .layer import Layer
from .nodata import Missing, NodataRule
from .patch_store import PatchStore
from .storage import Storage

_MB = 2**20
_LEAST_CACHE = 32 * _MB
_MOST_CACHE = 384 * _MB
_FLAG_CACHE = 32 * _MB
_CHUNK_BYTES = 2 * _MB
_PATCH_CHUNKS = 64
_LARGE_BLOCK, _PATCH_CACHE, _FIT_CACHE = 512, 96 * _MB, 12 * _MB
_CHEAP_ROW = 20 * _MB  # Up to this, a row of chunks is kept even if reading it again costs little.


def reading(name: str) -> AbstractContextManager[list[str]]:
    return checked(
        f"Cannot read {name}", "The file is damaged, truncated or out of reach: copy it again."
    )


class _Chunk(NamedTuple):
    values: Array  # As stored
    flags: Array | None  # `Missing` and `Zero`


class FileSource:
    """Some bands of a file, as a `Source`. Empty bands read as zeros.

    It keeps its own small cache of chunks, each a whole number of the file's blocks. GDAL's cache
    is emptied after every read: it is shared by the process, and would grow to 5% of the memory.
    """

    def __init__(
        self,
        layer: Layer,
        dataset: gdal.Dataset,
        storage: Storage,
        numbers: Sequence[int],
        rule: NodataRule,
        collar: Collar | None,
    ) -> None:
        self._layer, self._numbers, self._rule, self._collar = layer, list(numbers), rule, collar
        self.shape = (len(numbers), dataset.RasterYSize, dataset.RasterXSize)
        self.dtype = np.result_type(*(band_type(dataset.GetRasterBand(n)) for n in numbers))
        stored_type = dataset.GetRasterBand(numbers[0]).DataType  # Signed bytes have had two.
        self._gdal_type = stored_type if self.dtype.itemsize == 1 else gdal_type(self.dtype)
        self._pixel_bytes = len(numbers) * self.dtype.itemsize

        block_rows, block_cols = storage.block
        if storage.striped:  # A mosaic can be far wider than the strips of its files.
            self._cols = min(self.shape[2], max(4 * storage.width, 2048))
        else:
            self._cols = -(-512 // block_cols) * block_cols
        rows = min(256, _CHUNK_BYTES // (self._cols * self._pixel_bytes))
        self._rows = max(rows // block_rows, 1) * block_rows
        self._costly_to_reread = storage.striped or storage.compressed
        self._turn = storage.turns()

        self._idle = [dataset]
        self._lock = threading.Lock()
        self._chunks: OrderedDict[Window, Future[_Chunk]] = OrderedDict()
        self._flags: OrderedDict[Window, Array | None] = OrderedDict()
        self._held = self._needed = 0
        self._spare = _LEAST_CACHE
        self._patches: PatchStore | None = None
        self._patch_bytes = _FIT_CACHE
        if storage.compressed and min(storage.block) >= _LARGE_BLOCK:
            self.keep_patches()
            self._patch_bytes = _PATCH_CACHE  # A comparison reads more than one fit's patches.
        elif storage.compressed:
            patches = _PATCH_CHUNKS * self._rows * self._cols * self._pixel_bytes
            self._spare = max(_LEAST_CACHE, min(patches, _MOST_CACHE // 2))
        self.share = 1.0  # Of the spare cache: the files of one job divide it among them.

    def read(self, window: Window) -> Block:
        if self._patches is None:
            return self._read(window)
        return self._patches.read(window, min(self._patch_bytes, _PATCH_CACHE * self.share))

    def keep_patches(self) -> None:
        """For a fit: keep the small windows that are read, and no spare chunks."""
        read = self._read if self._costly_to_reread else self._read_alone
        self._patches = self._patches or PatchStore(read, Window.of(self.shape), self.dtype)
        self._spare = 0

    def forget_patches(self) -> None:
        """For one pass over the tiles, which needs neither."""
        self._patches = None

    def _read(self, window: Window) -> Block:
        chunks = window.chunks(self._rows, self._cols, Window.of(self.shape))
        span = chunks[0] | chunks[-1]
        # Tiles come row by row. Holding a row of them across the image, no block is decoded twice.
        across, around = (
            (span.shape[0] * cols + 4 * self._rows * self._cols) * self._pixel_bytes
            for cols in (self.shape[2], span.shape[1] + self._cols)
        )
        most = _MOST_CACHE if self._costly_to_reread else _CHEAP_ROW * self.share
        needed = across if across <= most else around
        self._needed = max(self._needed, min(needed, _MOST_CACHE))
        # If a row does not fit, its chunks are gone before the next row asks: keep few.
        if across > self._spare and not self._costly_to_reread:
            self._spare = min(self._spare, _LEAST_CACHE // 4)
        # Waiting comes last, so that threads which want the same chunks share the decoding.
        loaded = [part.result() for part in [self._request(chunk) for chunk in chunks]]
        return self._block(window, chunks, loaded)

    def _read_alone(self, window: Window) -> Block:
        """Without the chunks round it, which for a small window are several times its size."""
        checkpoint()
        return self._block(window, [window], [self._load(window)])

    def _block(self, window: Window, chunks: list[Window], loaded: list[_Chunk]) -> Block:
        blocks = (Block(part.values, None) for part in loaded)
        values = assemble(window, self.shape[0], zip(chunks, blocks)).values
        flags = _joined(window, chunks, [part.flags for part in loaded])
        if flags is None:
            return Block(values, None)
        return Block(values, simplify(~(has(flags, Missing.SOME) | self._in_collar(window, flags))))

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
            self._chunks.clear()
            self._flags.clear()
            self._patches = None
            self._held = 0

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
        """Flags are kept apart from values, so that looking round a window decodes little anew."""
        chunks = window.chunks(self._rows, self._cols, Window.of(self.shape))
        with self._lock:
            known = {chunk: self._flags[chunk] for chunk in chunks if chunk in self._flags}
        parts = [known[c] if c in known else self._request(c).result().flags for c in chunks]
        return _joined(window, chunks, parts)

    def _request(self, chunk: Window) -> Future[_Chunk]:
        checkpoint()
        with self._lock:
            if chunk in self._chunks:
                self._chunks.move_to_end(chunk)
                return self._chunks[chunk]
            future = self._chunks[chunk] = Future()
            self._held += chunk.size * self._pixel_bytes
            capacity = max(self._needed, self._spare * self.share)
            while self._held > capacity and len(self._chunks) > 1:
                self._held -= self._chunks.popitem(last=False)[0].size * self._pixel_bytes
        try:
            future.set_result(self._load(chunk))
        except BaseException as error:
            future.set_exception(error)
            raise
        with self._lock:
            self._flags[chunk] = future.result().flags
            if len(self._flags) * self._rows * self._cols > _FLAG_CACHE * self.share:
                self._flags.popitem(last=False)
        return future

    def _load(self, chunk: Window) -> _Chunk:
        rows, cols = chunk.shape
        with self._handle() as dataset, reading(self._layer.source):
            values = np.empty((self.shape[0], rows, cols), self.dtype)
            data = dataset.ReadRaster(
                chunk.left,
                chunk.top,
                cols,
                rows,
                buf_type=self._gdal_type,
                band_list=self._numbers,
                buf_obj=values.data.cast("B"),
            )
            succeeded(None if data is None else 0)
            flags = self._rule.missing(dataset, chunk, values)
            dataset.FlushCache()
        values[list(self._rule.empty_places)] = 0
        zeros = None if self._collar is None else self._collar.zeros(values)
        if zeros is not None:
            flags = zeros if flags is None else flags | zeros
        if flags is not None and flags.min() == flags.max():  # As in a collar: store one flag.
            flags = np.broadcast_to(flags.max(), flags.shape)
        return _Chunk(values, flags)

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


def _joined(window: Window, chunks: list[Window], parts: list[Array | None]) -> Array | None:
    flags = None
    for chunk, part in zip(chunks, parts):
        if part is not None:
            flags = np.zeros(window.shape, np.uint8) if flags is None else flags
            flags[(chunk & window).inside(window)] = part[(chunk & window).inside(chunk)]
    return flags
