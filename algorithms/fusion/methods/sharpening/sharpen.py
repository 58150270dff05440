"""The default method: F_k = M_k + gain_k (P - P_low), every part of it measured on the scene.

With several sharp bands, the last term is a sum over independent mixes of them: the guides.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from ....core.arrays import Array, cached_groups, combined, mix
from ....core.feedback import Feedback
from ....core.sensors import SensorSettings
from ....core.settings import Number
from ....core.window import Window
from ....core.workspace import blank
from ....filters.infill import infill
from ....filters.kernels import Mtf
from ....filters.smooth import gaussian
from ...calibration.blur import measure_blur
from ...calibration.mismatch import Mismatch
from ...calibration.probe import DETAIL_SIGMA, USUAL_GAIN, Patch, Probe, detail
from ...method import Family, Method
from ...sample import Sample
from ...scene import Align, AlignModel, Scene
from ...tile import Tile, lowpass_reach
from .cells import Cells
from .colour import COLOUR_REACH, FineColour
from .floor import Dips, Floor
from .gains import GainModel
from .softening import softening

_DELIVERED = 0.025  # The mismatch from which a pair counts as delivered rather than simulated
# A gain above the usual is partly PAN's own blur, and in a delivered pair partly aliasing, which
# passes for sharpness. So it is lowered by a factor, and then drawn part of the way to the usual.
_LEEWAY, _PRIOR_WEIGHT = 1.15, 0.5
_UNUSUAL = 0.6  # A mismatch
_COARSE_KNEE, _KNEE = 0.5, 0.15
_EDGE_CELLS = 2
_GROUP_VALUES = 360_000  # Of the gains, at the MS's resolution. Smaller groups mean more calls.
_CALM = 50  # Times the mean energy of PAN's detail


class _Ready(NamedTuple):
    """A tile on which all work at the MS's resolution is done."""

    sharp: Array  # At full resolution; the others are to be enlarged.
    guides: Array
    bands: Array
    gains: Array
    lit: Array


class Sharpen(Method, SensorSettings):
    id = "sharpen"
    title = "Pansharpening (automatic)"
    family = Family.SHARPEN
    summary = (
        "The recommended method: it needs no settings, and keeps band values true.\n\n"
        "It aligns PAN with the MS, also where relief makes the shift vary. It measures the blur "
        "between them, learns from the scene how much of PAN's detail belongs to each band and "
        "colour, and adds that. Colour is sharpened along PAN's edges and kept smooth between "
        "them, so the result is free of rings. The log shows what it found."
    )
    citation = "PanFuse's own method"
    tags: ClassVar[tuple[str, ...]] = ("sharpen", "default", "automatic", "recommended", "best")
    align = Align.MOVE_PAN
    align_model = AlignModel.AUTOMATIC
    largest_tile = 1024  # Its margin is wide, and its many small steps cost the same on any tile.

    fidelity = Number(
        "Fidelity to the MS",
        0.0,
        0,
        1,
        "0 gives the clean picture. Towards 1 the result, reduced again, matches each MS pixel "
        "more closely, the MS's noise and misregistration included, which show as rings.",
        advanced=True,
    )

    def fit(self, sample: Sample) -> None:
        probe, scene = Probe.of(sample), sample.scene
        self._guides = probe.guides if scene.pan.shape[0] > 1 else None
        self._fence = sample.fences and sample.fences[1]
        mtf = self._fit_blur(probe.richest, sample)
        self._kernel, mismatch = Mtf(mtf), self._mismatch.feared

        def cells(patch: Patch) -> tuple[Cells, Array]:
            guides = patch.reduced(self._mixed(patch.sharp), mtf)
            return self._cells(guides, patch.ms, patch.valid), patch.used

        samples = probe.map(cells)
        self._gains = GainModel(samples, mismatch)
        rich = {patch.core for patch in probe.richest.patches}
        samples = [both for both, patch in zip(samples, probe.patches) if patch.core in rich]
        self._colour = FineColour(samples, self._gains, mtf, mismatch, scene.kernel, self.fidelity)
        self._floor = Floor(probe, mtf, np.linalg.norm(self._gains.typical, axis=0))
        self._softening = softening(probe.richest, _delivered(self._mismatch))
        self.reach = lowpass_reach(scene, self._kernel, COLOUR_REACH)
        self._wide_reach = lowpass_reach(scene, self._kernel, COLOUR_REACH + 2 * _EDGE_CELLS)
        _report(self._mismatch.share, sample.feedback)
        self.findings.update(mtf=mtf, mismatch=round(self._mismatch.share, 4))

    def planes(self, scene: Scene) -> float:
        guides = scene.pan.shape[0]
        per_band = 0.5 + (10 + 2 * guides) / scene.ratio**2
        return self.own_planes + 2 * (guides - 1) + scene.band_count * per_band

    def tile(self, scene: Scene, core: Window) -> Tile:
        tile = super().tile(scene, core)
        return Tile(scene, core, self._wide_reach) if tile.meets_ms_nodata else tile

    def in_strips(self, tile: Tile) -> Callable[[Window], Array]:
        sharp, ms = tile.sharp, tile.coarse
        if self._guides is not None:  # In place, since the tile lives until its last strip.
            sharp = sharp[: len(self._guides)]
            sharp[...] = self._mixed(tile.sharp)
        guides = tile.reduce(sharp, self._kernel)
        # Hot pixels are set aside, and put back at the end, so that they spoil no gain.
        hot = self._hot_pixels(ms, guides[0])
        if hot is not None:
            ms -= hot
        if tile.coarse_ms_valid is not None:
            # Where the MS ends, reduced PAN must end the same way, or a fringe would follow it.
            infill(guides, tile.coarse_ms_valid, _EDGE_CELLS)
        gains, guides, lit = self._prepared(self._cells(guides, ms, tile.coarse_valid))
        if hot is not None:
            ms += hot
        if self._softening:
            for plane in sharp:
                finest = detail(plane, DETAIL_SIGMA)
                plane -= np.multiply(finest, self._softening, out=finest)
        return partial(self._injected, tile, _Ready(sharp, guides, ms, gains, lit))

    def _prepared(self, cells: Cells) -> tuple[Array, Array, Array]:
        """Turn `cells.ms` into the bands to enlarge, a few at a time so that they stay in cache.

        Returns their gains, the guides to enlarge, and where each smoothed band is above zero.
        """
        floor, gains = self._floor, self._gains.by_colour(cells.ms)
        local, lit = self._gains.local_fit(cells), np.empty(cells.ms.shape, bool)
        edges = self._colour.edges(cells, local.activity)
        per_dip = floor.per_dip(cells, np.sqrt(local.activity * self._gains.energy))
        for group in cached_groups(cells.ms, _GROUP_VALUES // len(gains)):
            ms, gain = cells.ms[group], gains[:, group]
            smooth = gaussian(ms, DETAIL_SIGMA)
            local.correct(gain, combined(np.subtract, ms, smooth))
            if len(gain) == 1:  # Several guides darken a band together, and offset each other.
                floor.limit(gain[0], ms, per_dip, group)
            bands = self._colour.restored(ms, smooth, gain, edges, group)
            dips = Dips.of(bands, smooth, floor.bound(smooth, _COARSE_KNEE, group))
            floor.ease(bands, dips, _COARSE_KNEE, group.start)
            ms[...] = bands
            np.greater(smooth, 0, out=lit[group])
        return gains, edges.smooth_guides, lit

    def _injected(self, tile: Tile, ready: _Ready, strip: Window) -> Array:
        sharp, guides, bands, gains, lit = ready
        enlarge = tile.enlarger(strip)
        details = enlarge(guides)
        np.subtract(sharp[(..., *strip.inside(tile.window))], details, out=details)
        fused = blank((len(bands), *strip.shape))
        groups, found = cached_groups(fused), []
        buffers = [blank(fused[groups[0]].shape) for _ in range(2)]
        for group in groups:
            total = fused[group]
            base, spare = (buffer[: len(total)] for buffer in buffers)
            enlarge(gains[0, group], total)
            total *= details[0]
            for gain, plane in zip(gains[1:], details[1:]):
                total += np.multiply(enlarge(gain[group], spare), plane, out=spare)
            total += enlarge(bands[group], base)
            bound = self._floor.bound(base, _KNEE, group, out=spare)
            found.append(Dips.of(total, base, bound, group.start))
        # For all bands at once: each call hands over the GIL.
        dips = self._floor.without_undershoot(Dips.joined(found), lit, tile, strip)
        self._floor.ease(fused, dips, _KNEE)
        return fused

    def _hot_pixels(self, ms: Array, pan: Array) -> Array | None:
        """By how much lone MS values stand out where reduced PAN shows nothing of the kind."""
        spikes = None if self._fence is None else self._fence.spikes(ms)
        if spikes is None:
            return None
        spikes *= np.square(detail(pan)) < _CALM * self._gains.energy
        return spikes

    def _mixed(self, sharp: Array) -> Array:
        return sharp if self._guides is None else mix(self._guides, sharp)

    def _cells(self, guides: Array, ms: Array, valid: Array | None) -> Cells:
        return Cells.of(guides, ms, valid, self._mismatch, 1 - self.fidelity)

    def _fit_blur(self, probe: Probe, sample: Sample) -> float:
        """The MTF gain to work with. The mismatch is measured on the way."""
        scene, say = sample.scene, "Blur of the MS (MTF gain at Nyquist):"
        if self.blur_is_stated:
            gain = float(np.mean(self.band_gains(scene.band_numbers, scene.ms_origin.name)))
            sample.feedback.info(f"{say} {gain:.2f}, as stated.")
        elif (found := measure_blur(probe)).reliable:
            gain = found.gain
            if gain > USUAL_GAIN:
                drawn = _PRIOR_WEIGHT * _delivered(Mismatch(probe, gain))
                gain = round(max(gain / _LEEWAY, USUAL_GAIN) ** (1 - drawn) * USUAL_GAIN**drawn, 3)
            sample.feedback.info(f"{say} {found.gain:.2f} found, {gain:.2f} used.")
        else:
            gain = USUAL_GAIN
            sample.feedback.warning(
                f"PAN and MS have little detail in common, so the MTF gain is taken to be {gain} "
                "and little may be sharpened. Check that they show the same scene."
            )
        self._mismatch = Mismatch(probe, gain)
        return gain


def _delivered(mismatch: Mismatch) -> float:
    """From 0 for a pair that was simulated by the book, to 1 for one with a real pair's flaws."""
    return mismatch.feared**3 / (mismatch.feared**3 + _DELIVERED**3)


def _report(mismatch: float, feedback: Feedback) -> None:
    text = f"Mismatch between the images: {mismatch:.1%} of their finest detail"
    if mismatch > _UNUSUAL:
        feedback.warning(f"{text}, which is unusually much. The finest colours will be blurred.")
    else:
        feedback.info(f"{text}. Up to 20% is usual, and is allowed for.")
