"""The field of shifts between two images in memory, found from coarse to fine.

Each round moves PAN by the field so far, and updates the field in ever smaller windows. The squares
of a chequerboard are two separate witnesses: an update is made only as far as they agree on it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array, divide
from ...core.placement import Placement
from ...core.source import ArraySource
from ...core.window import Window
from ...filters.displace import displaced, for_two_passes
from ...filters.infill import read_padded
from ...filters.kernels import Cubic, Mtf
from ...filters.resample import resample
from ...filters.smooth import box, gaussian
from .matching import Evidence, correlations, middle, peak_of, solve, squares

NODE = 4  # MS pixels between the field's nodes
MOST_SHIFT = 20  # MS pixels
# For each level: by how much it is reduced, and for each of its rounds the windows' sigmas in nodes
_COARSE = ((4, ((8, 4), (8, 4), (8, 4), (4,), (4,))), (2, ((4, 2), (4, 2))))
_FIRST, _LATER = (4, 2), (2, 1)  # The same for the rounds at full resolution
_REDUCING = Mtf(0.05)
_DAMPING = 0.1
_NEGLIGIBLE = 0.02  # Pixels of a level. Colour and shadow mimic shifts of this size.
_WIDE, _CLEAR_GAIN, _REACH = 4.0, 0.2, 6  # Nodes; of agreement; how far it vouches for neighbours
_LOST, _FEW_LOST = 0.4, 0.02  # Agreement below which a node is lost; a share of nodes


@dataclass(frozen=True)
class Tracked:
    field: Array  # (2, rows, cols) on the nodes: PAN shows things so many pixels further on.
    pan: Array  # Its middle frequencies, moved by all but the last, small update
    evidence: Evidence  # Of that


def track(pan: Array, ms: Array, valid: Array) -> Tracked:
    """From two smoothed planes in the same units, and where both hold data."""
    nodes = _clear_nodes(valid)
    fine_pan, fine_ms = middle(np.stack([pan, ms]))

    def tried(field: Array) -> Tracked:
        moved = _moved(fine_pan, field, NODE) if field.any() else fine_pan
        return Tracked(field, moved, Evidence.of(moved, fine_ms, nodes, NODE))

    def stepped(found: Tracked, windows: tuple[float, ...]) -> Tracked:
        step = _update(found.evidence, windows, 1)
        return tried(found.field + step) if step.any() else found

    still = tried(np.zeros((2, *nodes.shape), np.float32))
    found = stepped(still, _FIRST)
    if _is_lost(found.evidence) and (rough := _rough_field(np.stack([pan, ms]), nodes)).any():
        rough *= _confirmed(tried(rough).evidence.support - still.evidence.support, nodes)
        found = stepped(tried(rough), _FIRST) if rough.any() else found
    step = _update(found.evidence, _LATER, 1)
    if np.abs(step).max() > 2 * _NEGLIGIBLE:
        found = tried(found.field + step)
        step = _update(found.evidence, _LATER, 1)
    return replace(found, field=found.field + step)


def _clear_nodes(valid: Array) -> Array:
    """1 where a node is away from NoData and from the border, where filters see made-up values."""
    clear = box(np.pad(valid.astype(np.float32), 1), 5)[1:-1, 1:-1]
    return (squares(clear, NODE) > 0.75).astype(np.float32)


def _is_lost(evidence: Evidence) -> bool:
    lost = gaussian((_LOST - evidence.agreement) * evidence.contrast, 1.5) > 0
    return bool((evidence.contrast * lost).sum() > _FEW_LOST * evidence.contrast.sum())


def _confirmed(gain: Array, nodes: Array) -> Array:
    """1 near wide areas that a rough field fits better, and 0 where it fits worse.

    A ship or a cloud's rim is too small to count.
    """
    wide, known = gaussian(np.stack([gain, nodes]), _WIDE)
    better = (wide > _CLEAR_GAIN * np.maximum(known, 0.5)).astype(np.float32)
    harmed = (gaussian(gain, 1.5) < -2 * _CLEAR_GAIN).astype(np.float32)
    kept = (_REACH / 2 * gaussian(harmed, 1.5)).clip(0, 1)
    return (_REACH * gaussian(better, 1.5 * _WIDE)).clip(0, 1) * (1 - kept)


def _rough_field(images: Array, nodes: Array) -> Array:
    """For shifts of more than a pixel, which steps at full resolution cannot find."""
    levels = {}
    for factor, _ in _COARSE:
        shape = (nodes.shape[0] * NODE // factor, nodes.shape[1] * NODE // factor)
        levels[factor] = middle(resample(images, Placement.scaled(factor), shape, _REDUCING))
    field = np.zeros((2, *nodes.shape), np.float32)
    pan, ms = levels[2]
    field += 2 * _whole_shift(pan, ms, nodes.repeat(2, 0).repeat(2, 1))[:, None, None]
    for factor, rounds in _COARSE:
        pan, ms = levels[factor]
        for windows in rounds:
            moved = _moved(pan, field / factor, NODE // factor) if field.any() else pan
            step = _update(Evidence.of(moved, ms, nodes, NODE // factor), windows, factor)
            field += factor * step
            if not step.any():
                break
    return field


def _whole_shift(pan: Array, ms: Array, valid: Array) -> Array:
    reach, count = MOST_SHIFT // 2, max(float(valid.sum()), 1)
    surface = correlations(pan, ms[None], valid, reach)[0] / count
    unmoved = surface[reach - 1 : reach + 2, reach - 1 : reach + 2].max()
    clear = surface.max() > max(0.15, 12 / np.sqrt(count), 1.5 * unmoved)
    return peak_of(surface) * clear


def _moved(plane: Array, field: Array, spacing: int) -> Array:
    nodes = for_two_passes(field, spacing) if field.shape[1] > 1 else field
    source, on_nodes = ArraySource(plane), Placement.scaled(1 / spacing)

    def shifts(axis: int, window: Window) -> Array:
        target = on_nodes.between(window, Window.of(nodes.shape))
        return resample(nodes[axis], target, window.shape, Cubic())

    return displaced(lambda w: read_padded(source, w, 0).values, Window.of(plane.shape), shifts)[0]


def _update(evidence: Evidence, windows: tuple[float, ...], square: int) -> Array:
    """The step in the level's pixels. `square` is the side of the chequerboard's, in nodes."""
    normal, target = evidence.normal, evidence.target
    rows, cols = np.indices(normal.shape[1:], sparse=True)
    sign = ((rows // square + cols // square) % 2 * 2 - 1).astype(np.float32)
    total = np.zeros_like(target)
    for sigma in windows:
        left = target - normal[:2] * total[0] - normal[1:] * total[1]
        sums = gaussian(np.concatenate([normal, left, left * sign]), sigma)
        step, discord = solve(sums[:3], sums[3:5], _DAMPING), solve(sums[:3], sums[5:], _DAMPING)
        sizes = np.stack([(discord**2).sum(0) + _NEGLIGIBLE**2, (step**2).sum(0)])
        noise, size = gaussian(sizes * (sums[0] + sums[2]), 2 * sigma)
        total += step * (1 - divide(noise, size, 1.0)).clip(0)
    return total.clip(-1.5, 1.5)
