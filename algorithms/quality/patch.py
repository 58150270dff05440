"""One tile of a subject. It remembers what was read and computed, so that indexes share it."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from ..core.arrays import Array, both
from ..core.source import Block, Source, simplify
from ..core.stream import checkpoint
from ..core.window import Window

Function = TypeVar("Function", bound=Callable[..., Any])


class Patch:
    """The pixels of `core`, in an image that spans `bounds`.

    Arrays are float32, zero under NoData, and shared: nothing may write to them.
    """

    def __init__(self, core: Window, bounds: Window, margin: int = 0) -> None:
        """Reads that stay within `margin` of the core are served from a single one."""
        self.core, self.bounds = core, bounds
        self.remembered: dict[tuple[Any, ...], Any] = {}
        self._usual = core.grow(margin) & bounds

    def read(self, source: Source, window: Window) -> Block:
        held = self._usual | window
        values, valid = _finite(self, source, held)
        rows, cols = window.inside(held)
        return Block(values[:, rows, cols], None if valid is None else simplify(valid[rows, cols]))

    def read_once(self, source: Source, window: Window) -> Block:
        """As `read`, but what no index has asked for so far gets no margin, and is not kept."""
        if (_finite, source, self._usual | window) in self.remembered:
            return self.read(source, window)
        return _read_finite(source, window)

    def pair(
        self, first: Source, second: Source, window: Window | None = None
    ) -> tuple[Array, Array, Array | None]:
        """Two images on `window` (default the core), and where both hold data."""
        one, other = (self.read(source, window or self.core) for source in (first, second))
        return one.values, other.values, both(one.valid, other.valid)


def shared(compute: Function) -> Function:
    """Compute `compute(patch, *arguments)` once for each patch, however many indexes ask."""

    @wraps(compute)
    def remembering(patch: Patch, *arguments: Any) -> Any:
        key = (remembering, *arguments)
        if key not in patch.remembered:
            checkpoint()
            patch.remembered[key] = compute(patch, *arguments)
        return patch.remembered[key]

    return cast(Function, remembering)


@shared
def _finite(patch: Patch, source: Source, window: Window) -> Block:
    return _read_finite(source, window)


def _read_finite(source: Source, window: Window) -> Block:
    block = source.read(window)
    if block.valid is not None:
        np.copyto(block.values, np.float32(0), where=~block.valid)
    return block
