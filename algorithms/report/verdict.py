"""An assessment in one sentence."""

from __future__ import annotations

from typing import NamedTuple

from ..jobs.review import Review
from ..quality.catalogue import index_named
from ..quality.subject import Input

_SAME = 0.03  # Errors that differ by a smaller share are called equal.
_MOST_DETAIL, _SOME_DETAIL = 0.5, 0.15  # The share of cubic enlargement's D_rho that is gone
_KEPT_ERROR, _KEPT_FACTOR = 0.03, 1.5  # The MS is kept within this, or this times cubic's error.


class Verdict(NamedTuple):
    sentence: str
    tone: str = ""  # "good", "bad", or neither


def verdict(review: Review) -> Verdict:
    if review.with_radar:
        return Verdict(
            "The image was fused with radar, which changes its values on purpose, so judge it by "
            "the picture or with panfuse:compare rather than by these indexes."
        )
    if review.truth is Input.REFERENCE and not review.subject.reference_was_enlarged:
        found = _against_reference(review)
    else:
        found = _without_reference(review)
    if found:
        return found
    if values := _values(review, "ergas", "sam", "rmse", "drho", "hqnr", "dlambda"):
        return Verdict(f"The fused image has {values}.")
    return Verdict("To judge the fused image, give a reference, or the PAN and the MS as well.")


def _against_reference(review: Review) -> Verdict | None:
    index = next((name for name in ("ergas", "rmse") if name in review.cubic.scores), None)
    if index is None or not review.cubic.scores[index].value:
        return None
    gain = 1 - review.found.scores[index].value / review.cubic.scores[index].value
    figures = f"({_beside_cubic(review, index)})"
    if abs(gain) < _SAME:
        return Verdict(
            f"The fused image is no closer to the reference than cubic enlargement {figures}.",
            "bad",
        )
    quality, side, tone = ("better", "less", "good") if gain > 0 else ("worse", "more", "bad")
    return Verdict(
        f"The fused image is {quality} than cubic enlargement: it has {abs(gain):.0%} {side} error "
        f"against the reference {figures}.",
        tone,
    )


def _without_reference(review: Review) -> Verdict | None:
    clauses, good = [], []
    if "drho" in review.cubic.scores and review.cubic.scores["drho"].value:
        taken = 1 - review.found.scores["drho"].value / review.cubic.scores["drho"].value
        amount = "most" if taken >= _MOST_DETAIL else "part" if taken >= _SOME_DETAIL else "little"
        clauses.append(
            f"has {amount} of the sharp image's detail ({_beside_cubic(review, 'drho')})"
        )
        good.append(taken >= _SOME_DETAIL)
    if review.errors and review.cubic_errors:
        error = review.errors.overall
        good.append(error <= max(_KEPT_ERROR, _KEPT_FACTOR * review.cubic_errors.overall))
        clauses.append(
            f"{'keeps' if good[-1] else 'changes'} the values of the MS (it differs from them by "
            f"{error:.1%} once the added detail is removed)"
        )
    if not clauses:
        return None
    joined = (", and " if len(set(good)) == 1 else ", but ").join(clauses)
    return Verdict(f"The fused image {joined}.", "good" if all(good) else "bad")


def _beside_cubic(review: Review, index: str) -> str:
    own, plain = (result.scores[index].value for result in (review.found, review.cubic))
    return f"{index_named(index).label} {own:.3g}, where cubic enlargement has {plain:.3g}"


def _values(review: Review, *wanted: str) -> str:
    """The first two of these indexes that have a value."""
    scores = review.found.scores
    known = [index_named(name) for name in wanted if name in scores][:2]
    return " and ".join(
        f"{index.label} {scores[index.id].value:.3g} (ideal {index.ideal:g})" for index in known
    )
