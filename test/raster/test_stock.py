"""Cached pixels lie outside the threads' heaps, and are never overwritten while in use."""

import sys
import tracemalloc

import numpy as np
import pytest

from panfuse.algorithms.raster.read.stock import Stock

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only glibc's heaps need it")
FIRST, SECOND, THIRD = np.arange(3 * 2 * 200 * 300, dtype=np.float32).reshape(3, 2, 200, 300)


def test_room_is_used_again_only_when_no_view_of_it_is_left():
    stock = Stock(FIRST.nbytes)
    view = stock.kept(FIRST)[1, 5:]
    freed = stock.kept(SECOND).ctypes.data
    smaller = stock.kept(THIRD[:1])
    assert smaller.ctypes.data == freed
    np.testing.assert_array_equal(view, FIRST[1, 5:])
    np.testing.assert_array_equal(smaller, THIRD[:1])


def test_the_copy_takes_nothing_from_the_heap():
    tracemalloc.start()
    copy = Stock(FIRST.nbytes).kept(FIRST)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < FIRST.nbytes / 10
    assert not np.shares_memory(copy, FIRST)
    np.testing.assert_array_equal(copy, FIRST)


def test_one_repeated_value_is_not_spelled_out():
    flags = np.broadcast_to(np.uint8(8), (512, 512))
    assert Stock(flags.size).kept(flags) is flags
