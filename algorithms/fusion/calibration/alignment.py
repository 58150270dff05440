"""Measuring on a scene's sample how PAN lies against the MS, and how much of that to correct."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.arrays import Array, mix, total
from ...core.moments import least_squares, principal_axes
from ..sample import Sample
from ..scene import Align, AlignModel
from .band_shifts import band_evidence, band_offsets
from .field import ShiftField
from .matching import (
    SMOOTHED_PAN,
    Evidence,
    correlations,
    finer,
    mean_agreement,
    middle,
    peak_of,
    smoothed,
    solve,
    squares,
)
from .probe import Patch, Probe
from .registration import Registration
from .tracking import MOST_SHIFT, NODE, Tracked, track

_LEAST_SHIFT = 0.1  # PAN pixels
_LEAST_SPREAD, _HARMFUL_SPREAD = 0.05, 0.2  # Of the field, in MS pixels
_UNRELATED, _POOR, _GOOD = 0.45, 0.6, 0.85  # Agreements
_CLOSE = 0.02  # MS pixels: after a step this small, the next would be negligible.
_DOUBT = 5
_LEAST_CELLS = 100
_MOST_STEPS, _BAND_ROUNDS = 10, 3
_RIDGE = 0.001  # Keeps differences between shifted bands from standing in for a shift.
_LEAST_BANDS, _LEAST_BAND_STEP = 0.06, 0.04  # MS pixels: worth resampling; worth another round
_BAND_STEP = 1 / 64  # MS pixels. Bands whose shifts round alike are moved together.


def align(sample: Sample, mode: Align, model: AlignModel) -> tuple[Sample, Registration]:
    """Measure and log the misregistration. Returns the corrected sample, and what was corrected."""
    ratio, feedback = sample.scene.ratio, sample.feedback
    fit = _Fit(sample)
    if fit.probe.count >= _LEAST_CELLS:
        fit.find_shift()
        fit.find_field()
        if model is not AlignModel.SHIFT and fit.tracked_agreement > _UNRELATED:
            fit.find_band_shifts()
    follows = model is AlignModel.FIELD or (
        model is AlignModel.AUTOMATIC and fit.spread > _LEAST_SPREAD + fit.doubt / 2
    )
    agreement = fit.tracked_agreement if follows else fit.agreement
    if agreement < _UNRELATED:
        feedback.warning(
            "No shift applied: PAN and MS have too little detail in common to measure one."
            + (f" {_FOLLOW}" if fit.tracked_agreement > _POOR else "")
        )
        return sample, Registration()
    made = fit.registration(follows)
    feedback.info(_summary(fit.shift, made, mode))
    if not follows and fit.spread > _HARMFUL_SPREAD + fit.doubt / 2:
        feedback.warning(
            f"The shift varies by about {fit.spread * ratio:.1f} PAN pixels over the scene, which "
            f"one shift cannot correct. {_FOLLOW}"
        )
    elif agreement < _POOR:
        feedback.warning(
            "PAN and MS agree poorly, even after alignment. Unless they see very different light, "
            "much misregistration is left, or the ground has changed. Look for colour fringes."
        )
    if (strip := max(map(abs, made.shift))) > 2 * ratio:
        lost = "is not sharpened" if mode is Align.MOVE_PAN else "repeats the nearest colours"
        feedback.warning(
            f"The shift leaves a strip of {strip:.0f} pixels along the edge with only one of the "
            f"images. That strip {lost}."
        )
    return sample.on(made.applied(sample.scene, mode)), made


_FOLLOW = "Set Alignment model (ALIGN_MODEL) to 0 or 2 to follow a shift that varies."


def _summary(measured: Array, made: Registration, mode: Align) -> str:
    parts = [f"Shift of PAN against MS: x {measured[1]:+.2f}, y {measured[0]:+.2f} PAN pixels"]
    if made.field is not None:
        parts.append(f"it varies by {made.spread:.2f} over the scene")
    if made.bands is not None:
        parts.append(f"bands lie up to {np.hypot(*made.bands.T).max():.2f} from their mean")
    if any(made.shift) or made.field is not None:
        parts.append(f"{'PAN' if mode is Align.MOVE_PAN else 'the MS'} is moved to match")
    else:
        parts.append(
            "too small or uncertain to correct" if made.bands is None else "the bands are moved"
        )
    return "; ".join(parts) + "."


class _Fit:
    """The measurement so far. Each step refines it."""

    def __init__(self, sample: Sample) -> None:
        self.probe = Probe.of(sample).richest
        self._sample = replace(sample, patches=[patch.core for patch in self.probe.patches])
        cells = sample.scene.coarse_placement
        self._steps = np.array([cells.rows.step, cells.cols.step])
        self.shift = np.zeros(2)  # PAN pixels
        self._probed = np.zeros(2)  # The part of it with which the probe was read
        self._bands = np.zeros((sample.scene.band_count, 2))  # MS pixels
        self._weights = np.zeros(len(self.probe.components))
        self._tracked: list[Tracked] = []
        self.agreement = self.tracked_agreement = 0.0
        self.spread = 0.0  # MS pixels

    @property
    def doubt(self) -> float:
        """The shift, in MS pixels, that shadows and colour can mimic between images this unlike."""
        return _DOUBT * (1 - self.tracked_agreement) ** 2

    def find_shift(self) -> None:
        self._refine_shift()
        if self.agreement < _GOOD:
            # Steps find only a shift of about an MS pixel, so all whole ones are tried.
            near, agreement = self.shift, self.agreement
            far = self._whole_shift() * self._steps
            if np.abs((far - near) / self._steps).max() > 1:
                self._restart(far)
                if self.agreement < agreement:
                    self._restart(near)

    def find_field(self) -> None:
        self._tracked = self.probe.map(lambda patch: track(*self._planes(patch), patch.valid))
        self.tracked_agreement = mean_agreement([found.evidence for found in self._tracked])
        weights = [found.evidence.normal[0] + found.evidence.normal[2] for found in self._tracked]
        squared = sum((w * found.field**2).sum() for w, found in zip(weights, self._tracked))
        self.spread = math.sqrt(squared / (sum(w.sum() for w in weights) or 1))

    def find_band_shifts(self) -> None:
        for number in range(_BAND_ROUNDS):
            pairs = zip(self.probe.patches, self._tracked)
            evidence = [band_evidence(found.pan, patch.ms, patch.used) for patch, found in pairs]
            certain = band_offsets(evidence, self._bands)
            certain = np.round(certain / _BAND_STEP) * _BAND_STEP
            if np.hypot(*(certain - self._bands).T).max() < (
                _LEAST_BAND_STEP if number else _LEAST_BANDS + self.doubt / 2
            ):
                break
            self._bands = certain
            self._restart(self.shift)
            self.find_field()

    def registration(self, follows: bool) -> Registration:
        fixed, scene = self._fixed(), self._sample.scene
        if not follows:
            small = math.hypot(*fixed.shift) < max(_LEAST_SHIFT, self.doubt * scene.ratio)
            return replace(fixed, shift=(0.0, 0.0)) if small else fixed
        intensity = self._weights @ self.probe.components
        field = ShiftField(fixed.applied(scene, Align.MOVE_MS), self.probe.guides[0], intensity)
        return replace(fixed, field=field, spread=self.spread * scene.ratio)

    def _fixed(self) -> Registration:
        rows, cols = self.shift.round(3).tolist()
        return Registration((rows, cols), self._bands * self._steps if self._bands.any() else None)

    def _restart(self, shift: Array) -> None:
        """Read the probe again, with the bands moved and PAN under them."""
        self.shift = shift
        scene = self._fixed().applied(self._sample.scene, Align.MOVE_MS)
        self._probed = np.array(scene.ms_shift)
        self.probe = Probe.of(self._sample.on(scene))
        self._refine_shift()

    def _refine_shift(self) -> None:
        for number in range(_MOST_STEPS):
            if number % 2 == 0:
                self._fit_intensity()
            evidence = self.probe.map(self._evidence)
            self.agreement = mean_agreement(evidence)
            if self._step(evidence) < _CLOSE:
                break
        if self.agreement > _GOOD:
            self._step(self.probe.map(lambda patch: self._evidence(patch, finer)))

    def _step(self, evidence: list[Evidence]) -> float:
        """Move the shift as the evidence says. Returns how far, in MS pixels."""
        normal = total(part.normal.sum(axis=(1, 2)) for part in evidence)
        target = total(part.target.sum(axis=(1, 2)) for part in evidence)
        step = solve(normal, target, 0.01).clip(-0.7, 0.7)
        self.shift = self.shift + step * self._steps
        return float(np.abs(step).max())

    def _fit_intensity(self) -> None:
        """The mix of the bands that looks like PAN, and has its contrast."""
        covariance = self.probe.moments(self._middles).covariance
        weights = least_squares(covariance[1:, 1:], covariance[1:, 0], _RIDGE)
        variance = weights @ covariance[1:, 1:] @ weights
        self._weights = weights * math.sqrt(covariance[0, 0] / variance if variance > 0 else 0)

    def _whole_shift(self) -> Array:
        covariance = self.probe.moments(self._middles).covariance[1:, 1:]
        scale = 1 / np.sqrt(np.where(np.diag(covariance) > 0, np.diag(covariance), np.inf))
        leading = principal_axes(covariance * np.outer(scale, scale))[1][:3] * scale

        def surfaces(patch: Patch) -> Array:
            pan = patch.reduced(patch.pan, SMOOTHED_PAN.gain)
            ms = smoothed(mix(leading, patch.summary))
            return correlations(middle(pan), middle(ms), patch.valid, MOST_SHIFT + 1)

        return peak_of((total(self.probe.map(surfaces)) ** 2).sum(axis=0))

    def _pan(self, patch: Patch) -> Array:
        return patch.reduced(patch.pan, SMOOTHED_PAN.gain, (self.shift - self._probed).tolist())

    def _middles(self, patch: Patch) -> list[Array]:
        return [middle(np.concatenate([self._pan(patch)[None], smoothed(patch.summary)]))]

    def _planes(self, patch: Patch) -> tuple[Array, Array]:
        return self._pan(patch), smoothed(mix(self._weights, patch.summary))

    def _evidence(self, patch: Patch, band: Callable[[Array], Array] = np.asarray) -> Evidence:
        used = squares(patch.used.astype(np.float32), NODE)
        pan, ms = band(middle(np.stack(self._planes(patch))))
        return Evidence.of(pan, ms, used, NODE)
