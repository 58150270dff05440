"""Stand-in values for NoData, so that no filter has to know about masks.

NoData takes the value of a valid pixel nearby, just as the outside of an image repeats its edge.
The choice looks no further than a stated reach, so it does not depend on where a tile begins.
"""

from __future__ import annotations

import numpy as np

from ..core.arrays import Array
from ..core.source import Block, Source, simplify
from ..core.window import Window
from ..core.workspace import blank, copied


def read_padded(source: Source, window: Window, reach: int, expect_nodata: bool = False) -> Block:
    """Any window of a source, finite throughout. Outside the image, `valid` is false.

    NoData within `reach` of a valid pixel has the same stand-in value in every window. That takes
    a second, wider read, or only that one if the caller knows to `expect_nodata`.
    """
    bounds = Window.of(source.shape)
    inside = _nearest_part(window, bounds)
    wider = inside.grow(2 * reach) & bounds
    held = wider if expect_nodata else inside
    values, valid = source.read(held)
    if valid is not None and held != wider:
        held, (values, valid) = wider, source.read(wider)
    part = inside.inside(held)
    if valid is not None:
        known = infill(values, valid, reach)
        valid = simplify(valid[part])
    if held != inside:
        values = copied(values[(..., *part)])
    if valid is not None:
        _fill_rest(values, known[part])
    return _padded(Block(values, valid), inside, window, bounds)


def read_unfilled(source: Source, window: Window) -> Block:
    """The same, but NoData inside the image holds what the source gives: it may be NaN."""
    bounds = Window.of(source.shape)
    inside = _nearest_part(window, bounds)
    return _padded(source.read(inside), inside, window, bounds)


def _padded(block: Block, inside: Window, window: Window, bounds: Window) -> Block:
    if inside == window:
        return block
    within = np.zeros(window.shape, bool)
    if (window & bounds).size:
        within[inside.inside(window)] = True if block.valid is None else block.valid
    return Block(_repeat_edges(block.values, inside, window), within)


def _repeat_edges(values: Array, held: Window, window: Window) -> Array:
    whole = held | window
    rows, cols = held.inside(whole)
    padded = blank((len(values), *whole.shape), values.dtype)
    padded[:, rows, cols] = values
    padded[:, rows, : cols.start] = values[:, :, :1]
    padded[:, rows, cols.stop :] = values[:, :, -1:]
    padded[:, : rows.start] = padded[:, rows.start, None]
    padded[:, rows.stop :] = padded[:, rows.stop - 1, None]
    rows, cols = window.inside(whole)
    return padded[:, rows, cols]


def infill(values: Array, valid: Array, reach: int) -> Array:
    """Give NoData, in place, the nearest valid value in its row or column; then do the corners.

    Returns where there are values now. A corner's value can come from twice `reach` away.
    """
    known, packed = valid.copy(), np.ascontiguousarray(values)
    planes = packed.reshape(-1, known.size)
    if reach and known.any():
        for _ in range(2):
            if not known.all():
                _spread(planes, known, reach)
    if packed is not values:
        values[...] = packed
    return known


def filled(values: Array, valid: Array, reach: int) -> Array:
    """`infill` in place, and each band's mean beyond its reach: whatever NoData held is gone."""
    if valid.any() and not valid.all():
        known = infill(values, valid, reach)
        np.copyto(values, values[:, valid].mean(axis=1)[:, None, None], where=~known)
    return values


def _spread(planes: Array, known: Array, reach: int) -> None:
    """One round along rows and columns, in place. The planes are flat."""
    places, sources, distance = _steps_to_known(known, 0, reach)
    closeness = np.zeros(known.size, np.min_scalar_type(reach))
    closeness[places] = reach - distance
    across, beside, distance = _steps_to_known(known, 1, reach)
    nearer = reach - distance >= closeness.take(across)
    places, sources = (np.r_[a, b[nearer]] for a, b in ((places, across), (sources, beside)))
    for plane in planes:
        plane[places] = plane.take(sources)  # Of two values for one place, the later stays.
    known.reshape(-1)[places] = True


def _fill_rest(values: Array, known: Array) -> None:
    """NoData out of every valid pixel's reach only has to be finite, and of a like size."""
    if not known.all():
        row, col = divmod(int(known.argmax()), known.shape[1])
        like = values[:, row, col, None, None].copy() if known[row, col] else 1
        np.copyto(values, like, where=~known)


def _steps_to_known(known: Array, axis: int, reach: int) -> tuple[Array, Array, Array]:
    """All NoData with a known pixel in reach along `axis`: both flat places, and their distance.

    It works from the ends of each run of NoData, so that the depths of a collar cost nothing.
    """
    (rows, cols), size = known.shape, known.shape[axis]
    if axis == 0:
        framed = np.ones((rows + 2, cols), bool)
        framed[1:-1] = known
        ends, lines = np.divmod((framed[1:] != framed[:-1]).ravel().nonzero()[0], cols)
        order = lines.argsort(kind="stable")
        ends, firsts, step = ends[order], lines[order], cols
    else:
        framed = np.ones((rows, cols + 1), bool)
        framed[:, 1:] = known
        flat = np.r_[framed.ravel(), True]
        lines, ends = np.divmod((flat[1:] != flat[:-1]).nonzero()[0], cols + 1)
        firsts, step = lines * cols, 1
    start, stop = ends[::2], ends[1::2]
    length, open_start, open_stop = stop - start, start == 0, stop == size
    counts, ways = np.empty_like(ends), np.full_like(ends, -step)
    counts[::2] = np.where(open_stop, length, (length + 1) // 2) * ~open_start
    counts[1::2] = (length - counts[::2]) * ~open_stop
    np.minimum(counts, reach, out=counts)
    start -= 1  # With `stop`, the known pixels at both ends
    ways[::2] = step
    distance = np.arange(1, counts.sum() + 1) - (counts.cumsum() - counts).repeat(counts)
    sources = (firsts + ends * step).repeat(counts)
    return sources + distance * ways.repeat(counts), sources, distance


def _nearest_part(window: Window, bounds: Window) -> Window:
    top = min(max(window.top, 0), bounds.bottom - 1)
    left = min(max(window.left, 0), bounds.right - 1)
    bottom = max(min(window.bottom, bounds.bottom), top + 1)
    return Window(top, left, bottom, max(min(window.right, bounds.right), left + 1))
