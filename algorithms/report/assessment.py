"""Assessing a fused file, with the results in the log, a CSV table and an HTML report."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import ExitStack

from ..core.feedback import Feedback
from ..jobs.assess import assess_subject
from ..jobs.assess_inputs import AssessInput, AssessOptions, open_subject
from ..jobs.records import records_radar
from ..jobs.review import Review, illustrated
from ..quality.evaluate import Assessment
from ..quality.index import Index
from ..raster.read.inputs import Inputs
from ..raster.write.staging import refuse_repeats, staged, writing
from .assessment_page import assessment_page
from .index_table import log_lines, table_text
from .verdict import verdict


def assess_and_report(
    given: AssessInput,
    indexes: Sequence[Index],
    options: AssessOptions,
    feedback: Feedback,
    table: os.PathLike[str] | str | None = None,
    report: os.PathLike[str] | str | None = None,
) -> Assessment:
    """Those of `indexes` that the inputs allow. A report also scores cubic enlargement."""
    refuse_repeats([table, report])
    opening, share = feedback.part(0, 0), 0.45 if report else 1.0
    with Inputs(opening, options.nodata) as inputs, ExitStack() as stack:
        subject, fused = open_subject(inputs, given, indexes, options, every_input=bool(report))
        drafts = [
            (stack.enter_context(staged(path, inputs.files)), path, render)
            for path, render in ((table, table_text), (report, assessment_page))
            if path
        ]
        found = assess_subject(subject, fused, indexes, options, feedback.part(0, share))
        review = Review(subject, fused.bands, found, opening.messages, records_radar(fused.tags))
        if report:
            review = illustrated(review, indexes, options, feedback.part(share, 1))
        for draft, path, render in drafts:
            with writing(path):
                draft.write_bytes(render(review).encode("utf-8", "replace"))
    for line in (*log_lines(found), verdict(review).sentence):
        feedback.info(line)
    return found
