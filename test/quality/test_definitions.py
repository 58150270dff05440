"""Each index against something independent: a peer, a literal transcription, or arithmetic."""

import csv
import itertools

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from skimage import metrics
from support import files, real, scenes
from support.quality import example, score, scores
from support.running import enlarged

from panfuse.algorithms.quality.catalogue import INDEXES, index_named


@pytest.mark.parametrize("name", real.WALD_SCENES)
def test_agrees_with_the_dlpan_toolbox(shared, name):
    with (shared / "wald" / "indexes.csv").open() as table:
        row = next(row for row in csv.DictReader(table) if row["scene"] == name)
    pan, ms, reference, _ = real.wald(name)
    fused = files.read(shared / "wald" / name / "fused.tif")
    found = scores(None, fused, reference, pan, ms).scores
    for index, column in {"ergas": "ergas", "sam": "sam_degrees", "q": "q", "q2n": "q2n"}.items():
        assert found[index].value == pytest.approx(float(row[column]), abs=1e-5)
    for index, column in {"dlambda": "d_lambda", "ds": "d_s", "qnr": "qnr"}.items():
        assert found[index].value == pytest.approx(float(row[column]), abs=5e-4)
    assert found["hqnr"].value == pytest.approx(float(row["hqnr"]), abs=0.005)


@pytest.mark.parametrize(
    ("weighting", "options"),
    [(0, {}), (1, {"gaussian_weights": True, "use_sample_covariance": False})],
)
def test_ssim_agrees_with_scikit_image(weighting, options):
    f, r, _, _ = example()
    expected = metrics.structural_similarity(f, r, data_range=2047, channel_axis=0, **options)
    assert score("ssim", f, r, peak=2047, weighting=weighting).value == pytest.approx(expected)


def test_psnr_agrees_with_scikit_image_band_by_band():
    f, r, _, _ = example()
    expected = [metrics.peak_signal_noise_ratio(*pair, data_range=2047) for pair in zip(r, f)]
    found = score("psnr", f, r, peak=2047)
    assert found.per_band == pytest.approx(expected)
    assert found.value == pytest.approx(np.mean(expected))


@pytest.mark.parametrize("index", ["psnr", "ssim"])
def test_the_peak_is_the_range_of_the_reference_by_default(index):
    f, r, _, _ = example()
    assert score(index, f, r).value == pytest.approx(score(index, f, r, peak=np.ptp(r)).value)


def correlation(x, y):
    return np.corrcoef(x.ravel(), y.ravel())[0, 1]


def rmse(x, y):
    return np.sqrt(np.mean((x - y) ** 2))


def laplacian(x):
    return ndimage.convolve(x, [[-1, -1, -1], [-1, 8, -1], [-1, -1, -1]])[1:-1, 1:-1]


def windows(x, size, step=1):
    return sliding_window_view(x, (size, size))[::step, ::step].reshape(-1, size * size)


def q(x, y, size, step=1):
    x, y = windows(x, size, step), windows(y, size, step)
    mx, my = x.mean(1), y.mean(1)
    covariance = ((x - mx[:, None]) * (y - my[:, None])).mean(1)
    return np.mean(4 * covariance * mx * my / ((x.var(1) + y.var(1)) * (mx**2 + my**2)))


def local_correlation(x, y, size):
    x, y = (w - w.mean(1, keepdims=True) for w in (windows(x, size), windows(y, size)))
    return np.mean((x * y).mean(1) / (x.std(1) * y.std(1)))


def entropy(x):
    shares = np.histogram(x, 256)[0] / x.size
    return -sum(share * np.log2(share) for share in shares if share)


BAND_FORMULAS = {
    "ergas": lambda f, r, p: 25 * rmse(f, r) / r.mean(),
    "sergas": lambda f, r, p: 25 * rmse(f, p) / p.mean(),
    "q": lambda f, r, p: q(f, r, 32),
    "cc": lambda f, r, p: correlation(f, r),
    "spatialcc": lambda f, r, p: correlation(f, p),
    "scc": lambda f, r, p: correlation(laplacian(f), laplacian(p)),
    "rmse": lambda f, r, p: rmse(f, r),
    "nrmse": lambda f, r, p: rmse(f, r) / np.ptp(r),
    "snr": lambda f, r, p: np.sqrt(np.sum(f**2) / np.sum((f - r) ** 2)),
    "meanbias": lambda f, r, p: (r.mean() - f.mean()) / r.mean(),
    "rm": lambda f, r, p: 100 * (r.mean() - f.mean()) / r.mean(),
    "vd": lambda f, r, p: (r.var() - f.var()) / r.var(),
    "sdd": lambda f, r, p: (r - f).std() / r.mean(),
    "entropy": lambda f, r, p: entropy(f),
    "drho": lambda f, r, p: 1 - local_correlation(f, p, 4),
}


@pytest.mark.parametrize("index", BAND_FORMULAS)
def test_agrees_with_its_formula(index):
    f, r, p, m = map(np.rint, example(size=(72, 84)))
    bands = np.array([BAND_FORMULAS[index](*pair, p) for pair in zip(f, r)])
    found = score(index, f, r, p, m, tile=64)
    assert found.per_band == pytest.approx(bands, rel=1e-6)
    overall = np.sqrt(np.mean(bands**2)) if index.endswith("ergas") else bands.mean()
    assert found.value == pytest.approx(overall, rel=1e-6)


@pytest.mark.parametrize("size", [4, 7, 13, 45])
def test_q_takes_any_window(size):
    f, r, _, _ = example(size=(72, 84), bands=1)
    assert score("q", f, r, window=size, tile=64).value == pytest.approx(q(f[0], r[0], size))


@pytest.mark.parametrize("ratio", [5, 6, 7, 15])
def test_drho_takes_its_window_from_the_ratio(ratio):
    f, _, p, _ = example(bands=1)
    expected = 1 - local_correlation(f[0], p, ratio)
    assert score("drho", f, pan=p, ratio=ratio).value == pytest.approx(expected)


@pytest.mark.parametrize("ratio", [4, 7])
def test_drho_tells_faint_texture_from_a_flat_band_at_any_level(ratio):
    random = np.random.default_rng(0)
    levels = np.where(np.arange(96) < 64, 0.9, 0.01)
    p, f = (levels + random.normal(0, 1e-4, (2, 64, 96))).astype(np.float32).astype(float)
    expected = 1 - local_correlation(f, p, ratio)
    found = score("drho", np.array([f, np.full_like(f, 0.7)]), pan=p, ratio=ratio)
    assert found.per_band == pytest.approx([expected, 1], abs=1e-5)


def conjugate(x):
    return np.concatenate([x[:1], -x[1:]])


def times(x, y):
    if len(x) == 1:
        return x * y
    (a, b), (c, d) = np.split(x, 2), np.split(y, 2)
    return np.concatenate(
        [times(a, c) - times(conjugate(d), b), times(d, a) + times(b, conjugate(c))]
    )


def q2n(f, r, size):
    margins = [(0, 0), (0, -f.shape[1] % size), (0, -f.shape[2] % size)]
    f, r = (
        np.array([windows(b, size, size) for b in np.pad(x, margins, "symmetric")]) for x in (f, r)
    )
    mean, std = r.mean(2, keepdims=True), r.std(2, ddof=1, keepdims=True)
    ones = np.ones((2 ** int(np.ceil(np.log2(len(f)))) - len(f), *f.shape[1:]))
    f, r = (np.concatenate([(x - mean) / std + 1, ones]) for x in (f, r))
    mf, mr = f.mean(2), r.mean(2)
    covariance = times(r, conjugate(f)).mean(2) - times(mr, conjugate(mf))
    modulus, lf, lr = (np.linalg.norm(x, axis=0) for x in (covariance, mf, mr))
    return np.mean(4 * modulus * lf * lr / ((f.var(2) + r.var(2)).sum(0) * (lf**2 + lr**2)))


@pytest.mark.parametrize(("bands", "size"), [(1, 32), (2, 20), (3, 32), (8, 9), (13, 32), (4, 200)])
def test_q2n_agrees_with_hypercomplex_products_at_every_pixel(bands, size):
    random = np.random.default_rng(bands)
    r = random.normal(100, 10, (bands, 70, 83))
    f = np.tensordot(np.eye(bands) + random.normal(0, 0.3, (bands, bands)), r - 100, 1) + 102
    assert score("q2n", f, r, window=size, tile=64).value == pytest.approx(q2n(f, r, size), 1e-5)


def test_the_qnr_family_agrees_with_its_formulas():
    f, r, p, ms = example(size=96)
    m = enlarged(p, ms)
    distance = np.abs(np.arange(-8, 104) + 0.5 - (np.arange(24)[:, None] + 0.5) * 4) / 4
    near, far = np.polyval([1.5, -2.5, 0, 1], distance), np.polyval([-0.5, 2.5, -4, 2], distance)
    cubic = np.select([distance <= 1, distance < 2], [near, far]) / 4
    low = enlarged(p, (cubic @ np.pad(p, 8, "edge") @ cubic.T)[None])[0]
    pairs = itertools.combinations(range(4), 2)
    spectral = np.mean([abs(q(f[i], f[j], 32, 32) - q(m[i], m[j], 32, 32)) for i, j in pairs])
    spatial = np.mean([abs(q(f[k], p, 32, 32) - q(m[k], low, 32, 32)) for k in range(4)])
    gains = [0.34, 0.32, 0.30, 0.22]
    sigmas = 4 * np.sqrt(-2 * np.log(gains)) / np.pi
    blurred = np.array([ndimage.gaussian_filter(*x, mode="nearest") for x in zip(f, sigmas)])
    found = scores(None, f, r, p, ms, sensor="QuickBird").scores
    assert found["dlambda"].value == pytest.approx(spectral, abs=1e-6)
    assert found["ds"].value == pytest.approx(spatial, abs=1e-6)
    assert found["qnr"].value == pytest.approx((1 - spectral) * (1 - spatial), abs=1e-6)
    assert found["hqnr"].value == pytest.approx(q2n(blurred, m, 32) * (1 - spatial), abs=2e-5)


def test_four_pixels_by_arithmetic():
    r, f = np.array([[[1.0, 3], [5, 7]]]), np.array([[[4.0, 4], [8, 8]]])  # Errors of 3, 1, 3, 1
    expected = {
        "rmse": 5**0.5,
        "ergas": 50 * 5**0.5 / 4,
        "nrmse": 5**0.5 / 6,
        "snr": 8**0.5,
        "psnr": 10 * np.log10(36 / 5),
        "meanbias": -0.5,
        "rm": -50,
        "vd": 0.2,
        "sdd": 0.25,
        "cc": 4 / 20**0.5,
        "entropy": 1,
    }
    found = scores(expected, f, r, ratio=2).scores
    assert {name: found[name].value for name in expected} == pytest.approx(expected)


def test_sam_averages_angles_and_leaves_out_zero_vectors():
    r = np.array([[[1.0, 1, 2, 0, 1]], [[0, 0, 0, 0, 0]]])
    f = np.array([[[0.0, 3, -1, 1, 0]], [[1, 3, 0, 1, 0]]])
    assert score("sam", f, r).value == pytest.approx((90 + 45 + 180) / 3)


def test_sam_resolves_an_angle_that_a_float32_cosine_would_lose():
    r, f = np.array([[[1.0]], [[0]]]), np.array([[[1.0]], [[1e-5]]])
    assert score("sam", f, r).value == pytest.approx(np.degrees(1e-5))


def test_each_level_of_8_bit_data_has_its_own_bin():
    for levels in (3, 200, 256):
        image = np.arange(levels, dtype=np.uint8).repeat(2).reshape(1, -1, 2)
        assert score("entropy", image).value == pytest.approx(np.log2(levels))


def test_the_truth_scores_the_ideal_value_and_better_than_a_blurred_copy():
    _, r, _, _ = example()
    blurred = 0.98 * enlarged(r[0], scenes.reduce(r, 4))
    perfect, worse = (scores(None, image, r, ratio=4).scores for image in (r, blurred))
    del perfect["entropy"]
    assert len(perfect) == 14
    for name, found in perfect.items():
        index = index_named(name)
        assert found.value == pytest.approx(index.ideal, abs=1e-6), name
        assert index.loss(found.value) < index.loss(worse[name].value), name


def test_the_catalogue_holds_the_23_indexes():
    names = (
        "ergas sergas sam q q2n cc spatialcc scc rmse nrmse snr psnr ssim meanbias rm vd sdd "
        "entropy dlambda ds qnr hqnr drho"
    )
    assert sorted(index.id for index in INDEXES) == sorted(names.split())
