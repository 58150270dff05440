"""Measuring on a scene's sample how PAN lies against the MS: as a whole, by band and by place."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.arrays import Array, divide, mix, total
from ...core.moments import least_squares, scaled_axes, unit_scales
from ...filters.smooth import gaussian
from ..sample import Sample
from ..scene import Align
from .band_shifts import band_evidence, band_offsets, far_offsets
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
    solid_share,
    solve,
    squares,
)
from .probe import Patch, Probe
from .registration import Registration
from .tracking import MOST_SHIFT, NODE, Tracked, track

_LEAST_SHIFT = 0.1  # PAN pixels
_TOGETHER, _GOOD = 0.75, 0.85  # Agreements
_SOLID = 0.01  # Of the sample: so much ground in register settles the scene's shift.
_ALIKE = 0.8  # A band that correlates with PAN like this is less than a pixel off.
_CLOSE = 0.02  # MS pixels: after a step this small, the next would be negligible.
_LOCAL = 3.0  # A sigma, in MS pixels
_DOUBT, _SOME_DOUBT, _MUCH_SOLID = 6, 0.25, 0.25
_MOST_STEPS, _BAND_ROUNDS = 10, 3
_RIDGE = 0.001  # Keeps differences between shifted bands from standing in for a shift.
_LEAST_BANDS, _LEAST_BAND_STEP = 0.06, 0.04  # MS pixels: worth resampling; worth another round
_BAND_STEP = 1 / 64  # MS pixels. Bands whose shifts round alike are moved together.


class Measurement:
    """What is known so far. Each `find_` step refines it."""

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
        self._least_likeness = 1.0  # Of any band to PAN
        self.agreement = self.tracked_agreement = self._tracked_solid = 0.0
        self.solid = False  # Whether some ground agrees closely, whatever the rest does
        self.spread = 0.0  # MS pixels

    @property
    def doubt(self) -> float:
        """The shift, in MS pixels, that shadows and colour can mimic between images this unlike."""
        doubt = _DOUBT * (1 - self.tracked_agreement) ** 2
        # Where much ground agrees closely, the rest is cloud or change, not another kind of light.
        return min(doubt, _SOME_DOUBT) if self._tracked_solid > _MUCH_SOLID else doubt

    def find_shift(self) -> None:
        """Steps find only a shift of about an MS pixel. If they fail, all whole ones are tried."""
        self._refine_shift()
        if self.agreement >= _GOOD:
            return
        near, agreement, evidence = self.shift, self.agreement, self.probe.map(self._evidence)
        far = self._whole_shift() * self._steps
        if np.abs((far - near) / self._steps).max() <= 1:
            return
        # Clouds and waves can fill most of a scene, and move as one. Ground that agrees with the
        # georeferencing, and not with them, is believed first.
        self.shift = far
        rival, self.shift = self.probe.map(self._evidence), near
        if solid_share(evidence, rival) < _SOLID:
            self._restart(far)
            if self.agreement < agreement:
                self._restart(near)

    def find_far_bands(self) -> None:
        """The same for bands that lie a pixel or more apart. Those of a cube share their optics."""
        if len(self._weights) < len(self._bands) or self._least_likeness > _ALIKE:
            return
        planes = self.probe.map(lambda patch: (self._middles(patch)[0], patch.valid))
        offsets = far_offsets(planes)
        if not offsets.any():
            return
        shift, agreement = self.shift, self.agreement
        self._bands = offsets - offsets.mean(axis=0)
        self._restart(shift + offsets.mean(axis=0) * self._steps)
        if self.agreement < max(agreement, _TOGETHER):  # Some bands had followed a cloud.
            self._bands = np.zeros_like(self._bands)
            self._restart(shift)

    def find_field(self) -> None:
        self._tracked = self.probe.map(lambda patch: track(*self._planes(patch), patch.valid))
        evidence = [found.evidence for found in self._tracked]
        self.tracked_agreement, self._tracked_solid = (
            mean_agreement(evidence),
            solid_share(evidence),
        )
        weights = [part.normal[0] + part.normal[2] for part in evidence]
        squared = sum((w * found.field**2).sum() for w, found in zip(weights, self._tracked))
        self.spread = math.sqrt(squared / (sum(w.sum() for w in weights) or 1))

    def find_band_shifts(self) -> None:
        for number in range(_BAND_ROUNDS):
            pairs = zip(self.probe.patches, self._tracked)
            evidence = [band_evidence(found.pan, patch.ms, patch.used) for patch, found in pairs]
            certain = band_offsets(evidence, self._bands)
            certain = np.round(certain / _BAND_STEP) * _BAND_STEP
            least = _LEAST_BAND_STEP if number else _LEAST_BANDS + self.doubt / 2
            if np.hypot(*(certain - self._bands).T).max() < least:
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
        sample = self._sample.on(fixed.applied(scene, Align.MOVE_MS))
        # The field reads beyond the sample. A hot pixel of PAN fades when PAN is reduced.
        moved = sample.without_hot_pixels(anywhere_in_ms=True)
        field = ShiftField(moved, self.probe.guides[0], intensity)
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
        self.solid = solid_share(evidence) >= _SOLID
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
        covariance = self.probe.moments(self._evened).covariance
        weights = least_squares(covariance[1:, 1:], covariance[1:, 0], _RIDGE)
        spreads = np.sqrt(np.diag(covariance))
        self._least_likeness = np.abs(divide(covariance[0], spreads[0] * spreads, 1.0)).min()
        variance = weights @ covariance[1:, 1:] @ weights
        self._weights = weights * math.sqrt(covariance[0, 0] / variance if variance > 0 else 0)

    def _whole_shift(self) -> Array:
        covariance = self.probe.moments(self._middles).covariance[1:, 1:]
        leading = scaled_axes(covariance, unit_scales(covariance))[1][:3]

        def surfaces(patch: Patch) -> Array:
            pan = patch.reduced(patch.pan, SMOOTHED_PAN.gain)
            ms = smoothed(mix(leading, patch.summary))
            return correlations(middle(pan), middle(ms), patch.valid, MOST_SHIFT + 1)

        return peak_of((total(self.probe.map(surfaces)) ** 2).sum(axis=0))

    def _pan(self, patch: Patch) -> Array:
        return patch.reduced(patch.pan, SMOOTHED_PAN.gain, (self.shift - self._probed).tolist())

    def _middles(self, patch: Patch) -> list[Array]:
        return [middle(np.concatenate([self._pan(patch)[None], smoothed(patch.summary)]))]

    def _evened(self, patch: Patch) -> list[Array]:
        """Without their contrast, and faint where PAN matches no band: clouds must not lead."""
        (planes,) = self._middles(patch)
        energies, shared = gaussian(np.stack([planes * planes, planes * planes[0]]), _LOCAL)
        likeness = divide(shared[1:] ** 2, energies[1:] * energies[0]).max(axis=0).clip(0, 1)
        typical = energies.mean(axis=(1, 2), keepdims=True)
        return [planes * divide(likeness, np.sqrt(divide(energies, typical).mean(axis=0) + 0.1))]

    def _planes(self, patch: Patch) -> tuple[Array, Array]:
        return self._pan(patch), smoothed(mix(self._weights, patch.summary))

    def _evidence(self, patch: Patch, band: Callable[[Array], Array] = np.asarray) -> Evidence:
        used = squares(patch.used.astype(np.float32), NODE)
        pan, ms = band(middle(np.stack(self._planes(patch))))
        return Evidence.of(pan, ms, used, NODE)
