"""The reduced pair of Wald's protocol (Wald, Ranchin, Mangolini 1997).

Both images are made coarser by their own ratio. Fusing them then has a known truth: the MS.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..core.errors import PanFuseError
from ..core.placement import Axis, Placement
from ..core.source import Source
from ..core.views import CroppedSource
from ..core.window import Window
from ..filters.kernels import Cubic, Mtf
from .views import FilteredSource


@dataclass(frozen=True)
class ReducedPair:
    """`pan` and `reference` share a grid, and `placement` puts `ms` on it."""

    pan: Source
    ms: Source
    reference: Source
    placement: Placement
    cells: Window  # The pixels of the original MS that `reference` holds


def reduce_pair(
    pan: Source,
    ms: Source,
    placement: Placement,
    gains: Sequence[float],
    same_ground: bool = False,
    name: str = "The MS",
) -> ReducedPair:
    """Reduce an MS at its true resolution, and the PAN that `placement` puts it on.

    With `same_ground`, the ratio gives a little so that both results have the same outline:
    without georeferencing, nothing else tells how they lie.
    """
    cells = placement.inverse().covered(Window.of(pan.shape)) & Window.of(ms.shape)
    steps = (max(placement.rows.step, 1.0), max(placement.cols.step, 1.0))
    # The coarse pixels whose centres lie in the reference
    rows, cols = (int(size / step + 0.5) for size, step in zip(cells.shape, steps))
    if not rows or not cols:
        raise PanFuseError(
            f"{name} shares only {cells.shape[1]} x {cells.shape[0]} pixels with the PAN, too few "
            f"to reduce by {placement.ratio:.4g}. Use a larger pair."
        )
    if same_ground:
        steps = (cells.shape[0] / rows, cells.shape[1] / cols)
    coarser = Placement(Axis(0.0, steps[0]), Axis(0.0, steps[1]))
    reference, on_pan = CroppedSource(ms, cells), placement.between(cells, Window.of(pan.shape))
    return ReducedPair(
        FilteredSource(pan, on_pan, cells.shape, [Cubic()] * pan.shape[0]),
        FilteredSource(reference, coarser, (rows, cols), [Mtf(gain) for gain in gains]),
        reference,
        coarser,
        cells,
    )
