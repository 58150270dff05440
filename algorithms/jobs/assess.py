"""Putting numbers on a fused file."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from statistics import mode

import numpy as np

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..quality.evaluate import Assessment, evaluate, tile_side
from ..quality.index import Index, Score
from ..quality.patch import Patch
from ..quality.subject import Subject
from ..raster.image import Band, Image
from ..raster.read.inputs import Inputs
from ..raster.write.encoding import Encoding
from ..raster.write.writer import Layout
from . import provenance
from .assess_inputs import AssessInput, AssessOptions, open_subject
from .output import open_output


def assess_subject(
    subject: Subject,
    fused: Image,
    indexes: Sequence[Index],
    options: AssessOptions,
    feedback: Feedback,
) -> Assessment:
    """Raises `PanFuseError` if the inputs were of use to none of the indexes that take them."""
    found = evaluate(subject, indexes, feedback, options.threads, options.tile_size)
    comparing = [index for index in indexes if index.needs and all(map(subject.has, index.needs))]
    expected = comparing or indexes
    if expected and not any(index.id in found.scores for index in expected):
        failed = [index for index in expected if all(map(subject.has, index.needs))] or expected
        reason = mode(found.skipped[index.id] for index in failed)
        first = next(index for index in failed if found.skipped[index.id] == reason)
        raise PanFuseError(f"{first.label} cannot be computed. {reason}")
    for index in indexes:
        for note in found.scores[index.id].notes if index.id in found.scores else ():
            feedback.info(f"{index.label}: {note}")
    return for_all_bands(found, subject, fused.bands)


def for_all_bands(found: Assessment, subject: Subject, bands: Sequence[Band]) -> Assessment:
    """The assessment with None for each band of the file that the subject left out."""

    def widened(score: Score) -> Score:
        known = dict(zip(subject.places, score.per_band))
        return replace(score, per_band=tuple(map(known.get, range(len(bands))))) if known else score

    return replace(found, scores={name: widened(score) for name, score in found.scores.items()})


def measure_files(
    given: AssessInput,
    index: Index,
    options: AssessOptions,
    feedback: Feedback,
    map_output: os.PathLike[str] | str | None = None,
) -> Score:
    """One index, or `PanFuseError` if it does not apply. `map_output` gets its map."""
    if map_output and not index.map_shows:
        raise PanFuseError(f"{index.label} has no map. Leave the map (MAP) empty.")
    with Inputs(feedback.part(0, 0), options.nodata) as inputs:
        subject, fused = open_subject(inputs, given, [index], options)
        if not map_output:
            return assess_subject(subject, fused, [index], options, feedback).scores[index.id]
        encoding = Encoding.with_fill(np.dtype(np.float32), None, always_tagged=True)
        side = tile_side(subject, options.tile_size)
        layout = Layout(fused.grid, [Band(index.label)], encoding, side)
        with open_output(map_output, layout, inputs.files, feedback) as out:
            found = assess_subject(subject, fused, [index], options, out.feedback.part(0, 0.5))
            score = found.scores[index.id]
            out.writer.tags = provenance.tags(index.id, index.plain(), {"value": score.value})
            out.fill(
                lambda tile: index.draw(Patch(tile, subject.bounds)),
                subject.bounds,
                out.feedback.part(0.5, 1),
                options.threads,
            )
        return score
