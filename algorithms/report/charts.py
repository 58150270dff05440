"""Small SVG charts. Their colours and fonts come from the page's style sheet."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from statistics import median

_ROW = 17
_WIDTH, _HEIGHT = 520, 360
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 20, 14, 46
_NAME_LENGTH, _LETTER_WIDTH = 11, 6


@dataclass(frozen=True)
class Series:
    """`values` are a bar's length, a point's two coordinates, or a line's heights."""

    label: str
    values: Sequence[float | None]
    style: str = ""
    mark: str = ""


def bars(title: str, series: Sequence[Series]) -> str:
    """A bar far longer than the rest is cut short, so that the others stay readable."""
    known = [(item, item.values[0]) for item in series]
    lengths = [abs(value) for _, value in known if value is not None] or [0.0]
    most = min(max(lengths), 3 * median(lengths)) or 1.0
    parts = []
    for row, (item, value) in enumerate(known):
        y = row * _ROW
        parts.append(_text(96, y + 12, item.label, "end"))
        if value is not None:
            width = 170 * min(max(value, 0) / most, 1)
            parts.append(
                f'<rect class="{item.style}" x="102" y="{y + 2}" width="{width:.1f}" height="12"/>'
            )
            parts.append(_text(106 + width, y + 12, "… " * (value > most) + f"{value:#.3g}"))
    return _svg(title, 330, len(series) * _ROW + 2, parts)


def scatter(title: str, series: Sequence[Series], x_label: str, y_label: str) -> str:
    points = [
        (item, x, y) for item in series for x, y in [item.values] if x is not None and y is not None
    ]
    xs = _Scale((x for _, x, _ in points), _LEFT + 12, _WIDTH - _RIGHT - 12)
    ys = _Scale((y for _, _, y in points), _HEIGHT - _BOTTOM - 12, _TOP + 12)
    parts = _frame(ys, x_label, y_label, (_WIDTH, _HEIGHT))
    for tick in xs.ticks():
        parts.append(_line(xs(tick), _TOP, xs(tick), _HEIGHT - _BOTTOM))
        parts.append(_text(xs(tick), _HEIGHT - _BOTTOM + 15, f"{tick:g}", "middle"))
    for item, x, y in reversed(points):
        parts.append(
            f'<g class="point {item.style}"><title>{escape(item.label)}</title>'
            f'<circle cx="{xs(x):.1f}" cy="{ys(y):.1f}" r="8"/>'
            f"{_text(xs(x), ys(y) + 3.3, item.mark, 'middle')}</g>"
        )
    return _svg(title, _WIDTH, _HEIGHT, parts)


def lines(
    title: str,
    series: Sequence[Series],
    bands: Sequence[str],
    y_label: str,
    size: tuple[int, int] = (_WIDTH, _HEIGHT),
) -> str:
    width, height = size
    heights = (value for item in series for value in item.values if value is not None)
    ys = _Scale(heights, height - _BOTTOM - 6, _TOP + 6)
    step = (width - _LEFT - _RIGHT) / len(bands)
    xs = [_LEFT + (place + 0.5) * step for place in range(len(bands))]
    parts = _frame(ys, "", y_label, size)
    # Of long names, such as those of band files, the ends differ.
    names = [
        name if len(name) <= _NAME_LENGTH else f"…{name[1 - _NAME_LENGTH :]}" for name in bands
    ]
    every = math.ceil(_LETTER_WIDTH * (max(map(len, names)) + 1) / step)
    for x, name in list(zip(xs, names))[::every]:
        parts.append(_text(x, height - _BOTTOM + 15, name, "middle"))
    for place, item in enumerate(series):
        points = [(x, ys(value)) for x, value in zip(xs, item.values) if value is not None]
        path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
        dots = "".join(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.5"/>' for x, y in points)
        key = 8 + place * (width - 8) / len(series)
        parts.append(
            f'<g class="trace {item.style}"><polyline points="{path}"/>{dots}'
            f'<circle cx="{key:.1f}" cy="{height - 10}" r="4"/></g>'
        )
        parts.append(_text(key + 8, height - 6, item.label))
    return _svg(title, width, height, parts)


class _Scale:
    """Linear, or logarithmic where positive values span more than a factor of five."""

    def __init__(self, values: Iterable[float], start: float, stop: float) -> None:
        finite = [value for value in values if math.isfinite(value)] or [0.0]
        self._low, self._high, self._start, self._stop = min(finite), max(finite), start, stop
        if self._high - self._low < 1e-9:
            self._low, self._high = self._low - 0.5, self._high + 0.5
        self._log = self._high > 5 * self._low > 1e-3 * self._high

    def __call__(self, value: float) -> float:
        values = (min(max(value, self._low), self._high), self._low, self._high)
        at, low, high = map(math.log, values) if self._log else values
        return self._start + (self._stop - self._start) * (at - low) / (high - low)

    def ticks(self) -> list[float]:
        rounds = [digit * 10.0**power for power in range(-10, 10) for digit in (1, 2, 5)]
        if not self._log:
            step = next((size for size in rounds if 7 * size >= self._high - self._low), math.inf)
            rounds = [round((self._low // step + count) * step, 12) for count in range(9)]
        return [tick for tick in rounds if self._low <= tick <= self._high]


def _frame(ys: _Scale, x_label: str, y_label: str, size: tuple[int, int]) -> list[str]:
    width, height = size
    middle = (_TOP + height - _BOTTOM) / 2
    parts = [
        _text((_LEFT + width - _RIGHT) / 2, height - 8, x_label, "middle"),
        f'<g transform="rotate(-90 12 {middle})">{_text(12, middle + 3, y_label, "middle")}</g>',
    ]
    for tick in ys.ticks():
        parts.append(_line(_LEFT, ys(tick), width - _RIGHT, ys(tick)))
        parts.append(_text(_LEFT - 6, ys(tick) + 4, f"{tick:g}", "end"))
    return parts


def _line(x1: float, y1: float, x2: float, y2: float) -> str:
    return f'<line x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}"/>'


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _svg(title: str, width: int, height: int, parts: Iterable[str]) -> str:
    return (
        f"<figure><figcaption>{escape(title)}</figcaption>"
        f'<svg role="img" aria-label="{escape(title)}" viewBox="0 0 {width} {height}">'
        f"{''.join(parts)}</svg></figure>"
    )
