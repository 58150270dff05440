"""The default method: F_k = M_k + gain_k (P - P_low), every part of it measured on the scene.

With several sharp bands, the last term is a sum over independent mixes of them: the guides.
"""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from ....core.arrays import Array, cached_groups, mix
from ....core.feedback import Feedback
from ....core.sensors import SensorSettings
from ....core.settings import Number
from ....filters.infill import infill
from ....filters.kernels import Mtf
from ...calibration.blur import measure_blur
from ...calibration.mismatch import Mismatch
from ...calibration.probe import DETAIL_SIGMA, USUAL_GAIN, Patch, Probe, detail
from ...method import Family, Method
from ...sample import Sample
from ...scene import Align, AlignModel
from ...tile import Tile, lowpass_reach
from .cells import Cells
from .colour import COLOUR_REACH, FineColour
from .floor import Floor
from .gains import GainModel
from .softening import softening

_DELIVERED = 0.025  # The mismatch from which a pair counts as delivered rather than simulated
# A gain above the usual is partly PAN's own blur, and in a delivered pair partly aliasing, which
# passes for sharpness. So it is lowered by a factor, and then drawn part of the way to the usual.
_LEEWAY, _PRIOR_WEIGHT = 1.15, 0.5
_UNUSUAL = 0.6  # A mismatch
_COARSE_KNEE, _KNEE = 0.5, 0.15
_EDGE_CELLS = 2
_CALM = 50  # Times the mean energy of PAN's detail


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
    largest_tile = 768  # Its margin is wide, and its many small steps cost the same on any tile.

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

    def fuse(self, tile: Tile) -> Array:
        if tile.meets_ms_nodata:
            tile = Tile(tile.scene, tile.core, self._wide_reach)
        sharp = self._mixed(tile.sharp)
        guides = tile.reduce(sharp, self._kernel)
        # Hot pixels are set aside, and put back at the end, so that they spoil no gain.
        hot = self._hot_pixels(tile.coarse, guides[0])
        ms = tile.coarse if hot is None else tile.coarse - hot
        if tile.coarse_ms_valid is not None:
            # Where the MS ends, reduced PAN must end the same way, or a fringe would follow it.
            infill(guides, tile.coarse_ms_valid, _EDGE_CELLS)

        cells = self._cells(guides, ms, tile.coarse_valid)
        gains, activity = self._gains(cells)
        if len(gains) == 1:  # Several guides darken a band together, and offset each other.
            self._floor.limit(gains[0], cells, np.sqrt(activity * self._gains.energy))
        bands, guides = self._colour.restored(cells, gains, activity)
        dips = self._floor.dips(bands, cells.smooth, _COARSE_KNEE)
        self._floor.ease(bands, [dips], _COARSE_KNEE, lit=False)
        if hot is not None:
            bands += hot
        if self._softening:
            sharp = sharp - self._softening * detail(sharp, DETAIL_SIGMA)
        return self._injected(tile, bands, gains, tile.crop(sharp), guides, self._floor.lit(cells))

    def _injected(
        self, tile: Tile, bands: Array, gains: Array, sharp: Array, guides: Array, lit: Array
    ) -> Array:
        details = tile.enlarge(guides)
        np.subtract(sharp, details, out=details)
        fused = np.empty((len(bands), *tile.core.shape), np.float32)
        dips = []
        for group in cached_groups(fused):
            total = enlarged = tile.enlarge(bands[group])
            for gain, plane in zip(gains, details):
                injected = tile.enlarge(gain[group])
                injected *= plane
                total = np.add(total, injected, out=fused[group])
            dips.append(self._floor.dips(total, enlarged, _KNEE, group.start))
        uniform = lit.all() or not lit.any()
        self._floor.ease(fused, dips, _KNEE, bool(lit.any()) if uniform else tile.pick(lit))
        return fused

    def _hot_pixels(self, ms: Array, pan: Array) -> Array | None:
        """By how much lone MS values stand out where reduced PAN shows nothing of the kind."""
        spikes = None if self._fence is None else self._fence.spikes(ms)
        if spikes is None:
            return None
        return spikes * (np.square(detail(pan)) < _CALM * self._gains.energy)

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
