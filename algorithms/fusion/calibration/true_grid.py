"""The true pixel grid of an MS that was enlarged before it came.

How blurred the MS is against PAN gives the ratio roughly. Interpolation bends the image most at
the old pixel centres, so the period of its curvature, where one shows, gives it exactly.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...core.feedback import Feedback
from ...core.limits import MAX_RATIO
from ...core.moments import Moments
from ...core.placement import Axis, Placement
from ...core.source import Block
from ...core.views import PickedSource
from ...core.window import Window
from ...filters.infill import read_padded
from ...filters.kernels import Bilinear, Cubic, Kernel, Lanczos, Mtf, Nearest
from ...filters.resample import resample
from ...filters.smooth import gaussian
from ..patches import valid_patches
from ..sample import Sample
from ..scene import Scene
from ..tile import Tile, observations
from .blur import measure_blur
from .enlargement import Kind, Marks, kinds_of
from .probe import USUAL_GAIN, Probe, detail, explained

_SIDE = 384
_LEAST_FIT = 0.3
_CLEAR_PEAK = 12  # Times the median of the spectrum round it
_FREQUENCIES = 4096
_MOST_SHARP = 32
_UNDOING_CELLS = 7
_EXACT = 0.25  # Of the error that plain sampling leaves
_CLOSE, _CLOSE_PERIOD = 1.8, 1.6  # Factors by which the blur may misjudge a ratio


@dataclass(frozen=True)
class Undoing(Kernel):
    """Gives back the pixels that were enlarged by `interpolator`: its least-squares inverse."""

    interpolator: Kernel

    @property
    def radius(self) -> float:
        return self.interpolator.radius + _UNDOING_CELLS

    def weights(self, distance: Array, stretch: float) -> Array:
        cells = np.arange(-_UNDOING_CELLS, _UNDOING_CELLS + 1)
        shapes = self.interpolator.weights(distance[..., None] - cells, stretch)
        return shapes @ np.linalg.solve(shapes[0].T @ shapes[0], 1.0 * (cells == 0))


@dataclass(frozen=True)
class Excerpt:
    """One patch of a scene with data in it, on which the bands' true pixel sizes are measured."""

    scene: Scene
    patch: Window
    cells: Window  # The MS pixels under `patch`
    ms: Block
    feedback: Feedback

    @classmethod
    def of(
        cls,
        scene: Scene,
        feedback: Feedback,
        threads: int | None = None,
        near: Window | None = None,
    ) -> Excerpt:
        patch = valid_patches(scene, _SIDE, 1, feedback, threads, near=near)[0]
        cells = scene.placement.inverse().span(patch) & Window.of(scene.ms.shape)
        return cls(scene, patch, cells, read_padded(scene.ms, cells, _SIDE), feedback)

    def copies(self) -> list[bool]:
        """For an MS on the PAN grid: which of its bands hold the very values of a sharp band."""
        tile = Tile(self.scene, self.patch)
        sharp, bands = (observations([part], tile.valid) for part in (tile.sharp, self.ms.values))
        return [
            any(np.array_equal(band, other) for other in sharp) and band.min() < band.max()
            for band in bands
        ]

    def kinds(self) -> list[Kind]:
        """For an MS with the pixel size of PAN: its bands, sorted by how they were enlarged."""
        tile, marks = Tile(self.scene, self.patch), []
        for band in self.ms.values:
            self.feedback.check()
            marks.append(Marks.of(band, self.ms.valid))
        return kinds_of(marks, [Marks.of(band, tile.valid) for band in tile.sharp[:_MOST_SHARP]])

    def ratios(self) -> list[float]:
        """For such an MS: the true ratio of each band, which is 1 if it was not enlarged."""
        kinds, ratios = self.kinds(), np.ones(self.scene.band_count)
        found: list[float] = []
        for kind in kinds:
            if kind.enlarged or len(kinds) == 1:
                ratio = self._ratio(kind)
                if kind.period == 1 < ratio:  # A rough figure gives way to a close one.
                    ratio = next((r for r in found if 1 / _CLOSE <= r / ratio <= _CLOSE), ratio)
                ratios[kind.places] = ratio
                found += [ratio] * (ratio > 1)
        return list(ratios.tolist())

    def at_ratio(self, scene: Scene, places: Sequence[int], ratio: float) -> Scene:
        """`scene`, which holds the bands at `places`, with the grid that they had at `ratio`."""
        image, step = self._mean(places), ratio / scene.placement.ratio
        repeated = math.gcd(_repeats(image), _repeats(image.T)) > 1
        # Between repeated pixels, cubic sampling would overshoot.
        kernels = (Bilinear(antialias=False), Nearest()) if repeated else (Cubic(False), Cubic())
        rows = _best_axis(image.T, self.cells.top, step, *kernels)
        cols = _best_axis(image, self.cells.left, step, *kernels)
        samplings = [] if repeated else _exact_inverses(image, self.cells.left, cols)
        views = [
            replace(scene, true_grid=Placement(rows, cols), true_sampling=sampling)
            for sampling in samplings or kernels[:1]
        ]
        # At ratio 2, bilinear and cubic give the same kind of image. Only the blur tells which.
        return min(views, key=self._unusual_blur) if views[1:] else views[0]

    def _unusual_blur(self, scene: Scene) -> float:
        probe = Probe.of(Sample(scene, [self.patch], self.feedback, threads=1))
        return abs(math.log(measure_blur(probe).gain / USUAL_GAIN))

    def _mean(self, places: Sequence[int]) -> Array:
        return self.ms.values[list(places)].mean(axis=0, dtype=np.float64)

    def _ratio(self, kind: Kind) -> float:
        image = self._mean(kind.places)
        repeats = math.gcd(_repeats(image), _repeats(image.T))
        if 1 < repeats <= MAX_RATIO:
            return repeats
        if kind.repeats is not None and kind.repeats < MAX_RATIO:
            return round(kind.repeats)
        few = kind.places[:: len(kind.places) // 16 + 1]
        scene = replace(self.scene, ms=PickedSource(self.scene.ms, few))
        rough = _blur_step(Tile(scene, self.patch), self.feedback)
        if kind.period == 1:
            if rough is None or rough == 1:  # The bands have little in common with PAN.
                rough = min(round(kind.softness or 1), MAX_RATIO)
            return _refined(image, rough)
        if rough is None or kind.period <= _CLOSE_PERIOD * rough or kind.period == 2:
            return kind.period
        # The marks of a fractional ratio repeat after several cells, as JPEG's blocks do.
        steps = [kind.period / cells for cells in range(1, kind.period + 1)]
        return round(min(steps, key=lambda step: abs(math.log(step / rough))), 6)


def with_true_grid(
    scene: Scene, ratio: float | None, feedback: Feedback, threads: int | None
) -> Scene:
    """The scene at the true `ratio`: by default, the one that most of its enlarged bands have."""
    excerpt = Excerpt.of(scene, feedback, threads)
    if ratio is None:
        ratios = [found for found in excerpt.ratios() if found > 1]
        if not ratios:
            return scene
        ratio = max(ratios, key=ratios.count)
    return excerpt.at_ratio(scene, range(scene.band_count), ratio)


def _repeats(lines: Array) -> int:
    """How often nearest-neighbour enlargement repeated each pixel along the lines; 0 if unclear."""
    changes = (np.diff(lines) != 0).mean(axis=0)
    places = np.flatnonzero(changes > 0.5 * changes.max(initial=0))
    rest = changes.sum() - changes[places].sum()
    clear = len(places) > 4 and rest < 0.05 * changes.sum()
    return int(np.gcd.reduce(np.diff(places))) if clear else 0


def _blur_step(tile: Tile, feedback: Feedback) -> int | None:
    """The ratio at which a usual sensor would blur PAN into what the MS shows, if any does."""
    pan, ms_detail, fits = tile.sharp.mean(axis=0), detail(tile.ms, 2), {}
    for step in range(1, MAX_RATIO + 1):
        feedback.check()
        pan_detail = detail(gaussian(pan, step * Mtf(USUAL_GAIN).sigma), 2)
        fits[step] = explained(Moments.of(observations([pan_detail, ms_detail], tile.valid)))
        best = max(fits, key=fits.__getitem__)
        if step > best + 2:
            break
    return best if fits[best] > _LEAST_FIT else None


def _refined(image: Array, rough: int) -> float:
    """The period of the image's curvature near the `rough` ratio; else that ratio itself."""
    if rough == 1 or min(image.shape) < 8 * rough:
        return rough
    periods = _FREQUENCIES / np.arange(1, _FREQUENCIES // 2 + 1)
    near = (periods >= 0.45 * rough) & (periods <= min(1.5 * rough, MAX_RATIO))
    for order in (2, 3):  # At ratio 2, only the third difference shows the period.
        power = np.zeros(len(periods))
        for lines in (image, image.T):
            profile = np.diff(np.log(np.abs(np.diff(lines, order)).mean(axis=0) + 1e-30))
            power += np.abs(np.fft.rfft(profile * np.hanning(len(profile)), _FREQUENCIES)[1:]) ** 2
        peak = int(np.where(near, power, 0).argmax())
        if power[peak] > _CLEAR_PEAK * np.median(power[max(peak - 150, 0) : peak + 150]):
            return round(periods[peak] * 4) / 4
    return rough


def _best_axis(lines: Array, start: int, step: float, sampling: Kernel, enlarging: Kernel) -> Axis:
    """The grid whose samples, enlarged again, best give back the lines, which begin at `start`."""
    losses = {
        origin: _loss(lines, start, Axis(origin, step), sampling, enlarging)
        for origin in (-np.arange(0, step, 0.5)).tolist()
    }
    # Repeated pixels fit as well half a pixel further on.
    best = min(losses, key=lambda origin: (losses[origin], origin % 1))
    # A grid that starts at the corner is by far the likeliest: others have to beat it clearly.
    return Axis(best if losses[best] < 0.9 * losses[0] else 0.0, step)


def _exact_inverses(lines: Array, start: int, axis: Axis) -> list[Kernel]:
    """What undoes each interpolation that can have made the lines. Sampling would keep its blur."""
    if axis.step % 1:  # The inverse would differ from cell to cell.
        return []
    most = _EXACT * _loss(lines, start, axis, Cubic(antialias=False), Cubic())
    return [
        Undoing(kernel)
        for kernel in (Cubic(), Bilinear(), Lanczos())
        if _loss(lines, start, axis, Undoing(kernel), kernel) < most
    ]


def _loss(lines: Array, start: int, axis: Axis, sampling: Kernel, enlarging: Kernel) -> float:
    """The squared error of sampling the lines on `axis` and enlarging them again."""
    lines = lines[:: len(lines) // 48 + 1].copy()
    (count, length), step = lines.shape, axis.step
    edge = min(math.ceil(3 * step), length // 4)
    grid = Placement(Axis(0, 1), Axis((axis.origin - start) % -step, step))
    coarse = resample(lines, grid, (count, math.ceil(length / step) + 1), sampling)
    error = resample(coarse, grid.inverse(), (count, length), enlarging) - lines
    return float(np.square(error[:, edge : length - edge]).sum())
