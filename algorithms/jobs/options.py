"""The parameters that jobs have in common."""

from __future__ import annotations

import math
from typing import Any

from ..core.limits import MAX_RATIO, MAX_THREADS, MAX_TILE_SIZE, MIN_TILE_SIZE
from ..core.settings import Choice, OptionalInteger, OptionalNumber, Settings
from ..raster.write.encoding import DataType
from ..raster.write.formats import FileOptions


class ReadOptions(Settings):
    """For every job."""

    nodata = OptionalNumber(
        "NoData value of the inputs",
        None,
        -math.inf,
        math.inf,
        "The value that marks missing pixels in the inputs. It overrides their NoData tags and "
        "the detection of a collar of zeros.",
        advanced=True,
    )
    tile_size = OptionalInteger(
        "Tile size",
        None,
        MIN_TILE_SIZE,
        MAX_TILE_SIZE,
        "The side, in pixels, of the pieces that are worked on at once, rounded down to a "
        "multiple of 64. It changes speed and memory, never the result.",
        advanced=True,
    )
    threads = OptionalInteger(
        "Threads",
        None,
        1,
        MAX_THREADS,
        "How many tiles are worked on at once. By default one per core, up to 4; "
        "a fusion takes up to 8 where they fit in about 350 MB.",
        advanced=True,
    )

    def recorded(self) -> dict[str, Any]:
        """The values that can change a result, for the output's tags."""
        plain = self.plain()
        return {name: plain[name] for name in plain if name not in ("THREADS", "TILE_SIZE")}


class WriteOptions(FileOptions):
    """For every job that writes imagery."""

    data_type = Choice(
        "Output data type",
        DataType.AS_INPUT,
        "By default that of the multispectral input. Integers are rounded, and clipped to the "
        "type's range. Values are rescaled only by Stretch to 8 bits (STRETCH).",
        advanced=True,
    )


class PairOptions(Settings):
    """For every job on a sharp and a multispectral image."""

    ratio = OptionalNumber(
        "True resolution ratio",
        None,
        1,
        MAX_RATIO,
        "Only for an MS that was already enlarged: how many PAN pixels one original MS pixel "
        "spanned. Left unset, it is estimated when both images have the same pixel size.",
        advanced=True,
    )
