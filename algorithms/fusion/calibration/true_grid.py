"""The true pixel grid of an MS that was enlarged before it came.

How blurred the MS is against PAN gives the ratio roughly. Interpolation bends the image most at
the old pixel centres, so the period of its curvature, where one shows, gives it exactly.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.feedback import Feedback
from ...core.limits import MAX_RATIO
from ...core.moments import Moments
from ...core.placement import Axis, Placement
from ...core.window import Window
from ...filters.infill import read_padded
from ...filters.kernels import Bilinear, Cubic, Kernel, Mtf, Nearest
from ...filters.resample import resample
from ...filters.smooth import gaussian
from ..sample import valid_patches
from ..scene import Scene
from ..tile import Tile, observations
from .alignment import USUAL_GAIN
from .probe import detail, explained

_SIDE = 384
_LEAST_FIT = 0.3
_CLEAR_PEAK = 12  # Times the median of the spectrum round it
_FREQUENCIES = 4096


def with_true_grid(
    scene: Scene, ratio: float | None, feedback: Feedback, threads: int | None
) -> Scene:
    """The scene at the true `ratio`, which is estimated and logged if it is not given."""
    patch = valid_patches(scene, _SIDE, 1, feedback, threads)[0]
    cells = scene.placement.inverse().span(patch) & Window.of(scene.ms.shape)
    image = read_padded(scene.ms, cells, _SIDE).values.mean(axis=0, dtype=np.float64)
    repeats = math.gcd(_repeats(image), _repeats(image.T))
    name = scene.ms_origin.name
    if ratio is not None:
        step = ratio / scene.placement.ratio
    else:
        exact = 1 < repeats <= MAX_RATIO
        step = repeats if exact else _refined(image, _blur_step(Tile(scene, patch), feedback))
        if step == 1:
            feedback.warning(
                f"{name} has the pixel size of PAN and shows no sign of having been enlarged, so "
                "the ratio is taken to be 1 and little is sharpened. If it was, set RATIO."
            )
            return scene
        feedback.warning(
            f"{name} was already enlarged to the PAN's pixel size. Its true ratio is estimated "
            f"as {step:g}; set RATIO if you know better."
        )
    # Between repeated pixels, cubic sampling would overshoot.
    kernels = (Bilinear(antialias=False), Nearest()) if repeats > 1 else (Cubic(False), Cubic())
    rows = _best_axis(image.T, cells.top, step, *kernels)
    cols = _best_axis(image, cells.left, step, *kernels)
    return replace(scene, true_grid=Placement(rows, cols), true_sampling=kernels[0])


def _repeats(lines: Array) -> int:
    """How often nearest-neighbour enlargement repeated each pixel along the lines; 0 if unclear."""
    changes = (np.diff(lines) != 0).mean(axis=0)
    places = np.flatnonzero(changes > 0.5 * changes.max(initial=0))
    rest = changes.sum() - changes[places].sum()
    clear = len(places) > 4 and rest < 0.05 * changes.sum()
    return int(np.gcd.reduce(np.diff(places))) if clear else 0


def _blur_step(tile: Tile, feedback: Feedback) -> int:
    """The ratio at which a usual sensor would blur PAN into what the MS shows."""
    ms_detail, fits = detail(tile.ms[:: len(tile.ms) // 16 + 1], 2), {}
    for step in range(1, MAX_RATIO + 1):
        feedback.check()
        pan_detail = detail(gaussian(tile.pan, step * Mtf(USUAL_GAIN).sigma), 2)
        fits[step] = explained(Moments.of(observations([pan_detail, ms_detail], tile.valid)))
        best = max(fits, key=fits.__getitem__)
        if step > best + 2:
            break
    return best if fits[best] > _LEAST_FIT else 1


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
    lines = lines[:: len(lines) // 48 + 1].copy()
    count, length = lines.shape
    edge = min(math.ceil(3 * step), length // 4)

    def loss(origin: float) -> float:
        grid = Placement(Axis(0, 1), Axis((origin - start) % -step, step))
        coarse = resample(lines, grid, (count, math.ceil(length / step) + 1), sampling)
        error = resample(coarse, grid.inverse(), (count, length), enlarging) - lines
        return float(np.square(error[:, edge : length - edge]).sum())

    losses = {origin: loss(origin) for origin in (-np.arange(0, step, 0.5)).tolist()}
    best = min(losses, key=losses.__getitem__)
    # A grid that starts at the corner is by far the likeliest: others have to beat it clearly.
    return Axis(best if losses[best] < 0.9 * losses[0] else 0.0, step)
