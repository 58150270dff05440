"""Reading a file from many threads, each block once, in bounded memory."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.source import Block, assemble
from ...core.stream import checkpoint
from ...core.window import Window
from ..calls import checked, succeeded
from .dataset import band_type, gdal_type, open_dataset
from .fill import FillRule
from .layer import Layer

_MB = 2**20
_LEAST_CACHE = 32 * _MB
_MOST_CACHE = 384 * _MB
_CHUNK_BYTES = 2 * _MB
_PATCH_CHUNKS = 64
_SEQUENTIAL_DRIVERS = ("PNG", "JPEG", "GIF", "BIGGIF", "WEBP", "AAIGrid", "XYZ")


def reading(name: str) -> AbstractContextManager[list[str]]:
    return checked(
        f"Cannot read {name}", "The file is damaged, truncated or out of reach: fetch it again."
    )


class FileSource:
    """Some bands of a file, as a `Source`.

    It keeps its own small cache of chunks, each a whole number of the file's blocks. GDAL's cache
    is emptied after every read: it is shared by the process, and would grow to 5% of the memory.
    """

    def __init__(
        self, layer: Layer, dataset: gdal.Dataset, numbers: Sequence[int], rule: FillRule
    ) -> None:
        self._layer, self._numbers, self._rule = layer, list(numbers), rule
        self.shape = (len(numbers), dataset.RasterYSize, dataset.RasterXSize)
        self.dtype = np.result_type(*(band_type(dataset.GetRasterBand(n)) for n in numbers))
        stored_type = dataset.GetRasterBand(numbers[0]).DataType  # Signed bytes have had two.
        self._gdal_type = stored_type if self.dtype.itemsize == 1 else gdal_type(self.dtype)
        self._pixel_bytes = len(numbers) * self.dtype.itemsize

        stored = _stored_dataset(dataset)
        block_cols, block_rows = stored.GetRasterBand(1).GetBlockSize()
        striped = block_cols >= stored.RasterXSize
        self._cols = self.shape[2] if striped else -(-512 // block_cols) * block_cols
        rows = min(256, _CHUNK_BYTES // (self._cols * self._pixel_bytes))
        self._rows = max(rows // block_rows, 1) * block_rows
        driver = stored.GetDriver().ShortName
        compressed = driver != "GTiff" or stored.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE")
        self._costly_to_reread = striped or bool(compressed)
        # Each handle on such a file would decode it from the start.
        sequential = driver in _SEQUENTIAL_DRIVERS or layer.source.startswith(("/vsizip", "/vsigz"))
        self._turn: AbstractContextManager[Any] = threading.Lock() if sequential else nullcontext()

        self._idle = [dataset]
        self._lock = threading.Lock()
        self._chunks: OrderedDict[Window, Future[Block]] = OrderedDict()
        self._held, self._capacity = 0, _LEAST_CACHE
        if compressed:  # A fit passes over its patches several times, and each touches some chunks.
            patches = _PATCH_CHUNKS * self._rows * self._cols * self._pixel_bytes
            self._capacity = max(_LEAST_CACHE, min(patches, _MOST_CACHE // 2))

    def read(self, window: Window) -> Block:
        chunks = window.chunks(self._rows, self._cols, Window.of(self.shape))
        span = chunks[0] | chunks[-1]
        # Tiles come row by row. Holding a row of them across the image, no block is decoded twice.
        cols = self.shape[2] if self._costly_to_reread else span.shape[1] + self._cols
        needed = (span.shape[0] + self._rows) * cols * self._pixel_bytes
        self._capacity = max(self._capacity, min(needed, _MOST_CACHE))
        # Waiting comes last, so that threads which want the same chunks share the decoding.
        claimed = [self._request(chunk) for chunk in chunks]
        return assemble(window, self.shape[0], zip(chunks, (part.result() for part in claimed)))

    def close(self) -> None:
        """Let go of the file: Windows cannot replace one that is open."""
        with self._lock:
            self._idle.clear()
            self._chunks.clear()
            self._held = 0

    def _request(self, chunk: Window) -> Future[Block]:
        checkpoint()
        with self._lock:
            if chunk in self._chunks:
                self._chunks.move_to_end(chunk)
                return self._chunks[chunk]
            future = self._chunks[chunk] = Future()
            self._held += chunk.size * self._pixel_bytes
            while self._held > self._capacity and len(self._chunks) > 1:
                self._held -= self._chunks.popitem(last=False)[0].size * self._pixel_bytes
        try:
            future.set_result(self._load(chunk))
        except BaseException as error:
            future.set_exception(error)
            raise
        return future

    def _load(self, chunk: Window) -> Block:
        rows, cols = chunk.shape
        values = np.empty((self.shape[0], rows, cols), self.dtype)
        with self._handle() as dataset, reading(self._layer.source):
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
            valid = self._rule.valid(dataset, chunk, values)
            dataset.FlushCache()
        return Block(values, valid)

    @contextmanager
    def _handle(self) -> Iterator[gdal.Dataset]:
        with self._turn:
            with self._lock:
                dataset = self._idle.pop() if self._idle else None
            dataset = dataset or open_dataset(self._layer)
            yield dataset
            with self._lock:
                self._idle.append(dataset)


def _stored_dataset(dataset: gdal.Dataset) -> gdal.Dataset:
    """The file whose layout counts: a VRT's own blocks say nothing of its sources' strips."""
    if dataset.GetDriver().ShortName == "VRT":
        for path in dataset.GetFileList() or []:
            if path != dataset.GetDescription() and gdal.IdentifyDriver(path) is not None:
                source = open_dataset(Layer(path))
                if source.RasterCount and not path.endswith((".ovr", ".msk")):
                    return source
    return dataset
