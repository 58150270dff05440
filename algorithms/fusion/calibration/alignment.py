"""How PAN and MS differ in position and in sharpness, measured on their finest common detail.

The detail of reduced PAN is regressed on that of the bands, which gives the intensity that the MS
shows of it. That intensity is regressed in turn on reduced PAN and on its derivatives by shift and
by blur; the coefficients are a Gauss-Newton step. Regressing in this direction keeps noise in the
MS from passing for blur.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.moments import Moments, least_squares
from ..sample import Sample
from ..scene import Align
from .probe import Patch, Probe, detail, explained

USUAL_GAIN = 0.3
_GAINS = (0.08, 0.7)
_SEARCH_CELLS = 4
_LEAST_SHIFT = 0.1  # PAN pixels
_POOR_FIT, _GOOD_FIT = 0.2, 0.6
_CELLS_PER_UNKNOWN = 8
_MOST_STEPS = 8
_NUDGE = 0.05  # For derivatives: in MS pixels, and in the logarithm of the gain


@dataclass(frozen=True)
class Estimate:
    shift: tuple[float, float]  # PAN shows things so many of its rows and columns further on.
    gain: float  # The MTF gain at Nyquist that turns PAN into what the MS shows
    fit: float  # The share of reduced PAN's detail that the MS then explains

    @property
    def reliable(self) -> bool:
        return self.fit >= _POOR_FIT


def align(sample: Sample, mode: Align) -> tuple[Sample, tuple[float, float]]:
    """Measure the shift and log it. Returns the sample of the mended scene, and the shift made."""
    probe, ratio = Probe.of(sample).richest, sample.scene.ratio
    found = estimate(probe, ratio, start=_starting_shift(probe, sample))
    rows, cols = found.shift
    if not found.reliable:
        sample.feedback.warning(
            "No shift applied: PAN and MS have too little detail in common to measure one."
        )
        return sample, (0.0, 0.0)
    measured = f"Shift of PAN against MS: x {cols:+.2f}, y {rows:+.2f} PAN pixels"
    if math.hypot(rows, cols) < _LEAST_SHIFT:
        sample.feedback.info(f"{measured}; too small to mend.")
        return sample, (0.0, 0.0)
    sample.feedback.info(f"{measured}; {'PAN' if mode is Align.MOVE_PAN else 'the MS'} is moved.")
    return sample.on(sample.scene.aligned(found.shift, mode)), found.shift


def estimate(probe: Probe, ratio: float, start: tuple[float, float] | None = None) -> Estimate:
    """Find the blur and, given a shift to `start` from, the shift too."""
    unknowns = 1 if start is None else 3
    if probe.count < _CELLS_PER_UNKNOWN * (len(probe.patches[0].ms) + unknowns):
        return Estimate((0.0, 0.0), USUAL_GAIN, 0.0)
    shift, gain = np.array(start or (0.0, 0.0)), USUAL_GAIN
    for _ in range(_MOST_STEPS):
        step, fit = _step(_linearised(probe, gain, shift, ratio, unknowns), unknowns)
        before, gain = gain, float(np.clip(gain * math.exp(step[0]), *_GAINS))
        if start is not None:
            shift += step[1:] * ratio
            if np.abs(step[1:]).max() * ratio < _LEAST_SHIFT / 2:
                break
        elif abs(gain - before) < 0.01:
            break
    return Estimate((round(float(shift[0]), 3), round(float(shift[1]), 3)), round(gain, 3), fit)


def _linearised(probe: Probe, gain: float, shift: Array, ratio: float, unknowns: int) -> Moments:
    """The details of reduced PAN, of its derivatives (by blur, rows, columns), and of the MS."""
    nudged = [
        (gain * math.exp(_NUDGE), shift),
        (gain, shift + np.array([_NUDGE * ratio, 0])),
        (gain, shift + np.array([0, _NUDGE * ratio])),
    ]

    def planes(patch: Patch) -> list[Array]:
        trials = [(gain, shift), *nudged[:unknowns]]
        reduced = np.stack([patch.reduced_pan(trial, moved.tolist()) for trial, moved in trials])
        reduced[1:] = (reduced[1:] - reduced[0]) / _NUDGE
        return [detail(reduced), patch.ms_detail]

    return probe.moments(planes)


def _step(moments: Moments, unknowns: int) -> tuple[Array, float]:
    pan = slice(0, unknowns + 1)
    covariance, bands = moments.covariance, list(range(unknowns + 1, len(moments.mean)))
    weights = moments.regress()[0][unknowns:]
    terms = least_squares(covariance[pan, pan], covariance[pan, bands] @ weights)
    step = np.clip(terms[1:] / terms[0], -0.5, 0.5) if terms[0] > 1e-3 else np.zeros(unknowns)
    return step, explained(moments[[0, *bands]])


def _starting_shift(probe: Probe, sample: Sample) -> tuple[float, float]:
    """Steps only find a shift below an MS pixel. If the fit is poor, try whole MS pixels first."""
    moments = probe.moments(lambda patch: [detail(patch.reduced_pan(USUAL_GAIN)), patch.ms_detail])
    if explained(moments) >= _GOOD_FIT or not moments.count:
        return 0.0, 0.0
    offsets = range(-_SEARCH_CELLS, _SEARCH_CELLS + 1)
    products = np.zeros((len(moments.mean) - 1, len(offsets) ** 2))
    for patch in probe.patches:
        sample.feedback.check()
        rows, cols = (index[::3] for index in np.nonzero(patch.used))
        pan = detail(patch.reduced_pan(USUAL_GAIN))
        moved = np.array(
            [pan[rows + down, cols + across] for down in offsets for across in offsets]
        )
        products += patch.ms_detail[:, rows, cols] @ moved.T
    scores = (products * least_squares(moments.covariance[1:, 1:], products)).sum(axis=0)
    down, across = divmod(int(scores.argmax()), len(offsets))
    placement = sample.scene.coarse_placement
    return offsets[down] * placement.rows.step, offsets[across] * placement.cols.step
