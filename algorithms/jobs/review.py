"""An assessment with what a reader needs to judge it: cubic enlargement's values, and pictures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..core.arrays import Array
from ..core.feedback import Feedback
from ..core.placement import SAME_SIZE
from ..quality.evaluate import Assessment, evaluate
from ..quality.index import Index
from ..quality.subject import Input, Subject
from ..quality.views import MaskedSource
from ..raster.colours import bands_to_show
from ..raster.image import Band
from .assess import for_all_bands
from .assess_inputs import AssessOptions
from .assess_pictures import ErrorMap, error_map, fitting_gain, telling_window
from .crops import with_nan


@dataclass(frozen=True)
class Review:
    subject: Subject
    bands: Sequence[Band]
    found: Assessment
    remarks: Sequence[str]  # On how the images were read
    with_radar: bool = False  # Whether the fused image records that
    cubic: Assessment = field(default_factory=Assessment)  # Empty without an MS
    crops: Mapping[Input, Array] = field(default_factory=dict)  # Of the bands on show
    errors: ErrorMap | None = None
    cubic_errors: ErrorMap | None = None

    @property
    def shown(self) -> list[int]:
        """The places of the bands in the pictures."""
        places = self.subject.places
        return [places[at] for at in bands_to_show([self.bands[place] for place in places])]

    @property
    def truth(self) -> Input | None:
        """What errors are measured against."""
        if self.subject.has(Input.REFERENCE) and not self.subject.reference_was_enlarged:
            return Input.REFERENCE
        return next(filter(self.subject.has, (Input.MS, Input.REFERENCE)), None)


def illustrated(
    review: Review, indexes: Sequence[Index], options: AssessOptions, feedback: Feedback
) -> Review:
    subject, threads, truth = review.subject, options.threads, review.truth
    window = telling_window(subject, feedback.part(0, 0), threads)
    crops = {role: with_nan(subject[role].read(window)) for role in Input if subject.has(role)}
    shown = [subject.places.index(place) for place in review.shown]
    crops = {role: crop[:1] if role is Input.PAN else crop[shown] for role, crop in crops.items()}
    review = replace(review, crops=crops)
    if truth is None:
        return review
    # Of an MS that comes on the fused grid, it is unknown how each band was blurred and sampled.
    on_own_grid = subject.placement is not None and subject.placement.ratio > SAME_SIZE
    gain = fitting_gain(subject, window) if truth is Input.MS and on_own_grid else None

    def errors(judged: Subject, part: Feedback) -> ErrorMap | None:
        if truth is Input.MS and gain is None:
            return error_map(judged.broad(Input.FUSED), judged.broad(truth), part, threads)
        image = judged.fused if gain is None else judged.low_fused(gain)
        return error_map(image, judged[truth], part, threads)

    review = replace(review, errors=errors(subject, feedback.part(0, 0.1)))
    if not subject.has(Input.MS):
        return review
    plain = replace(subject, fused=MaskedSource(subject[Input.MS], subject.fused))
    scored = [index for index in indexes if index.id in review.found.scores]
    cubic = evaluate(plain, scored, feedback.part(0.1, 0.9), threads, options.tile_size)
    return replace(
        review,
        cubic=for_all_bands(cubic, subject, review.bands),
        cubic_errors=errors(plain, feedback.part(0.9, 1)),
    )
