"""The charts of docs/findings.md: SVG files that stand alone, with panels in two columns."""

from html import escape

WIDTH, _ROW, _TITLE = 420, 20, 44
_OWN, _OTHER, _BASELINE = "#c2410c", "#2563a8", "#8a8f98"


def chart(title, *panels):
    """Each panel is its height and its SVG, as `bars` and `lines` return them."""
    parts, top = [], 0
    for row in (panels[first : first + 2] for first in range(0, len(panels), 2)):
        for column, (_, body) in enumerate(row):
            parts.append(f'<g transform="translate({column * WIDTH} {top})">\n{body}\n</g>')
        top += max(height for height, _ in row) + 12
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{2 * WIDTH}" height="{top}" '
        f'viewBox="0 0 {2 * WIDTH} {top}" font-family="sans-serif" font-size="12">\n'
        f"<title>{escape(title)}</title>\n"
        f'<rect width="{2 * WIDTH}" height="{top}" fill="white"/>\n'
        + "\n".join(parts)
        + "\n</svg>\n"
    )


def bars(title, note, values, own):
    """One bar for each label. Those that begin with `own` stand out, and `cubic` is grey."""
    low, high = min(0, *values.values()), max(values.values())
    scale, parts = 180 / (high - low), _heading(title, note)
    zero = 190 - low * scale
    for row, (label, value) in enumerate(values.items()):
        y, end = _TITLE + row * _ROW, zero + value * scale
        parts += [
            _text(184, y + 14, label, "end"),
            f'<rect x="{min(zero, end):.1f}" y="{y + 3}" width="{abs(end - zero):.1f}" '
            f'height="14" fill="{_colour(label, own)}"/>',
            _text(max(zero, end) + 4, y + 14, f"{value:.3f}" if high < 0.2 else f"{value:.2f}"),
        ]
    return _TITLE + len(values) * _ROW, "\n".join(parts)


def lines(title, note, xs, series, own):
    """One line for each label, with its label at its end. Colours are as in `bars`."""
    left, right, top, bottom = 48, 290, _TITLE + 8, _TITLE + 150
    low, high = (pick(map(pick, series.values())) for pick in (min, max))
    across = [left + (right - left) * (x - xs[0]) / (xs[-1] - xs[0]) for x in xs]

    def height(value):
        return bottom - (bottom - top) * (value - low) / (high - low)

    parts = _heading(title, note)
    parts += [_text(x, bottom + 18, str(label), "middle") for x, label in zip(across, xs)]
    for value in (low, (low + high) / 2, high):
        parts.append(f'<path d="M{left} {height(value):.1f}H{right}" stroke="#e2e4e8"/>')
        parts.append(_text(left - 6, height(value) + 4, f"{value:.2f}", "end"))
    free = 0
    for label, values in sorted(series.items(), key=lambda item: -item[1][-1]):
        points = " ".join(f"{x:.1f},{height(value):.1f}" for x, value in zip(across, values))
        colour, free = _colour(label, own), max(free + 13, height(values[-1]) + 4)
        parts.append(
            f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>'
        )
        parts.append(_text(right + 6, free, label, colour=colour))
    return bottom + 24, "\n".join(parts)


def _heading(title, note):
    bold = f'<text x="10" y="20" font-weight="bold">{escape(title)}</text>'
    return [bold, _text(10, 36, note, colour="#555")]


def _colour(label, own):
    return _OWN if label.startswith(own) else _BASELINE if label.startswith("cubic") else _OTHER


def _text(x, y, text, anchor="start", colour="#111"):
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    return f'<text {place} fill="{colour}">{escape(text)}</text>'
