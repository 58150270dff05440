"""Where the inputs hold data: finding some, and accounting for it in the output."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Array, both
from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.source import Block, Source, Strips
from ..core.window import Window
from ..filters.kernels import Nearest
from ..raster.image import Image
from ..raster.place.overlay import locate, onto

Mask = Callable[[Window], "Array | None"]  # Where a window is valid; None if everywhere

_SEARCH_SIDE = 256
_NOTABLE_LOSS = 0.02


def mask_of(source: Source) -> Mask:
    return lambda window: source.read(window).valid


def extent_on_nodata(names: str) -> PanFuseError:
    return PanFuseError(
        f"Extent (EXTENT) covers only NoData in {names}. Choose an extent with data in it, or "
        "leave it empty."
    )


def find_data(valid: Mask, area: Window, feedback: Feedback, most: int | None = None) -> bool:
    """Whether any pixel of `area` is valid. With `most`, only so many places are tried."""
    for tried, patch in enumerate(area.search(_SEARCH_SIDE)):
        feedback.check()
        if tried == most:
            break
        mask = valid(patch)
        if mask is None or mask.any():
            return True
    return False


class Losses:
    """Counts the output's NoData at pixels where some band of each input holds data."""

    def __init__(self, sides: Sequence[Sequence[Image]], base: Image, feedback: Feedback) -> None:
        """`sides` are the files of each input as they were opened; the output lies on `base`."""
        self._feedback, self._counts = feedback, [(0, 0)]
        self._names = [side[0].name for side in sides]
        quiet = feedback.part(0, 0, quiet=True)
        self._footprints = [
            [onto(*locate(_footprint(image), base, quiet), base, Nearest()) for image in side]
            for side in sides
        ]

    def counting(self, strips: Strips) -> Strips:
        """The same strips of the output, each noted as it is made. Any thread may call this."""
        return lambda window: self._counted(window, strips(window))

    def report(self) -> None:
        kept, shared = map(sum, zip(*self._counts))
        if kept < (1 - _NOTABLE_LOSS) * shared:
            self._feedback.warning(
                f"{1 - kept / shared:.0%} of the pixels with data in {' and '.join(self._names)} "
                "are NoData in the output, because some of the chosen bands are NoData there. "
                "Leave out those bands (BANDS) or layers. If their NoData value is also a real "
                "value, set the NoData value (NODATA) to one that does not occur."
            )

    def _counted(self, window: Window, block: Block) -> Block:
        kept = shared = window.size
        if block.valid is not None:
            covered = None
            for side in reversed(self._footprints):  # The MS is the quicker to read.
                if covered is None or covered.any():
                    covered = both(covered, _any_covers(side, window))
            kept = np.count_nonzero(block.valid)
            shared = window.size if covered is None else np.count_nonzero(covered)
        self._counts.append((kept, shared))
        return block


def _footprint(image: Image) -> Image:
    return replace(image, source=image.footprint or image.source)


def _any_covers(images: Sequence[Image], window: Window) -> Array | None:
    covered = np.zeros(window.shape, bool)
    for image in images:
        valid = image.source.read(window).valid
        if valid is None:
            return None
        covered |= valid
    return covered
