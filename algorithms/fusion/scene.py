"""A sharp image and a multispectral one, and how they lie on each other."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum

from ..core.arrays import Array
from ..core.lazy import lazy
from ..core.placement import Placement
from ..core.source import Source
from ..core.window import Window
from ..filters.infill import read_padded
from ..filters.kernels import Cubic, Kernel
from ..filters.resample import ResampledSource

_NEAR = 2  # PAN pixels. Within these, the nearest valid value is a fair stand-in.


class Align(Enum):
    MOVE_PAN = "Move PAN onto MS"
    MOVE_MS = "Move MS onto PAN"
    OFF = "Off"


class AlignModel(Enum):
    AUTOMATIC = "Automatic"
    SHIFT = "One shift for the scene"
    FIELD = "A field of shifts, and a shift per band"


@dataclass(frozen=True)
class Origin:
    """What a method may need to know of an input besides its pixels."""

    name: str
    integer: bool = False
    bits: int | None = None  # As the file states it (NBITS), not the size of its type.
    numbers: tuple[int, ...] = ()  # Of the bands in use, from 1; empty for all in their order.
    # The centre and the width of each band in use, in nanometres; None or empty where unknown
    wavelengths: tuple[float | None, ...] = ()
    widths: tuple[float | None, ...] = ()


@dataclass(frozen=True)
class Scene:
    """`placement` puts the MS grid on the PAN grid. All windows are in PAN pixels."""

    pan: Source
    ms: Source
    placement: Placement
    kernel: Kernel = field(default_factory=Cubic)
    pan_origin: Origin = Origin("PAN")
    ms_origin: Origin = Origin("MS")
    # For an MS that was enlarged before it came: where its true pixels lie on it.
    true_grid: Placement | None = None
    true_sampling: Kernel = field(default_factory=lambda: Cubic(antialias=False))
    ms_shift: tuple[float, float] = (0.0, 0.0)
    stored_pan: Source | None = None  # If alignment moved `pan`: as it was
    pan_shift: tuple[float, float] = (0.0, 0.0)  # And by how much, on the whole

    @property
    def band_count(self) -> int:
        return self.ms.shape[0]

    @property
    def band_numbers(self) -> tuple[int, ...]:
        return self.ms_origin.numbers or tuple(range(1, self.band_count + 1))

    @lazy
    def coarse_placement(self) -> Placement:
        """The grid of the MS's true resolution, on the PAN grid."""
        placement = self.placement.move(*self.ms_shift)
        return placement if self.true_grid is None else self.true_grid.then(placement)

    @property
    def coarse(self) -> Source:
        """The MS at its true resolution."""
        if self.true_grid is None:
            return self.ms
        cells = self.true_grid.inverse().span(Window.of(self.ms.shape))
        shape = (cells.bottom, cells.right)
        return ResampledSource(self.ms, self.true_grid, shape, self.true_sampling)

    @property
    def ratio(self) -> float:
        """The true resolution ratio."""
        return self.coarse_placement.ratio

    @property
    def overlap(self) -> Window:
        """The PAN pixels whose centres lie in the MS."""
        return self.placement.covered(Window.of(self.ms.shape)) & Window.of(self.pan.shape)

    def under_moved_pan(self, window: Window) -> Array | None:
        """Where a PAN that was moved shows data rather than stand-ins; None if everywhere."""
        rows, cols = map(round, self.pan_shift)
        if self.stored_pan is None or max(abs(rows), abs(cols)) <= _NEAR:
            return None
        return read_padded(self.stored_pan, window.move(rows, cols), 0).valid
