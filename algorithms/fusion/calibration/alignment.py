"""Deciding how much of the measured misregistration to correct, and telling the user."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ..sample import Sample
from ..scene import Align, AlignModel
from .measurement import Measurement
from .registration import Registration

_LEAST_SPREAD, _HARMFUL_SPREAD = 0.05, 0.2  # Of the field, in MS pixels
_UNRELATED, _POOR = 0.5, 0.6  # Agreements
_LEAST_CELLS = 100
_FOLLOW = "Set Alignment model (ALIGN_MODEL) to 2 to follow a shift that varies."


def align(sample: Sample, mode: Align, model: AlignModel) -> tuple[Sample, Registration]:
    """Measure and log the misregistration. Returns the corrected sample, and what was corrected."""
    ratio, feedback = sample.scene.ratio, sample.feedback
    fit = Measurement(sample)
    if fit.probe.count >= _LEAST_CELLS:
        fit.find_shift()
        if model is not AlignModel.SHIFT:
            fit.find_far_bands()
        fit.find_field()
        if model is not AlignModel.SHIFT and fit.tracked_agreement > _UNRELATED:
            fit.find_band_shifts()
    follows = model is AlignModel.FIELD or (
        model is AlignModel.AUTOMATIC and fit.spread > _LEAST_SPREAD + fit.doubt / 2
    )
    agreement = fit.tracked_agreement if follows else fit.agreement
    if agreement < _UNRELATED and not fit.solid:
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
