"""Patches that are kept for a fit read as the file does."""

import numpy as np
import pytest

from panfuse.algorithms.core.source import ArraySource
from panfuse.algorithms.core.window import Window
from panfuse.algorithms.raster.read.patch_store import PatchStore

WHOLE, PATCH, AMPLE = Window(0, 0, 600, 600), Window(8, 100, 72, 164), 2**30


def stored(dtype):
    """A store, its source, and the windows that it has read of that."""
    random, reads = np.random.default_rng(0), []
    values = (random.random((2, 600, 600)) * np.iinfo(dtype).max * 0.999).astype(dtype)
    source = ArraySource(values, random.random(WHOLE.shape) > 0.01)
    store = PatchStore(lambda w: reads.append(w) or source.read(w), WHOLE, np.dtype(dtype))
    return store, source, reads


@pytest.mark.parametrize("dtype", ["uint8", "int16", "uint16", "uint32"])
def test_a_patch_is_read_once_with_its_margins_and_each_caller_gets_a_copy(dtype):
    store, source, reads = stored(dtype)
    for window in (PATCH, PATCH.grow(16) & WHOLE, PATCH):
        block, expected = store.read(window, AMPLE), source.read(window)
        np.testing.assert_array_equal(block.values, expected.values)
        np.testing.assert_array_equal(block.valid, expected.valid)
        block.values[...] = block.valid[...] = 0
    assert len(reads) == 1


def test_the_oldest_patch_makes_room_and_a_large_window_is_not_kept():
    store, _, reads = stored("uint16")
    first, second, third = (PATCH.move(rows, 0) for rows in (100, 200, 300))
    room_for_two = 2 * first.grow(16).size * 4
    for window in (first, second, third, second, WHOLE, third, first):
        store.read(window, room_for_two)
    assert reads == [*(w.grow(16) for w in (first, second, third)), WHOLE, first.grow(16)]
