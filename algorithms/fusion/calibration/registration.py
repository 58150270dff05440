"""Where PAN shows things that the MS shows elsewhere, and the scene with that corrected."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Array, trim
from ...core.placement import Placement
from ...core.source import Source
from ...core.window import Window
from ...filters.displace import DisplacedSource, ShiftedBands, for_two_passes
from ...filters.infill import read_padded
from ...filters.kernels import Cubic, Lanczos
from ...filters.resample import ResampledSource, resample
from ..scene import Align, Scene
from .tracking import NODE


@dataclass(frozen=True)
class Registration:
    """All shifts are in rows and columns: PAN shows things so much further on than the MS does."""

    shift: tuple[float, float] = (0.0, 0.0)  # Of the whole scene, in PAN pixels
    bands: Array | None = None  # What each band adds to that: (bands, 2), in PAN pixels
    field: Source | None = None  # What each place adds: on nodes, in true MS pixels
    spread: float = 0.0  # The field's root mean square on the sample, in PAN pixels

    @property
    def findings(self) -> dict[str, Any]:
        """For the output's tags."""
        found: dict[str, Any] = {"shift": {"x": self.shift[1], "y": self.shift[0]}}
        if self.bands is not None:
            rows, cols = self.bands.T.round(3).tolist()
            found["band_shifts"] = {"x": cols, "y": rows}
        if self.field is not None:
            found["field"] = {"rms": round(self.spread, 3)}
        return found

    def applied(self, scene: Scene, mode: Align) -> Scene:
        """The scene corrected. The output's grid and its NoData stay where they were."""
        if mode is Align.OFF:
            return scene
        if self.bands is not None:
            steps = (scene.placement.rows.step, scene.placement.cols.step)
            scene = replace(scene, ms=ShiftedBands(scene.ms, -self.bands / steps))
        if mode is Align.MOVE_MS:
            return replace(scene, ms=self._moved_ms(scene), ms_shift=self.shift)
        if self.field is None and not any(self.shift):
            return scene
        return replace(
            scene, pan=self._moved_pan(scene), stored_pan=scene.pan, pan_shift=self.shift
        )

    def shifts(self, scene: Scene, grid: Placement, window: Window) -> Array:
        """(2, rows, cols) in PAN pixels, for a `window` of a `grid` on the uncorrected scene."""
        whole = np.array(self.shift, np.float32)[:, None, None]
        if self.field is None:
            return np.broadcast_to(whole, (2, *window.shape)).copy()
        on_nodes = grid.then(_nodes(scene.coarse_placement).inverse())
        held = on_nodes.span(window).grow(2)
        field = read_padded(self.field, held, 0).values * _steps(scene.coarse_placement)
        return resample(field + whole, on_nodes.between(window, held), window.shape, Cubic())

    def _moved_pan(self, scene: Scene) -> Source:
        if self.field is None:
            shape = scene.pan.shape[1:]
            return ResampledSource(scene.pan, Placement.scaled(1), shape, Lanczos(), self.shift)
        return _following(scene.pan, scene.coarse_placement, self.field, self.shift, False)

    def _moved_ms(self, scene: Scene) -> Source:
        """By the field alone: the scene's shift goes into the enlargement, which loses nothing."""
        if self.field is None:
            return scene.ms
        return _following(
            scene.ms, scene.true_grid or Placement.scaled(1), self.field, (0, 0), True
        )


def _following(
    source: Source, cells: Placement, field: Source, shift: tuple[float, float], back: bool
) -> Source:
    """`source` moved by `shift` and by the field, or `back` by it. The MS's `cells` lie on it."""

    def shifts(axis: int, window: Window) -> Array:
        # The pass along the rows comes first, so it sees them before they are shifted.
        on_nodes = _nodes(cells).move(shift[0] * axis, 0).inverse()
        held = on_nodes.span(window).grow(2)
        nodes = read_padded(field, held.grow(2), 0).values
        if back:
            down, across = np.gradient(nodes, NODE, axis=(1, 2))
            nodes = nodes[0] * down + nodes[1] * across - nodes
        nodes = trim(for_two_passes(nodes, NODE), 2)[axis] * _steps(cells)[axis] + shift[axis]
        return resample(nodes, on_nodes.between(window, held), window.shape, Cubic())

    return DisplacedSource(source, shifts)


def _nodes(cells: Placement) -> Placement:
    return Placement.scaled(NODE).then(cells)


def _steps(cells: Placement) -> Array:
    return np.array([cells.rows.step, cells.cols.step], np.float32)[:, None, None]
