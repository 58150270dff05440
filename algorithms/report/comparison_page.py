"""The comparison as an HTML page: the verdict and the best methods first, the rest folded."""

from __future__ import annotations

from html import escape
from pathlib import PurePath

from ..jobs.compare import Comparison
from ..jobs.ranking import MEASURES, Entry, contenders
from . import charts
from .charts import Series
from .command import winner_command
from .comparison_table import measured, remark
from .page import Picture, definitions, error_key, figures, page, swipe
from .pictures import Stretch, error_map, error_scale

_LEADERS = 5
_CLOSE = 1.03  # Scores within this factor are a tie, as far as a few windows can tell.


def comparison_page(comparison: Comparison) -> str:
    protocol, winner = comparison.protocol, comparison.winner
    texts = {
        "verdict": _verdict(comparison),
        "tone": "bad" if winner.is_baseline else "good",
        "shown": ", ".join(comparison.band_names[band] for band in dict.fromkeys(comparison.shown)),
        "rule": protocol.rule,
        "algorithm": winner.method.title,
        "command": winner_command(comparison),
        "errors_title": "Where each method " + ("errs" if protocol.has_truth else "changes the MS"),
        "errors_against": "the truth in the accuracy test" if protocol.has_truth else "the MS",
    }
    markup = {
        "leaders": _leaders_table(comparison),
        "tests": definitions((half.title, half.about) for half in protocol.halves),
        "table": _full_table(comparison),
        "legend": definitions((_heading(i), MEASURES[i].summary) for i in measured(comparison)),
        "bars": _bar_charts(comparison),
        "plots": _plots(comparison),
        "facts": definitions(comparison.facts.items()),
        **_crops(comparison),
        **_error_maps(comparison),
    }
    scene = PurePath(comparison.facts["Multispectral image"]).name
    return page("comparison.html", f"Which method suits {scene}?", texts, markup)


def _verdict(comparison: Comparison) -> str:
    running = contenders(comparison.entries, comparison.protocol)
    winner = running[0]
    if winner.is_baseline:
        return "Do not sharpen this scene with these methods: none beats plain cubic enlargement."
    verdict = f"Use {winner.title} [panfuse:{winner.method.id}]. It ranks first of {len(running)}"
    own, plain = winner.value("ergas"), comparison.baseline.value("ergas")
    if comparison.protocol.has_truth and own and plain:
        side = "less" if own <= plain else "more"
        verdict += f", with {abs(1 - own / plain):.0%} {side} error (ERGAS) than no sharpening"
    if len(running) > 1 and (running[1].score or 0) <= _CLOSE * (winner.score or 0):
        verdict += f". {running[1].title} is nearly as good, so let the pictures decide"
    return f"{verdict}."


def _leaders(comparison: Comparison) -> list[Entry]:
    """The best few and the baseline, in rank order."""
    scored = _scored(comparison)
    last = [entry for entry in scored if not entry.is_baseline][:_LEADERS]
    return [entry for entry in scored if entry.is_baseline or any(entry is e for e in last)]


def _scored(comparison: Comparison) -> list[Entry]:
    return [entry for entry in comparison.entries if entry.scores]


def _style(entry: Entry) -> str:
    return "winner" if entry.rank == 1 else "baseline" if entry.is_baseline else "other"


def _leaders_table(comparison: Comparison) -> str:
    halves = comparison.protocol.halves
    rows = [
        _row(entry, [_cell(entry.errors_by_test.get(half), ".2f") for half in halves])
        for entry in _leaders(comparison)
    ]
    headings = _headings([half.title for half in halves])
    return f"<thead><tr>{headings}</tr></thead><tbody>{''.join(rows)}</tbody>"


def _full_table(comparison: Comparison) -> str:
    indexes, protocol = measured(comparison), comparison.protocol
    running = contenders(comparison.entries, protocol)
    best = {index: min(entry.loss(index) for entry in running) for index in indexes}
    parts = [(half.title, half.indexes) for half in protocol.halves]
    groups = "".join(
        f'<th colspan="{span}">{escape(title)}</th>'
        for title, members in (*parts, ("Not part of the score", protocol.unranked))
        if (span := len(set(members) & set(indexes)))
    )
    rows = []
    for entry in comparison.entries:
        marked = {i for i in indexes if entry.rank is not None and entry.loss(i) == best[i]}
        cells = [_cell(entry.value(i), ".3f", entry.loss(i), i in marked) for i in indexes]
        note = f'<td class="note">{escape(remark(entry, comparison))}</td>'
        rows.append(_row(entry, [*cells, note]))
    headings = _headings([_heading(index) for index in indexes])
    return (
        f'<thead><tr class="groups"><td colspan="3"></td>{groups}<td></td></tr>'
        f'<tr id="headings">{headings}<th class="note">Note</th></tr></thead>'
        f"<tbody>{''.join(rows)}</tbody>"
    )


def _headings(labels: list[str]) -> str:
    rest = "".join(f'<th scope="col">{escape(label)}</th>' for label in ("Score", *labels))
    return f'<th scope="col">Rank</th><th scope="col" class="name">Method</th>{rest}'


def _row(entry: Entry, cells: list[str]) -> str:
    name = f'<th scope="row">{escape(entry.title)} <code>{entry.method.id}</code></th>'
    first = _cell(entry.rank, "d") + name + _cell(entry.score, ".2f")
    return f'<tr class="{_style(entry)}">{first}{"".join(cells)}</tr>'


def _cell(value: float | None, form: str, key: float | None = None, best: bool = False) -> str:
    if value is None:
        return '<td data-key="">·</td>'
    text = f'<strong class="best">{value:{form}}</strong>' if best else f"{value:{form}}"
    return f'<td data-key="{value if key is None else key}">{text}</td>'


def _heading(index: str) -> str:
    return f"{MEASURES[index].label} {'↑' if MEASURES[index].ideal else '↓'}"


def _short_name(entry: Entry) -> str:
    return entry.title.split(" by ")[-1] if "METHOD" in entry.settings else entry.method.id


def _bar_charts(comparison: Comparison) -> str:
    return "".join(
        charts.bars(
            f"{MEASURES[index].label}: {'higher' if MEASURES[index].ideal else 'lower'} is better",
            [Series(_short_name(e), [e.value(index)], _style(e)) for e in _scored(comparison)],
        )
        for index in measured(comparison)
    )


def _plots(comparison: Comparison) -> str:
    halves = comparison.protocol.halves
    points = [
        Series(e.title, [e.errors_by_test.get(half) for half in halves], _style(e), str(e.rank))
        for e in contenders(comparison.entries, comparison.protocol)
    ]
    leaders = sorted(_leaders(comparison), key=lambda entry: not entry.is_baseline)
    traces = [
        Series(_short_name(entry), entry.scores["ergas"].per_band, f"trace{place}")
        for place, entry in enumerate(leaders)
        if "ergas" in entry.scores
    ]
    return charts.scatter(
        "Each method's rank, placed by its two errors. Lower left is best.",
        points,
        *(half.title for half in halves),
    ) + charts.lines("Each band, for the best methods", traces, comparison.band_names, "ERGAS ↓")


def _picture(entry: Entry, address: str) -> Picture:
    caption = f"{entry.rank}. {entry.title}" if entry.rank else entry.title
    return Picture(address, caption, _style(entry))


def _crops(comparison: Comparison) -> dict[str, str]:
    crops = [(entry, entry.crop) for entry in comparison.entries if entry.crop is not None]
    stretch = Stretch(next(crop for entry, crop in crops if entry.is_baseline))
    pictures = [(entry, _picture(entry, stretch(crop))) for entry, crop in crops]
    plain = next(picture for entry, picture in pictures if entry.is_baseline)
    best = next((picture for entry, picture in pictures if not entry.is_baseline), plain)
    leaders = _leaders(comparison)
    leading = [picture for entry, picture in pictures if any(entry is e for e in leaders)]
    sharp = Picture(Stretch(comparison.pan_crop)(comparison.pan_crop), "The sharp image")
    return {
        "swipe": swipe(plain, best),
        "leading_crops": figures(leading),
        "other_crops": figures([*(p for _, p in pictures if p not in leading), sharp]),
    }


def _error_maps(comparison: Comparison) -> dict[str, str]:
    maps = [(entry, entry.errors) for entry in comparison.entries if entry.errors is not None]
    most, truth = error_scale([errors for _, errors in maps]), comparison.truth_crop
    pictures = [Picture(Stretch(truth)(truth), "The MS at this place")]
    pictures += [_picture(entry, error_map(errors, most)) for entry, errors in maps]
    return {"errors": figures(pictures), "errors_key": error_key(most)}
