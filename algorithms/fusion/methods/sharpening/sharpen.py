"""The default method: F_k = M_k + gain_k (P - P_low), every part of it measured on the scene."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Array, cached_groups
from ....core.sensors import SensorSettings
from ....core.settings import Number
from ....filters.deblur import DEBLUR_REACH, deblur_taps
from ....filters.infill import infill
from ....filters.kernels import Mtf
from ....filters.smooth import separable
from ...calibration.alignment import USUAL_GAIN, estimate
from ...calibration.mismatch import MISMATCH_REACH, Mismatch
from ...calibration.probe import Probe
from ...method import Family, Method
from ...sample import Sample
from ...scene import Align
from ...tile import Tile, lowpass_reach
from .gains import GAIN_REACH, GainModel

_PRIOR_WEIGHT = 0.25  # A measured blur is partly PAN's own, so it is drawn towards the usual one.
# Once the MS is deblurred, all that is injected is finer than the detail that the gains were
# learned on, and the bands follow PAN less closely there.
_FINE_DISCOUNT = 0.11
_EDGE_CELLS = 2


class Sharpen(Method, SensorSettings):
    id = "sharpen"
    title = "Sharpen"
    family = Family.SHARPEN
    summary = (
        "The recommended method: it needs no settings, and keeps band values true.\n\n"
        "It aligns PAN with the MS, measures the blur between them, learns from the scene how "
        "much of PAN's detail belongs to each band and colour, and injects that. It restores the "
        "MS's own fine contrast only as far as the two images agree, so real imagery stays free "
        "of rings. The log shows what it found."
    )
    citation = "PanFuse's own method"
    tags = ("default", "automatic", "recommended", "best")
    align = Align.MOVE_PAN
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
        probe = Probe.of(sample)
        mtf = self._blur(probe.richest, sample)
        self._kernel = Mtf(mtf)
        self._gains = GainModel(probe, mtf)
        self._mismatch = Mismatch(probe.richest, mtf)
        strength = self._mismatch.trust + self.fidelity * (1 - self._mismatch.trust)
        self._blur_left, self._discount = 1 - strength, 1 - _FINE_DISCOUNT * strength
        self._deblur = deblur_taps(mtf, sample.scene.kernel, strength)
        cells = DEBLUR_REACH + max(GAIN_REACH, MISMATCH_REACH)
        self.reach = lowpass_reach(sample.scene, self._kernel, cells)
        self._reach_by_fill = lowpass_reach(sample.scene, self._kernel, cells + 2 * _EDGE_CELLS)
        sample.feedback.info(
            f"Mismatch between the images: {self._mismatch.share:.1%} of their finest detail; "
            f"{strength:.0%} of the MS's blur is undone."
        )
        self.findings.update(
            mtf=mtf, mismatch=round(self._mismatch.share, 4), deblurring=round(strength, 3)
        )

    def fuse(self, tile: Tile) -> Array:
        if tile.meets_ms_fill:
            tile = Tile(tile.scene, tile.core, self._reach_by_fill)
        coarse = np.concatenate([tile.reduce(tile.pan, self._kernel)[None], tile.coarse])
        if tile.coarse_ms_valid is not None:
            # Where the MS ends, reduced PAN must end the same way, or a fringe would follow it.
            infill(coarse, tile.coarse_ms_valid, _EDGE_CELLS)
        gains, drift = self._gains(coarse, tile.coarse_valid)
        coarse[1:] -= self._blur_left * drift  # Deblurring takes its own share of it away.
        coarse[1:] += gains * ((1 - self.fidelity) * self._mismatch(coarse, tile.coarse_valid))
        coarse = separable(coarse, self._deblur)

        gains *= self._discount
        pan_detail = tile.enlarge(coarse[0])
        np.subtract(tile.core_pan, pan_detail, out=pan_detail)
        fused = np.empty((len(gains), *tile.core.shape), np.float32)
        for bands in cached_groups(fused):
            injected, enlarged = tile.enlarge(np.stack([gains[bands], coarse[1:][bands]]))
            injected *= pan_detail
            np.add(enlarged, injected, out=fused[bands])
        return fused

    def _blur(self, probe: Probe, sample: Sample) -> float:
        scene = sample.scene
        if self.blur_is_stated:
            gain = float(np.mean(self.band_gains(scene.band_numbers, scene.ms_origin.name)))
            sample.feedback.info(f"MTF gain at Nyquist: {gain:.2f}, as stated.")
            return gain
        found = estimate(probe, scene.ratio)
        if not found.reliable:
            sample.feedback.warning(
                f"PAN and MS have little detail in common, so the MTF gain is taken to be "
                f"{USUAL_GAIN} and little may be sharpened. Check that they show the same scene."
            )
            return USUAL_GAIN
        gain = round(found.gain ** (1 - _PRIOR_WEIGHT) * USUAL_GAIN**_PRIOR_WEIGHT, 3)
        sample.feedback.info(f"MTF gain at Nyquist: {found.gain:.2f} found, {gain:.2f} used.")
        return gain
