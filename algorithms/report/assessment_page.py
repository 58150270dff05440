"""An assessment as an HTML page."""

from __future__ import annotations

import math
from collections.abc import Iterable
from html import escape
from pathlib import PurePath

from ..jobs.review import Review
from ..quality.catalogue import index_named
from ..quality.subject import Input
from . import charts
from .charts import Series
from .index_table import skipped_lines
from .page import Picture, definitions, error_key, figures, page, swipe
from .pictures import Stretch, error_map, error_scale
from .verdict import verdict

_MAIN = ("ergas", "sam", "q2n", "drho", "hqnr", "rmse", "scc", "dlambda", "ds", "entropy")
_BY_BAND = ("rmse", "cc", "meanbias", "drho", "scc", "dlambda", "q", "ds", "entropy")
_MOST_MAIN, _MOST_CHARTS = 5, 6
_CHART_SIZE = (360, 230)
_FUSED, _CUBIC = "Fused image", "Cubic enlargement"
_CAPTIONS = {
    Input.MS: _CUBIC,
    Input.REFERENCE: "Reference",
    Input.PAN: "Sharp image",
    Input.FUSED: _FUSED,
}
_ERROR_NOTES = {
    Input.REFERENCE: "The colour shows how far the values differ from the reference, as a share of "
    "the band means.",
    Input.MS: "There is no truth at this resolution, so the added detail is removed again. The "
    "colour shows how far the image then differs from the MS, as a share of the band means.",
    None: "An error map needs a reference layer (REFERENCE) or the multispectral layer (MS).",
}


def assessment_page(review: Review) -> str:
    scores, judged = review.found.scores, verdict(review)
    shown = ", ".join(_band_names(review)[b] for b in dict.fromkeys(review.shown))
    drag = "Drag across the picture. " if len(review.crops) > 1 else ""
    texts = {
        "verdict": judged.sentence,
        "tone": judged.tone,
        "picture_note": f"{drag}You see {shown} at full resolution.",
        "table_note": "Cubic enlargement is the MS without any sharpening, and the better of the "
        "two values is marked. Indexes that use only the MS favour it by their nature."
        if review.cubic.scores
        else "To see each index beside that of cubic enlargement, which is no sharpening at all, "
        "give the multispectral layer (MS) too.",
        "errors_note": _ERROR_NOTES[review.truth],
    }
    markup = {
        "main_indexes": _table(review, [name for name in _MAIN if name in scores][:_MOST_MAIN]),
        "indexes": _table(review, scores),
        "skipped": "".join(f"<p>{escape(line)}</p>" for line in skipped_lines(review.found)),
        "charts": _charts(review),
        "facts": definitions(_facts(review)),
        **_crops(review),
        **_error_maps(review),
    }
    name = PurePath(review.subject.name(Input.FUSED)).name
    return page("assessment.html", f"How good is {name}?", texts, markup)


def _table(review: Review, names: Iterable[str]) -> str:
    results = [review.found, review.cubic] if review.cubic.scores else [review.found]
    labels = [*(_FUSED, _CUBIC)[: len(results)], "Ideal"]
    rows = []
    for index in map(index_named, names):
        values = [r.scores[index.id].value if index.id in r.scores else None for r in results]
        texts, known = [_number(value) for value in values], [v for v in values if v is not None]
        if index.ideal is not None and len(known) > 1 and len(set(texts)) > 1:
            best = values.index(min(known, key=index.loss))
            texts[best] = f'<strong class="best">{texts[best]}</strong>'
        about = " ".join([index.summary, *review.found.scores[index.id].notes])
        cells = "".join(f"<td>{text}</td>" for text in (*texts, _number(index.ideal, "g")))
        name = f"<b>{escape(index.label)}</b> <small>{escape(about)}</small>"
        rows.append(f'<tr><th scope="row">{name}</th>{cells}</tr>')
    headings = "".join(f'<th scope="col">{label}</th>' for label in labels)
    return (
        f'<thead><tr><th scope="col" class="name">Index</th>{headings}</tr></thead>'
        f"<tbody>{''.join(rows)}</tbody>"
    )


def _number(value: float | None, form: str = "#.4g") -> str:
    return "·" if value is None else "∞" if math.isinf(value) else f"{value:{form}}".rstrip(".")


def _band_names(review: Review) -> list[str]:
    return [band.name or f"Band {band.number}" for band in review.bands]


def _charts(review: Review) -> str:
    drawn = []
    for index in [index_named(n) for n in _BY_BAND if n in review.found.scores][:_MOST_CHARTS]:
        results = ((_FUSED, review.found, "trace1"), (_CUBIC, review.cubic, "trace0"))
        traces = [
            Series(label, result.scores[index.id].per_band, style)
            for label, result, style in results
            if index.id in result.scores
        ]
        title = index.label + ("" if index.ideal is None else f" (ideal {index.ideal:g})")
        drawn.append(charts.lines(title, traces, _band_names(review), "", _CHART_SIZE))
    return "".join(drawn) or "<p>None of these indexes has a value for each band.</p>"


def _crops(review: Review) -> dict[str, str]:
    crops = {role: review.crops[role] for role in _CAPTIONS if role in review.crops}
    colours = Stretch(next(crop for role, crop in crops.items() if role is not Input.PAN))
    pictures = [
        Picture((Stretch(crop) if role is Input.PAN else colours)(crop), _CAPTIONS[role])
        for role, crop in crops.items()
    ]
    return {"swipe": swipe(pictures[0], pictures[-1]), "crops": figures(pictures)}


def _error_maps(review: Review) -> dict[str, str]:
    both = ((_FUSED, review.errors), (_CUBIC, review.cubic_errors))
    maps = {name: errors for name, errors in both if errors}
    if not maps:
        return {"errors": "", "errors_key": ""}
    most = error_scale([errors.cells for errors in maps.values()])
    pictures = [
        Picture(error_map(errors.cells, most), f"{name}: {errors.overall:.1%} over the whole scene")
        for name, errors in maps.items()
    ]
    return {"errors": figures(pictures), "errors_key": error_key(most)}


def _facts(review: Review) -> list[tuple[str, str]]:
    subject, (rows, cols) = review.subject, review.subject.bounds.shape
    titles = {**_CAPTIONS, Input.MS: "Multispectral image"}
    facts = [(titles[role], subject.name(role)) for role in Input if subject.has(role)]
    facts.append(("Size", f"{subject.band_count} bands of {cols} x {rows} pixels"))
    return [*facts, *(("Note", remark) for remark in review.remarks)]
