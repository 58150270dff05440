import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from support import real, scenes
from support.running import fuse_arrays

from panfuse.algorithms.filters.local import Local
from panfuse.algorithms.fusion.methods.sigmamu import coefficients


def nearest(ms, ratio=4):
    return ms.astype(np.float64).repeat(ratio, -2).repeat(ratio, -1)


def paper_coefficients(pan, band):
    """Eq. 4 and 5 and the root rule, for one window. Also whether the roots are real."""
    mu_o, mu_i = pan.mean(), band.mean()
    (var_o, cov), (_, var_i) = np.cov(pan.ravel(), band.ravel(), bias=True)
    roots = np.roots(
        [
            var_o * mu_i**2 / mu_o**2 + var_i - 2 * cov * mu_i / mu_o,
            2 * cov * mu_i / mu_o - 2 * var_o * mu_i**2 / mu_o**2,
            var_o * mu_i**2 / mu_o**2 - var_o,
        ]
    )
    pairs = [(mu_i / mu_o * (1 - b), b) for b in roots.real]
    return *max([(a, b) for a, b in pairs if a > b] or pairs), np.isreal(roots).all()


def test_it_agrees_with_the_papers_equations_and_root_rule():
    scene = scenes.generate(32)
    pan, real_roots = scene.pan.astype(np.float64), []
    for fused, band in zip(
        fuse_arrays("sigmamu", scene.pan, scene.ms, window=5), nearest(scene.ms)
    ):
        sharp = (pan - pan.mean()) / pan.std() * band.std() + band.mean()
        p, m = (sliding_window_view(np.pad(x, 2, "edge"), (5, 5)) for x in (sharp, band))
        solved = [paper_coefficients(p[at], m[at]) for at in np.ndindex(pan.shape)]
        a, b, is_real = np.transpose(solved).reshape(3, *pan.shape)
        np.testing.assert_allclose(fused, a * sharp + b * band, rtol=1e-5)
        real_roots.append(is_real)
    assert 0.5 < np.mean(real_roots) < 1


@pytest.mark.parametrize(("mean", "deviation"), [(400, 100), (10_000, 20)])
def test_real_roots_give_pans_variance_and_the_bands_mean(mean, deviation):
    pan, band = np.random.default_rng(1).normal(mean, deviation, (2, 24, 24)).astype(np.float32)
    pan += np.float32(mean / 2)
    sharp = Local.of(pan, 5)
    a, b = map(sharp.plane_of, coefficients(sharp, Local.of(band, 5)))
    p, m = (sliding_window_view(x.astype(np.float64), (5, 5)) for x in (pan, band))
    mixed = a[..., None, None] * p + b[..., None, None] * m
    is_real = np.reshape(
        [paper_coefficients(p[at], m[at])[2] for at in np.ndindex(20, 20)], a.shape
    )
    assert is_real.mean() > 0.9
    variances = mixed.var(axis=(2, 3))[is_real], p.var(axis=(2, 3))[is_real]
    np.testing.assert_allclose(*variances, rtol=1e-7)  # Eq. 2
    np.testing.assert_allclose(mixed.mean(axis=(2, 3)), m.mean(axis=(2, 3)))  # Eq. 3


def test_flat_windows_return_the_ms():
    scene = scenes.generate(64)
    pan, ms = scene.pan.copy(), scene.ms.copy()
    pan[:32, :32], ms[:, :8, :8] = 2047, 1234.5
    np.testing.assert_array_equal(fuse_arrays("sigmamu", pan, ms)[:, :28, :28], 1234.5)


@pytest.mark.parametrize("resampling", ["nearest", "cubic"])
@pytest.mark.parametrize("window", [5, 61, 255])
def test_tiles_equal_the_whole_on_faint_counts_with_saturation(window, resampling):
    scene = scenes.generate(96, 2)
    pan, ms = (np.rint(x / 6 + 10_000).clip(None, 10_110) for x in (scene.pan, scene.ms))
    whole = fuse_arrays("sigmamu", pan, ms, window=window, resampling=resampling)
    tiled = fuse_arrays("sigmamu", pan, ms, window=window, resampling=resampling, tile=53)
    np.testing.assert_allclose(tiled, whole, atol=0.002 if resampling == "nearest" else 0.3)


def test_the_pieces_of_a_large_tile_join_up():
    scene = scenes.generate((400, 412))
    whole, tiled = (fuse_arrays("sigmamu", scene.pan, scene.ms, tile=tile) for tile in (512, 128))
    np.testing.assert_allclose(whole, tiled, rtol=1e-6)


def test_a_larger_window_moves_the_result_from_the_ms_towards_pan(shared):
    pan, ms, _, _ = real.wald("ikonos")
    with_pan, with_ms = [], []
    for window in (5, 9, 15, 27, 45, 61):
        fused = fuse_arrays("sigmamu", pan, ms, window=window)
        for found, others in ((with_pan, [pan] * len(ms)), (with_ms, nearest(ms))):
            found.append([np.corrcoef(x.ravel(), y.ravel())[0, 1] for x, y in zip(fused, others)])
    assert (np.diff(np.mean(with_pan, axis=1)) > 0).all()
    assert (np.diff(np.mean(with_ms, axis=1)) < 0).all()
