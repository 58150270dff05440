"""Decoded blocks that wait in a temporary file, where memory would hold too few of them."""

from __future__ import annotations

import math
import shutil
import tempfile
import threading
import weakref
from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import PanFuseError

_MOST_BYTES = 1536 * 2**20
_SHARE_OF_FREE = 0.05  # The output may be on the same disk, and that disk may be memory.
_RETREAT = 0.9


class Spill:
    """The system deletes the file when it is closed, even if the process is killed."""

    def __init__(self, least: float, share: float = 1.0) -> None:
        """It stays empty if its `share` of the room that a file may have is below `least` bytes."""
        self._lock, self._end = threading.Lock(), 0
        self._vacant: defaultdict[int, list[int]] = defaultdict(list)  # Places, by their size
        self.room = 0.0  # How many bytes its user should keep here
        self._file: Any = None
        with suppress(OSError):
            free = shutil.disk_usage(tempfile.gettempdir()).free
            if (room := share * min(_SHARE_OF_FREE * free, _MOST_BYTES)) >= least:
                self._file = tempfile.TemporaryFile(buffering=0, prefix="panfuse-")  # noqa: SIM115
                self.room = room
        self._limit = self.room

    def kept(self, values: Array) -> Array | Spilled:
        """What stands in for `values`: themselves, if they are one repeated or the disk is full."""
        with self._lock:
            if not self.room or not values.flags.c_contiguous:
                return values
            vacant = self._vacant[values.nbytes]
            place = vacant.pop() if vacant else self._end
            if place + values.nbytes > self._limit:
                self.room *= _RETREAT  # Its user counts neither flags nor places of other sizes.
                return values
            written = 0
            with suppress(OSError):
                self._file.seek(place)
                written = self._file.write(values.data.cast("B"))
            if written != values.nbytes:
                self.room = 0
                return values
            self._end = max(self._end, place + written)
        spilled = Spilled(self, place, values.shape, values.dtype)
        weakref.finalize(spilled, vacant.append, place)
        return spilled

    def read(self, place: int, into: Array) -> None:
        with self._lock, suppress(OSError):
            self._file.seek(place)
            if self._file.readinto(into.data.cast("B")) == into.nbytes:
                return
        raise PanFuseError(
            f"Cannot read back a temporary file in {tempfile.gettempdir()}. Check that disk, or "
            "set the environment variable TMPDIR to a folder on another."
        )

    def close(self) -> None:
        with self._lock:
            self.room = 0
            if self._file is not None:
                self._file.close()


class Spilled:
    """An array in a `Spill`, which can only be cut by rows and columns. It frees its own place."""

    def __init__(self, spill: Spill, place: int, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self._spill, self._place, self._shape, self._dtype = spill, place, shape, dtype

    def __getitem__(self, cuts: tuple[Any, ...]) -> Array:
        (*planes, height, width), (rows, cols) = self._shape, cuts[-2:]
        values = np.empty((math.prod(planes), rows.stop - rows.start, width), self._dtype)
        for number, plane in enumerate(values):
            skipped = (number * height + rows.start) * width * self._dtype.itemsize
            self._spill.read(self._place + skipped, plane)
        return values.reshape(*planes, -1, width)[..., cols]
