"""From float32 results to the values that a file stores."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ...core.arrays import Array, cached_groups
from ...core.lazy import lazy


class DataType(Enum):
    AS_INPUT = "Same as the input"
    FLOAT32 = "Float32"
    UINT8 = "Byte"
    INT16 = "Int16"
    UINT16 = "UInt16"
    INT32 = "Int32"
    UINT32 = "UInt32"

    def of(self, given: np.dtype) -> np.dtype:
        if self is not DataType.AS_INPUT:
            return np.dtype(self.name.lower())
        # Older GDALs and many formats lack these types; the next wider one holds their values.
        wider = {"int8": "int16", "float16": "float32", "int64": "float64", "uint64": "float64"}
        return np.dtype(wider.get(given.name, given.name))


@dataclass(frozen=True)
class Encoding:
    """Integers are rounded and clipped. No valid pixel is stored as `nodata`."""

    dtype: np.dtype
    nodata: float | None = None
    always_tagged: bool = False  # Else the file gets a NoData tag only if it holds any.
    narrowed: bool = False  # Whether the input's type holds values that this one cannot

    @classmethod
    def with_fill(cls, dtype: np.dtype, wanted: float | None, always_tagged: bool) -> Encoding:
        """NoData is the `wanted` value if the type holds it; else NaN, or the lowest integer."""
        if dtype.kind == "f":
            if wanted is None or not abs(wanted) <= float(np.finfo(dtype).max):
                return cls(dtype, np.nan, always_tagged)
            return cls(dtype, float(dtype.type(wanted)), always_tagged)
        limits = np.iinfo(dtype)
        if wanted is None or not (limits.min <= wanted <= limits.max and wanted == int(wanted)):
            wanted = limits.min
        return cls(dtype, int(wanted), always_tagged)

    def encode(self, values: Array, valid: Array | None, stored: Array) -> int:
        """Fill `stored`, and count the valid values that were clipped. `values` may be overwritten.

        Raises FloatingPointError if one is not finite.
        """
        groups = cached_groups(values)
        return sum(self._store(values[bands], valid, stored[bands]) for bands in groups)

    def _store(self, values: Array, valid: Array | None, stored: Array) -> int:
        least, most, clipped = float(values.min()), float(values.max()), 0
        if not math.isfinite(most - least):
            raise FloatingPointError
        if self.dtype.kind == "f":
            stored[...] = values
        else:
            low, high = self._limits
            if self.dtype.itemsize > 2:  # Float32 rounds their limits outwards.
                values = values.astype(np.float64)
            for limit, beyond, passed in (
                (low, np.less, least < low),
                (high, np.greater, most > high),
            ):
                if passed:
                    outside = beyond(values, limit)
                    values[outside] = limit
                    clipped += np.count_nonzero(outside if valid is None else outside & valid)
            np.rint(values, out=stored, casting="unsafe")
            least, most = min(least, high), max(most, low)
        if self.nodata is not None:
            if least - 1 <= self.nodata <= most + 1:
                stored[stored == self.nodata] = self._beside_nodata(self.nodata)
            if valid is not None:
                np.copyto(stored, self.dtype.type(self.nodata), where=~valid)
        return clipped

    @lazy
    def _limits(self) -> tuple[float, float]:
        return float(np.iinfo(self.dtype).min), float(np.iinfo(self.dtype).max)

    def _beside_nodata(self, nodata: float) -> float:
        if self.dtype.kind == "f":
            return nodata + max(abs(nodata) * 1e-5, 1e-12)  # Outside GDAL's tolerance
        return nodata - 1 if nodata == np.iinfo(self.dtype).max else nodata + 1
