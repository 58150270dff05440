"""The sample at the MS's resolution, held in memory to try shifts and blurs on it."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import TypeVar

import numpy as np

from ...core.arrays import Array, divide, mix, total
from ...core.lazy import lazy
from ...core.moments import Moments, least_squares, principal_axes, scaled_axes, unit_scales
from ...core.placement import Placement
from ...core.stream import gather, in_turn
from ...core.window import Window
from ...filters.kernels import Mtf
from ...filters.resample import resample
from ...filters.smooth import box, gaussian
from ..patches import spread
from ..sample import Sample
from ..tile import Tile, observations

T = TypeVar("T")

USUAL_GAIN = 0.3  # Of a multispectral sensor's MTF, at Nyquist
DETAIL_SIGMA = 0.6  # In MS pixels: what this blur removes is the MS's finest detail.
_BROAD_SIGMA = 1.5
_MARGIN_CELLS = 8
_ENOUGH_CELLS, _ENOUGH_PATCHES = 32_000, 6
_MOST_COMPONENTS = 12
_ROUGHNESS_ROWS = 128
_WORTH_A_THREAD = 2**16  # Values of the MS in a patch
_LIKE_GUIDES = 0.004  # Sharp bands that differ by less of their detail's energy count as one.
_FLAT = 0.01  # Of the mean energy of the MS's detail
_ROUNDING = 2e-6  # Of float32 values that were resampled
_ONE_SIDED, _STRIKING = 12, 4  # Times the other image's energy; times the typical energy


def detail(image: Array, sigma: float = DETAIL_SIGMA) -> Array:
    smooth = gaussian(image, sigma)
    return np.subtract(image, smooth, out=smooth)


@dataclass(frozen=True)
class Patch:
    core: Window
    sharp: Array  # (bands, rows, cols)
    pan: Array  # PAN; of several sharp bands, the mix that the MS explains best
    shown: Array  # Where those hold data, and no stand-ins
    placement: Placement  # Of the MS on those
    ms: Array
    summary: Array  # The MS; of a cube, its leading components
    valid: Array  # Where both images hold data
    used: Array  # The cells that count: clear of NoData, telling, and in no other patch

    @classmethod
    def of(cls, tile: Tile) -> Patch:
        used, valid = tile.own_cells, tile.coarse_valid
        if valid is not None:
            clear = used & (box(valid.astype(np.float32), 5) > 0.99)
            used = clear if 8 * clear.sum() >= used.sum() else used
        valid = np.ones_like(used) if valid is None else valid
        placement = tile.scene.coarse_placement.between(tile.cells, tile.window)
        ms, shown = tile.coarse, tile.sharp_valid
        shown = np.broadcast_to(True, tile.pan.shape) if shown is None else shown
        return cls(tile.core, tile.sharp, tile.pan, shown, placement, ms, ms, valid, used)

    def reduced(self, image: Array, gain: float, shift: Sequence[float] = (0.0, 0.0)) -> Array:
        """`pan` or `sharp` as an MS with this MTF gain would see it, `shift` pixels further on."""
        shape = Window.of(self.used.shape).shape
        return resample(image, self.placement.move(*shift), shape, Mtf(gain))


@dataclass(frozen=True)
class Probe:
    sample: Sample
    patches: Sequence[Patch]
    components: Array  # The mixes of the MS's bands that make `Patch.summary`
    # Mixes of the sharp bands whose finest details are independent, in
    # the order of how well the MS explains them.
    guides: Array

    @classmethod
    def of(cls, sample: Sample) -> Probe:
        scene = sample.scene
        margin = round(_MARGIN_CELLS * scene.coarse_placement.longest_step)
        probe = cls(sample, sample.map(Patch.of, margin), np.eye(scene.band_count), np.eye(1))
        varying = _varying([patch.ms for patch in probe.patches])
        if scene.band_count > _MOST_COMPONENTS:
            probe = probe._summarised(varying)
        elif not varying.all():
            probe = probe._mixed(np.diag(varying.astype(float)))
        if scene.pan.shape[0] > 1:
            probe = probe._guided()
        return probe._telling()

    @lazy
    def count(self) -> int:
        return sum(np.count_nonzero(patch.used) for patch in self.patches)

    @lazy
    def richest(self) -> Probe:
        """A few patches with much detail: enough for measuring a few numbers, and quicker."""
        energies = [np.abs(np.diff(p.summary[0]))[p.used[:, 1:]].sum() for p in self.patches]
        rich = [p for p, energy in zip(self.patches, energies) if energy >= 0.15 * max(energies)]
        cells = max(np.mean([patch.used.sum() for patch in rich]), 1)
        return replace(self, patches=spread(rich, max(int(_ENOUGH_CELLS / cells), _ENOUGH_PATCHES)))

    def map(self, work: Callable[[Patch], T]) -> list[T]:
        if self.patches and self.patches[0].ms.size < _WORTH_A_THREAD:
            return in_turn(work, self.patches, self.sample.feedback)
        return gather(work, self.patches, self.sample.feedback, self.sample.threads)

    def moments(self, planes: Callable[[Patch], list[Array]]) -> Moments:
        """Statistics of `planes(patch)` over the used cells."""
        parts = self.map(lambda patch: Moments.of(observations(planes(patch), patch.used)))
        return reduce(operator.add, parts)

    def _used(self, stacks: Sequence[Array]) -> Array:
        """(K, n): the used cells of one stack of planes for each patch."""
        parts = [observations([stack], patch.used) for stack, patch in zip(stacks, self.patches)]
        return np.concatenate(parts, axis=1)

    def _summarised(self, varying: Array) -> Probe:
        """A cube has more bands than a small scene has pixels to fit them on."""
        moments = self.moments(lambda patch: [detail(patch.ms, _BROAD_SIGMA)])
        scale = varying / np.maximum(moments.std, 0.1 * np.median(moments.std) or 1)
        return self._mixed(scaled_axes(moments.covariance, scale)[1][:_MOST_COMPONENTS])

    def _mixed(self, components: Array) -> Probe:
        patches = self.map(lambda patch: replace(patch, summary=mix(components, patch.ms)))
        return replace(self, patches=patches, components=components)

    def _guided(self) -> Probe:
        """Canonical correlation of the sharp bands' detail with the MS's."""
        count = len(self.patches[0].sharp)
        covariance = self.moments(
            lambda patch: [detail(patch.reduced(patch.sharp, USUAL_GAIN)), detail(patch.summary)]
        ).covariance
        own, shared = covariance[:count, :count], covariance[count:, :count]
        scale = unit_scales(own) * _varying([patch.sharp for patch in self.patches])
        energies, axes = scaled_axes(own, scale)
        white = axes / np.sqrt(energies + _LIKE_GUIDES * max(energies[0], 1))[:, None]
        known = shared.T @ least_squares(covariance[count:, count:], shared, ridge=1e-3)
        guides = principal_axes(white @ known @ white.T)[1][:_MOST_COMPONENTS] @ white
        guides[0] *= -1 if (guides[0] @ own * scale).sum() < 0 else 1  # Bright stays bright.
        # A mix that is mostly noise has far more detail at full resolution than was measured here.
        # It is scaled down by that much, so that gains fitted by chance stay small.
        fine = total(self.map(lambda patch: _roughness(patch, guides)))
        guides *= divide(fine[0], fine).clip(0, 1)[:, None]
        patches = self.map(lambda patch: replace(patch, pan=mix(guides[0], patch.sharp)))
        return replace(self, patches=patches, guides=guides)

    def _telling(self) -> Probe:
        """Without open water, and without what only one image shows, such as a cloud."""

        def contrasts(patch: Patch) -> Array:
            images = [patch.reduced(patch.pan, USUAL_GAIN)[None], patch.summary]
            return np.square(detail(np.concatenate(images), _BROAD_SIGMA))

        if not self.count:
            return self
        squares = self.map(contrasts)
        typical = np.sqrt(self._used(squares)).sum(axis=1, dtype=np.float64)
        if not (typical[0] and typical[1:].any()):
            return self
        scale = (self.count / np.where(typical > 0, typical, np.inf)) ** 2
        pooling = np.zeros((2, len(scale)))
        pooling[0, 0], pooling[1, 1:] = scale[0], scale[1:] / np.count_nonzero(scale[1:])
        energies = [gaussian(mix(pooling, square), 2.0) for square in squares]
        pan, ms = self._used(energies)
        both = (np.minimum(pan, ms) >= np.median(np.minimum(pan, ms))) & (pan * ms > 0)
        if not both.any():
            return self
        balance, level = np.median(ms[both] / pan[both]), float(np.sqrt(ms[both]).mean()) ** 2

        def telling(patch: Patch, pan: Array, ms: Array) -> Patch:
            low, high = np.minimum(pan * balance, ms), np.maximum(pan * balance, ms)
            shared = high < _ONE_SIDED * low + _STRIKING * level
            return replace(patch, used=patch.used & shared & (ms > _FLAT * level))

        return replace(self, patches=[telling(p, *e) for p, e in zip(self.patches, energies)])


def _varying(stacks: Sequence[Array]) -> Array:
    """Which bands are not flat. Filtering a flat one leaves rounding noise, which is no detail."""
    ends = np.array([(stack.min(axis=(1, 2)), stack.max(axis=(1, 2))) for stack in stacks])
    return np.ptp(ends, axis=(0, 1)) > _ROUNDING * np.abs(ends).max(axis=(0, 1))


def _roughness(patch: Patch, guides: Array) -> Array:
    """How much detail each guide has at full resolution, in a strip of the patch."""
    top = int(patch.shown.any(axis=1).argmax())
    rows = slice(top, top + _ROUGHNESS_ROWS)
    fine = detail(mix(guides, patch.sharp[:, rows]), 2.0)
    return np.abs(observations([fine], patch.shown[rows])).sum(axis=1)


def explained(moments: Moments) -> float:
    """The share of variable 0's variance that the others explain, less what chance would."""
    weights, _ = moments.regress()
    covariance, spare = moments.covariance, moments.count - len(moments.mean)
    if spare <= 0 or covariance[0, 0] == 0:
        return 0.0
    left = 1 - weights @ covariance[1:, 0] / covariance[0, 0]
    return float(np.clip(1 - left * (moments.count - 1) / spare, 0, 1))
