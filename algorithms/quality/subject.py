"""A fused image, and what there is to judge it by."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum

from ..core.lazy import lazy
from ..core.placement import SAME_SIZE, Placement
from ..core.source import Source
from ..core.views import BoundedSource
from ..core.window import Window
from ..filters.kernels import Cubic, Kernel, Mtf
from ..filters.resample import ResampledSource

_BROAD = 4  # MS pixels


class Input(Enum):
    FUSED = "the fused image"
    REFERENCE = "the reference"
    PAN = "the PAN"
    MS = "the MS"


@dataclass(frozen=True)
class Subject:
    """`reference` and `pan` lie on the grid of `fused`; `placement` puts `ms` on that grid.

    `pan` has one band, or one for each fused band.
    """

    fused: Source
    reference: Source | None = None
    pan: Source | None = None
    ms: Source | None = None
    placement: Placement | None = None
    ratio: float | None = None  # The true resolution ratio
    gains: Sequence[float] | None = None  # Of each band's MTF. They override SENSOR and MTF.
    full_scale: float | None = None  # The span of the reference's bit depth, if that is known
    numbers: Sequence[int] = ()  # Of the bands in their sensor, from 1; empty for all in order
    places: Sequence[int] = ()  # Of the bands in the fused file, from 0; empty for all
    names: Mapping[Input, str] = field(default_factory=dict)
    reference_was_enlarged: bool = False  # Then it is no truth.

    def __post_init__(self) -> None:
        if self.ms is not None and self.placement is None:
            raise ValueError("An MS needs its placement.")
        for source in (self.reference, self.pan):
            if source is not None and source.shape[1:] != self.fused.shape[1:]:
                raise ValueError("The reference and the PAN must be on the fused image's grid.")
        for source in (self.reference, self.ms):
            if source is not None and source.shape[0] != self.band_count:
                raise ValueError("The reference and the MS must have the fused image's bands.")

    @property
    def band_count(self) -> int:
        return self.fused.shape[0]

    @property
    def bounds(self) -> Window:
        return Window.of(self.fused.shape)

    def name(self, role: Input) -> str:
        return self.names.get(role, role.value)

    def has(self, role: Input) -> bool:
        return role in self._images

    def __getitem__(self, role: Input) -> Source:
        """An input on the fused grid. For the MS that is M, enlarged by cubic."""
        return self._images[role]

    @lazy
    def true_grid(self) -> Placement:
        """The grid of the MS's true resolution, on the fused grid."""
        placement = self.placement or Placement.scaled(1)
        enlargement = (self.ratio or 1) / placement.ratio
        if enlargement < SAME_SIZE:
            return placement
        return Placement.scaled(enlargement).then(placement)

    @lazy
    def low_pan(self) -> Source:
        """P': the PAN reduced to `true_grid` by antialiased cubic, and enlarged again by cubic."""
        return self._through(self.true_grid, self[Input.PAN], Cubic())

    def low_fused(self, gain: float) -> Source:
        """The fused image as an MS sensor with this MTF gain would see it, enlarged by cubic."""
        return self._through(self.true_grid, self.fused, Mtf(gain))

    def broad(self, role: Input) -> Source:
        """An input without any detail near the resolution of the MS, or finer."""
        return self._through(Placement.scaled(_BROAD * (self.ratio or 1)), self[role], Cubic())

    def _through(self, grid: Placement, image: Source, kernel: Kernel) -> Source:
        cells = grid.inverse().span(self.bounds)
        placement = grid.between(cells, self.bounds)
        reduced = ResampledSource(image, placement, cells.shape, kernel)
        return ResampledSource(reduced, placement.inverse(), self.bounds.shape, Cubic())

    @lazy
    def _images(self) -> dict[Input, Source]:
        images = {Input.FUSED: self.fused, Input.REFERENCE: self.reference, Input.PAN: self.pan}
        if self.ms is not None and self.placement is not None:
            view = ResampledSource(self.ms, self.placement.inverse(), self.bounds.shape, Cubic())
            images[Input.MS] = BoundedSource(view, self.placement.covered(Window.of(self.ms.shape)))
        return {role: image for role, image in images.items() if image is not None}
