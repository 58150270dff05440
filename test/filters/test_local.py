import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from panfuse.algorithms.filters.local import Local, local_mean, odd_window


def windows(plane, size):
    return sliding_window_view(plane.astype(np.float64), (size, size))


@pytest.mark.parametrize("size", [3, 5, 7, 9, 21, 31, 33, 61, 255])
@pytest.mark.parametrize("extra", [(0, 0), (1, 40), (33, 32), (70, 5)])
def test_the_mean_is_that_of_each_whole_window(size, extra):
    plane = np.random.default_rng(1).random((size + extra[0], size + extra[1]))
    np.testing.assert_allclose(local_mean(plane, size), windows(plane, size).mean(axis=(2, 3)))


@pytest.mark.parametrize("size", [5, 41])
def test_a_small_spread_on_a_large_mean_keeps_its_digits(size):
    first, second = np.random.default_rng(2).normal(10_000, 20, (2, 70, 80)).astype(np.float32)
    local, x, y = Local.of(first, size), windows(first, size), windows(second, size)
    x, y = (z - z.mean(axis=(2, 3), keepdims=True) for z in (x, y))
    np.testing.assert_allclose(local.plane_of(local.variance), (x * x).mean(axis=(2, 3)), rtol=1e-8)
    covariance = local.plane_of(local.covariance(Local.of(second, size)))
    np.testing.assert_allclose(covariance, (x * y).mean(axis=(2, 3)), atol=1e-6)


@pytest.mark.parametrize("size", [5, 41])
def test_a_bright_target_leaves_no_trace_outside_its_windows(size):
    plane = np.random.default_rng(3).random((100, 100)) * 1e-3
    quiet = Local.of(plane, size).variance
    plane[0, 0] = 1e7
    np.testing.assert_allclose(Local.of(plane, size).variance.flat[1:], quiet.flat[1:], rtol=1e-9)


def test_float32_rounding_is_not_variance():
    plane = np.full((20, 20), 0.1, np.float32)
    plane[::2] = np.nextafter(plane[::2], np.float32(1))
    assert not Local.of(plane, 5).variance.any()


def test_windows_from_a_ratio_are_odd_and_within_the_limits():
    sizes = [odd_window(pixels) for pixels in (1, 3, 3.00001, 3.75, 6, 8, 999)]
    assert sizes == [3, 3, 3, 5, 7, 9, 255]
