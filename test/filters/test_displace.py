"""Moving images by fields and by band, against a sum of waves that can be evaluated anywhere."""

import numpy as np
import pytest
from support import flaws

from panfuse.algorithms.core.source import ArraySource
from panfuse.algorithms.core.window import Window
from panfuse.algorithms.filters.displace import DisplacedSource, ShiftedBands, for_two_passes

WHOLE, INNER = Window(0, 0, 220, 250), np.s_[..., 20:-20, 20:-20]
ROWS, COLS = np.indices(WHOLE.shape)


def waves(rows, cols):
    return np.sin(0.9 * rows + 0.4 * cols) + np.cos(0.3 * rows - 1.2 * cols)


def following(values, field):
    nodes = np.pad(for_two_passes(field, 1), ((0, 0), (40, 40), (40, 40)), "edge").astype("f4")
    return DisplacedSource(
        ArraySource(values), lambda axis, window: nodes[axis][window.inside(WHOLE.grow(40))]
    )


def test_a_field_takes_each_value_from_where_it_points():
    field = flaws.smooth_field(WHOLE.shape, 3, 40)
    moved = following(waves(ROWS, COLS), field).read(WHOLE).values[0]
    assert np.abs(moved - waves(ROWS + field[0], COLS + field[1]))[INNER].max() < 0.05


def test_any_window_shows_the_same_values_and_nodata_stays_put():
    values = np.stack([waves(ROWS, COLS), waves(COLS, ROWS)])
    values[:, 100:130, 60:200] = np.nan
    source = following(values, flaws.smooth_field(WHOLE.shape, 4, 25, seed=2))
    whole, valid = source.read(WHOLE)
    assert (valid == np.isfinite(values[0])).all()
    for window in [*WHOLE.tiles(97), Window(7, 9, 8, 10)]:
        inside = window.inside(WHOLE)
        difference = source.read(window).values - whole[(..., *inside)]
        assert np.abs(difference[:, valid[inside]]).max(initial=0) < 1e-5


def test_each_band_moves_by_its_own_shift():
    shifts = np.array([[0, 0], [0.4, -1.3], [0, 2], [0.4, -1.3]])
    stored = np.stack([waves(ROWS, COLS)] * 4).astype("f4")
    moved = ShiftedBands(ArraySource(stored), shifts).read(WHOLE).values
    assert (moved[0] == stored[0]).all()
    for band, (down, across) in zip(moved, shifts):
        assert band[INNER] == pytest.approx(waves(ROWS + down, COLS + across)[INNER], abs=0.05)
