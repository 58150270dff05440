"""What the HTML reports share. A page is one file that works offline, and without scripts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path
from string import Template
from typing import NamedTuple

from ..jobs.provenance import version
from .pictures import ERROR_COLOURS

_FOLDER = Path(__file__).parents[2] / "resources" / "report"


class Picture(NamedTuple):
    address: str
    caption: str
    style: str = ""


def page(template: str, title: str, texts: Mapping[str, str], markup: Mapping[str, str]) -> str:
    """Fill in a template. `title` and `texts` are escaped here; `markup` is HTML already."""
    escaped = {name: escape(text) for name, text in texts.items()}
    return Template(_read("page.html")).substitute(
        title=escape(title),
        body=Template(_read(template)).substitute(escaped, **markup),
        style=_read("style.css"),
        script=_read("script.js"),
        version=escape(version()),
    )


def figures(pictures: Iterable[Picture]) -> str:
    return "".join(
        f'<figure class="{style}"><img src="{address}" alt="{escape(caption)}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
        for address, caption, style in pictures
    )


def swipe(left: Picture, right: Picture) -> str:
    """The page's script offers all figures within the class `crops` for either side."""
    return (
        f'<div id="swipe"><img id="before" src="{left.address}" alt="Left picture">'
        f'<img id="after" src="{right.address}" alt="Right picture">'
        '<input id="split" type="range" min="0" max="100" value="50" aria-label="Swipe" hidden>'
        f'</div><div id="sides"><span id="before-name">{escape(left.caption)}</span>'
        f'<span id="after-name">{escape(right.caption)}</span></div>'
    )


def definitions(terms: Iterable[tuple[str, str]]) -> str:
    return "".join(f"<dt>{escape(term)}</dt><dd>{escape(text)}</dd>" for term, text in terms)


def error_key(most: float) -> str:
    colours = ", ".join(f"rgb{colour}" for colour in ERROR_COLOURS)
    ramp = f'<span class="ramp" style="background: linear-gradient(to right, {colours})"></span>'
    return f"<p>0 {ramp} {most:.1%} or more</p>"


def _read(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")
