import numpy as np
import pytest
from support import scenes, slow_filters

from panfuse.algorithms.filters.bilateral import (
    bilateral,
    multiscale_bilateral,
    multiscale_reach,
    rolling_guidance,
    rolling_reach,
)

PAN = scenes.generate((70, 84)).pan


# Narrow range sigmas go by neighbours or, in wide windows, by layers; wide ones by a series.
@pytest.mark.parametrize(
    ("spatial", "contrast"), [(0.3, 50), (1, 20), (2, 100), (2, 5000), (5, 3), (5, 60), (8, 25)]
)
@pytest.mark.parametrize("guided", [False, True])
def test_it_is_the_weighted_mean_of_its_equation(spatial, contrast, guided):
    guide = PAN[::-1].copy() if guided else None
    actual = bilateral(PAN, spatial, contrast, guide)
    assert actual.dtype == np.float32
    expected = slow_filters.bilateral(PAN, spatial, contrast, guide)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=0.01)


@pytest.mark.parametrize("spatial", [1, 2, 8])
@pytest.mark.parametrize("span", [0.01, 1, 3, 5, 7, 12])
def test_lone_pixels_at_either_end_of_the_tones_are_exact_too(spatial, span):
    image = np.zeros((52, 104), np.float32)
    image[:, 52:], image[26, 26], image[26, 78] = span, span, 0
    expected = slow_filters.bilateral(image, spatial, 1)
    np.testing.assert_allclose(bilateral(image, spatial, 1), expected, rtol=0, atol=3e-5 * span)


@pytest.mark.parametrize(("contrast", "guided"), [(10, False), (400, False), (400, True)])
def test_pieces_and_strips_of_a_large_image_join_up(contrast, guided):
    image = scenes.generate((400, 410)).pan
    guide = image[::-1] if guided else None
    expected = slow_filters.bilateral(image, 1, contrast, guide)
    np.testing.assert_allclose(bilateral(image, 1, contrast, guide), expected, rtol=0, atol=0.01)


@pytest.mark.parametrize("spatial", [1, 6])
def test_noise_is_smoothed_and_a_high_step_is_not(spatial):
    step = np.where(np.arange(80) < 40, 100, 300) * np.ones((60, 1), np.float32)
    noisy = (step + np.random.default_rng(1).normal(0, 3, step.shape)).astype(np.float32)
    smooth = bilateral(noisy, spatial, 20)
    error = smooth - slow_filters.middle(step, smooth.shape)
    assert error.std() < 1
    assert np.abs(error).max() < 5


def test_a_wild_pixel_keeps_its_value_and_spoils_no_other():
    image = PAN.copy()
    image[35, 40] = 1e12
    expected = slow_filters.bilateral(image, 5, 60)
    np.testing.assert_allclose(bilateral(image, 5, 60), expected, rtol=1e-5)


def test_a_range_sigma_of_zero_smooths_nothing_and_a_flat_image_stays_flat():
    assert not bilateral(np.zeros_like(PAN), 2, 10).any()
    np.testing.assert_array_equal(bilateral(PAN, 1, 0), PAN[3:-3, 3:-3])


def test_levels_double_the_spatial_sigma_and_halve_the_range_sigma():
    residual = multiscale_bilateral(PAN, 0.7, 200, 3)
    assert len(residual) == len(PAN) - 2 * multiscale_reach(0.7, 3)
    expected = slow_filters.bilateral_layers(PAN, 0.7, 200, 3)[1]
    np.testing.assert_allclose(residual, expected, rtol=0, atol=0.01)


def test_rolling_guidance_removes_small_things_and_keeps_the_edges_of_large_ones():
    large = np.where(np.arange(120) < 60, 0, 100) * np.ones((100, 1), np.float32)
    image = large.astype(np.float32)
    image[50, 48] = 100
    result = rolling_guidance(image, 2, 15, 4)
    assert len(result) == len(image) - 2 * rolling_reach(2, 4)
    assert np.abs(result - slow_filters.middle(large, result.shape)).max() < 5
    assert bilateral(image, 2, 15)[44, 42] > 99
