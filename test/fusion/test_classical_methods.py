"""The point-wise and windowed classics, against their equations written out in float64."""

import colorsys

import numpy as np
import pytest
from scipy import ndimage
from support import real, scenes
from support.running import enlarged, ergas, fuse_arrays

from panfuse.algorithms.core.errors import PanFuseError

SCENE = scenes.generate(48)
PAN, MS = SCENE.pan, SCENE.ms
P, M = PAN.astype(np.float64), enlarged(PAN, MS)
RGB = [2, 1, 0]


def matched(target):
    return (P - P.mean()) / P.std() * target.std() + target.mean()


def local(statistic, image, size):
    footprint = (1,) * (image.ndim - 2) + (size, size)
    return ndimage.generic_filter(image, statistic, footprint, mode="nearest")


def assert_gives(expected, method, ms=MS, border=0, **parameters):
    """Beyond the edge the engine enlarges a repeated MS: filters of M differ in that border."""
    inner = np.s_[:, border : 48 - border, border : 48 - border]
    fused = fuse_arrays(method, PAN, ms, **parameters)
    np.testing.assert_allclose(fused[inner], expected[inner], rtol=2e-5, atol=5e-3)


def test_multiplicative_is_the_root_of_the_weighted_product():
    assert_gives(np.sqrt(P * M), "multiplicative")
    assert_gives(np.sqrt(0.5 * 3 * P * M), "multiplicative", pan_weight=0.5, ms_weight=3)


def test_multiplicative_gives_zero_where_either_image_dips_below_zero():
    pan, ms = PAN.copy(), SCENE.truth.copy()
    pan[5, 5:7], ms[:, 5, 6:8] = -3, -3
    assert not fuse_arrays("multiplicative", pan, ms)[:, 5, 5:8].any()


def test_modified_brovey_shares_out_a_multiple_of_pan():
    assert_gives(2 * M / M.sum(axis=0) * P, "modifiedbrovey")
    assert_gives(4 * M / M.sum(axis=0) * P, "modifiedbrovey", factor=4)


def test_sfim_modulates_by_pan_over_its_local_mean():
    assert_gives(M * P / local(np.mean, P, 5), "sfim", window=5)


def test_lmm_gives_pan_the_local_mean_of_each_band():
    assert_gives(P * local(np.mean, M, 5) / local(np.mean, P, 5), "lmm", border=2, window=5)


@pytest.mark.parametrize(("width", "height"), [(3, 9), (7, 3), (33, 5)])
def test_lmm_takes_a_rectangular_window(width, height):
    def mean(image):
        return ndimage.uniform_filter(image, (1, height, width)[-image.ndim :], mode="nearest")

    expected, border = P * mean(M) / mean(P), max(width, height) // 2
    assert_gives(expected, "lmm", border=border, window=width, window_height=height)


def test_without_matching_ihs_and_hpf_take_pan_as_it_is():
    assert_gives(M + P - M.mean(axis=0), "ihs", match_pan=False)
    value = M[RGB].max(axis=0)
    assert_gives(M[RGB] * P / value, "ihs", MS[RGB], transform="hexcone", match_pan=False)
    filtered = ndimage.convolve(P, [[-1, -1, -1], [-1, 9, -1], [-1, -1, -1]], mode="nearest")
    assert_gives((M + filtered) / 2, "hpf", centre=9, match_pan=False)


def test_lmvm_gives_pan_the_local_mean_and_deviation_of_each_band():
    score = (P - local(np.mean, P, 5)) / local(np.std, P, 5)
    assert_gives(score * local(np.std, M, 5) + local(np.mean, M, 5), "lmvm", border=2, window=5)


def test_lmvm_keeps_a_small_spread_on_a_large_mean():
    faint = fuse_arrays("lmvm", PAN / 8 + 10_000, MS / 8 + 10_000)
    np.testing.assert_allclose(faint - 10_000, fuse_arrays("lmvm", PAN, MS) / 8, atol=0.05)


@pytest.mark.parametrize("centre", [9, 17])
def test_hpf_averages_each_band_with_the_masked_pan(centre):
    mask = np.array([[-1, -1, -1], [-1, centre, -1], [-1, -1, -1]]) / (centre - 8)
    filtered = np.array([ndimage.convolve(matched(band), mask, mode="nearest") for band in M])
    assert_gives((M + filtered) / 2, "hpf", centre=centre)


def test_additive_hpf_adds_what_a_window_of_twice_the_ratio_removes():
    pans = np.array([matched(band) for band in M])
    assert_gives(M + pans - local(np.mean, pans, 9), "hpf", form="additive")


@pytest.mark.parametrize(
    ("transform", "last_row"), [("linear", (3**0.5, -(3**0.5), 0)), ("skew", (1, -2, 0))]
)
def test_ihs_equals_a_round_trip_through_its_matrix(transform, last_row):
    matrix = np.array([(1, 1, 1), (-1, -1, 2), last_row]) / [[3], [6**0.5], [6**0.5]]
    components = np.tensordot(matrix, M[RGB], 1)
    components[0] = matched(components[0])
    expected = np.tensordot(np.linalg.inv(matrix), components, 1)
    assert_gives(expected, "ihs", MS[RGB], transform=transform)


@pytest.mark.parametrize(
    ("transform", "there", "back", "intensity"),
    [
        ("hexcone", colorsys.rgb_to_hsv, colorsys.hsv_to_rgb, 2),
        ("double_hexcone", colorsys.rgb_to_hls, colorsys.hls_to_rgb, 1),
    ],
)
def test_ihs_equals_a_round_trip_through_colorsys(transform, there, back, intensity):
    white = M[RGB].max()
    components = np.array(np.vectorize(there)(*M[RGB] / white))
    components[intensity] = matched(components[intensity])
    inside = components[intensity] <= 1
    expected = np.array(np.vectorize(back)(*components)) * white
    fused = fuse_arrays("ihs", PAN, MS[RGB], transform=transform)
    assert inside.mean() > 0.95
    np.testing.assert_allclose(fused[:, inside], expected[:, inside], atol=0.01)


def test_the_double_hexcone_leaves_pixels_outside_the_cone_alone_if_pan_adds_nothing():
    ms = SCENE.truth[RGB].copy()
    ms[:, 5, 5] = (-40, 10, 40.01)
    lightness = (ms.max(axis=0) + ms.min(axis=0)) / 2
    fused = fuse_arrays("ihs", lightness, ms, transform="double_hexcone")
    np.testing.assert_allclose(fused, ms, atol=0.01)


@pytest.mark.parametrize("transform", ["skew", "hexcone", "double_hexcone"])
def test_ihs_says_when_it_needs_three_bands(transform):
    with pytest.raises(PanFuseError, match=r"three bands, not the 4 of MS.*BANDS"):
        fuse_arrays("ihs", PAN, MS, transform=transform)


@pytest.mark.parametrize("component", [1, 2])
def test_pca_equals_a_round_trip_through_the_components(component):
    mean = M.mean(axis=(1, 2), keepdims=True)
    axes = np.linalg.svd((M - mean).reshape(4, -1), full_matrices=False)[0]
    components = np.tensordot(axes.T, M - mean, 1)
    old = components[component - 1]
    old[...] = np.sign(np.corrcoef(old.ravel(), P.ravel())[0, 1]) * matched(old)
    assert_gives(np.tensordot(axes, components, 1) + mean, "pca", component=component)


def test_pca_of_one_band_has_no_second_component():
    with pytest.raises(PanFuseError, match="COMPONENT"):
        fuse_arrays("pca", PAN, MS[:1], component=2)


def test_aps_reduces_to_ihs_brovey_and_sfim_at_its_corners():
    pan = matched(M.mean(axis=0)).astype(np.float32)
    assert_gives(fuse_arrays("ihs", PAN, MS), "aps", k1=1, k2=1)
    assert_gives(fuse_arrays("brovey", pan, MS, weights=0.25), "aps", k1=0, k2=0)
    assert_gives(fuse_arrays("sfim", pan, MS), "aps", k1=1, k2=0, smooth=True)


@pytest.mark.parametrize("smooth", [False, True])
def test_aps_follows_its_formula_between_the_corners(smooth):
    i = M.mean(axis=0)
    p = matched(i)
    q = local(np.mean, p, 5) if smooth else p
    expected = p * (M + 0.2 * (q - i)) / (i + 0.7 * (q - i))
    assert_gives(expected, "aps", k1=0.7, k2=0.2, smooth=smooth, window=5)


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        *((name, {}) for name in ("multiplicative", "modifiedbrovey", "sfim", "aps", "lmm")),
        ("sigmamu", {}),
        ("ihs", {"transform": "hexcone"}),
        ("ihs", {"transform": "double_hexcone"}),
    ],
)
def test_methods_that_need_positive_values_name_the_image_that_lacks_them(method, parameters):
    with pytest.raises(PanFuseError, match="positive values, but much of PAN"):
        fuse_arrays(method, PAN - 2000, MS[RGB], **parameters)
    with pytest.raises(PanFuseError, match="positive values, but much of MS"):
        fuse_arrays(method, PAN, MS[RGB] - 2000, **parameters)


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("aps", {"smooth": True}),
        ("hpf", {"form": "additive"}),
        *((name, {"window": 41}) for name in ("sfim", "lmm", "lmvm")),
    ],
)
def test_options_that_reach_further_leave_no_seams(method, parameters):
    scene = scenes.generate(96)
    whole = fuse_arrays(method, scene.pan, scene.ms, **parameters)
    tiled = fuse_arrays(method, scene.pan, scene.ms, tile=37, **parameters)
    np.testing.assert_allclose(tiled, whole, atol=0.01)


@pytest.mark.parametrize(("method", "peer"), [("sfim", "otoolbox-rcs"), ("lmvm", "otoolbox-lmvm")])
def test_it_is_as_accurate_as_orfeo_toolbox_and_equal_to_it_at_its_window(shared, method, peer):
    ratios = []
    for name in real.WALD_SCENES:
        pan, ms, truth, ratio = real.wald(name)
        theirs = real.peers(name)[peer]
        ratios.append(ergas(fuse_arrays(method, pan, ms), truth, ratio) / theirs)
        alike = ergas(fuse_arrays(method, pan, ms, window=7), truth, ratio)
        assert alike == pytest.approx(theirs, rel=0.002)
    assert np.exp(np.log(ratios).mean()) <= 1.05
