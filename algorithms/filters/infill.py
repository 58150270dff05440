"""Stand-in values for NoData, so that no filter has to know about masks.

NoData takes the value of a valid pixel nearby, just as the outside of an image repeats its edge.
The choice looks no further than a stated reach, so it does not depend on where a tile begins.
"""

from __future__ import annotations

import numpy as np

from ..core.arrays import Array
from ..core.source import Block, Source
from ..core.window import Window


def read_padded(source: Source, window: Window, reach: int) -> Block:
    """Any window of a source, finite throughout. Outside the image, `valid` is false.

    NoData within `reach` of a valid pixel has the same stand-in value in every window.
    """
    bounds = Window.of(source.shape)
    inside = _nearest_part(window, bounds)
    values, valid = source.read(inside)
    if valid is not None:
        wider = inside.grow(2 * reach) & bounds
        if wider != inside:
            values, valid = source.read(wider)
        if valid is not None:
            _fill_rest(values, infill(values, valid, reach))
            rows, cols = inside.inside(wider)
            values, valid = values[:, rows, cols], valid[rows, cols]
    if inside == window:
        return Block(values, valid)
    within = np.zeros(window.shape, bool)
    if (window & bounds).size:
        within[inside.inside(window)] = True if valid is None else valid
    return Block(_repeat_edges(values, inside, window), within)


def _repeat_edges(values: Array, held: Window, window: Window) -> Array:
    whole = held | window
    rows, cols = held.inside(whole)
    padded = np.empty((len(values), *whole.shape), values.dtype)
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
    known = valid.copy()
    rows, cols = np.flatnonzero(~valid.all(axis=1)), np.flatnonzero(~valid.all(axis=0))
    if rows.size and valid.any():
        near_nodata = Window(rows[0], cols[0], rows[-1] + 1, cols[-1] + 1).grow(1)
        down, across = (near_nodata & Window.of(valid.shape)).inside(Window.of(valid.shape))
        if _spread(values[..., down, across], known[down, across], reach):
            _spread(values[..., down, across], known[down, across], reach)
    return known


def _spread(values: Array, known: Array, reach: int) -> bool:
    """One round along rows and columns, in place. Returns whether any NoData is left."""
    along_cols, along_rows = _steps_to_known(known.T, reach), _steps_to_known(known, reach)

    cols, rows, down = along_cols
    values[..., rows, cols] = values[..., rows + down, cols]
    known[rows, cols] = True
    limit = np.full(known.shape, reach, np.int32)
    limit[rows, cols] = np.abs(down)

    rows, cols, across = along_rows
    nearer = np.abs(across) <= limit[rows, cols]
    rows, cols, across = rows[nearer], cols[nearer], across[nearer]
    values[..., rows, cols] = values[..., rows, cols + across]
    known[rows, cols] = True
    return not known.all()


def _fill_rest(values: Array, known: Array) -> None:
    """NoData out of every valid pixel's reach only has to be finite, and of a like size."""
    row, col = np.unravel_index(known.argmax(), known.shape)
    np.copyto(values, values[:, row, col, None, None].copy() if known.any() else 1, where=~known)


def _steps_to_known(known: Array, reach: int) -> tuple[Array, Array, Array]:
    """The line, place and signed step of all NoData with a known pixel in reach along its line.

    It works from the ends of each run of NoData, so that the depths of a collar cost nothing.
    """
    size = known.shape[1]
    framed = np.ones((len(known), size + 2), bool)
    framed[:, 1:-1] = known
    lines, ends = np.divmod(np.flatnonzero(framed[:, 1:] != framed[:, :-1]), size + 1)
    start, stop = ends[::2], ends[1::2]
    length, open_start, open_stop = stop - start, start == 0, stop == size
    from_start = np.where(open_stop, length, (length + 1) // 2) * ~open_start
    from_stop = (length - from_start) * ~open_stop
    counts = np.minimum(np.stack([from_start, from_stop], axis=1).ravel(), reach)
    distance = np.arange(1, counts.sum() + 1) - np.repeat(counts.cumsum() - counts, counts)
    steps = distance * np.repeat(np.tile([-1, 1], len(start)), counts)
    sources = np.stack([start - 1, stop], axis=1).ravel()
    return np.repeat(lines, counts), np.repeat(sources, counts) - steps, steps


def _nearest_part(window: Window, bounds: Window) -> Window:
    top = min(max(window.top, 0), bounds.bottom - 1)
    left = min(max(window.left, 0), bounds.right - 1)
    bottom = max(min(window.bottom, bounds.bottom), top + 1)
    return Window(top, left, bottom, max(min(window.right, bounds.right), left + 1))
