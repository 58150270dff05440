"""What holds for every index: tiles, scale, fill, and inputs at the limits."""

import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from support.quality import example, score, scores, values
from support.running import Log

from panfuse.algorithms.core.errors import Cancelled, PanFuseError
from panfuse.algorithms.core.placement import Placement
from panfuse.algorithms.core.source import ArraySource, Block
from panfuse.algorithms.quality.catalogue import INDEXES, configured
from panfuse.algorithms.quality.evaluate import evaluate
from panfuse.algorithms.quality.subject import Subject


@pytest.mark.parametrize("window", [32, 21])
def test_no_value_depends_on_tiles_or_threads(window):
    images = example()
    images[0][:, 60:70, 58:66] = images[2][100, 130] = images[3][:, 3, 30] = np.nan
    whole = values(scores(None, *images, threads=1, window=window))
    assert len(whole) == 23
    tiled = values(scores(None, *images, tile=64, threads=3, window=window))
    assert tiled == pytest.approx(whole, rel=1e-6)


def test_an_index_alone_equals_itself_among_the_others():
    images = example()
    images[1][:, :9, :40] = images[2][100:, 130:] = np.nan
    together = values(scores(None, *images, tile=64))
    alone = {index.id: score(index.id, *images, tile=64).value for index in INDEXES}
    assert alone == pytest.approx(together, rel=1e-6)


def test_reflectances_score_as_the_same_data_times_10000():
    counts = [np.rint(image) for image in example()]
    counts[0][:, :2, 0] = 0, 2048  # So that many values lie on the edges of the histogram's bins
    for image in counts[:2]:
        image[:, 64:110, 64:110] = 1800  # Saturated
    large, small = (values(scores(None, *(x * k for x in counts))) for k in (1, 1e-4))
    assert small.pop("rmse") == pytest.approx(large.pop("rmse") * 1e-4)
    assert small == pytest.approx(large, rel=2e-5)


def test_faint_texture_on_a_bright_level_is_not_lost_to_cancellation():
    random = np.random.default_rng(0)
    r = random.integers(-3, 4, (2, 96, 96)).astype(float)
    f = r + random.integers(-1, 2, r.shape)
    names = ["q", "q2n", "ssim", "cc", "vd", "drho", "scc"]
    low, high = (values(scores(names, f + x, r + x, r[0] + x)) for x in (2000, 60000))
    assert high == pytest.approx(low, abs=1e-5)


def test_a_collar_of_fill_scores_as_the_image_without_it():
    f, r, p, m = example(size=(160, 192))
    cut = values(scores(None, f[:, 32:, :128], r[:, 32:, :128], p[32:, :128], m[:, 8:, :32]))
    f[:, :32] = f[:, :, 128:] = np.nan
    r[:, :32] = 30000  # Valid, but not where the fused image is
    p[:32] = p[:, 128:] = m[:, :8] = m[:, :, 32:] = np.nan
    assert values(scores(None, f, r, p, m, tile=64)) == pytest.approx(cut, rel=1e-5)


def test_fill_in_the_reference_alone_is_left_out():
    f, r, _, _ = example(size=(160, 192))
    cut = values(scores(None, f[:, :, 64:], r[:, :, 64:], ratio=4))
    r[2, :, :64] = np.inf
    found = values(scores(None, f, r, ratio=4))
    del cut["entropy"], found["entropy"]
    assert found == pytest.approx(cut, rel=1e-6)


def test_constant_images_get_a_value_or_a_reason():
    f, r, p, m = (np.full(shape, 0.1) for shape in ((3, 64, 64),) * 2 + ((64, 64), (3, 16, 16)))
    found = scores(None, 2 * f, r, p, m)
    assert set(found.skipped) == {"cc", "spatialcc", "scc", "nrmse", "vd", "psnr", "ssim", "drho"}
    assert "PEAK" in found.skipped["ssim"] and "constant" in found.skipped["cc"]
    expected = {"ergas": 25, "sam": 0, "q": 0.8, "q2n": 0, "entropy": 0, "sdd": 0, "dlambda": 0}
    assert {name: found.scores[name].value for name in expected} == pytest.approx(expected)
    assert values(scores(["q", "q2n", "hqnr"], f, r, p, m)) == pytest.approx(
        {"q": 1, "q2n": 1, "hqnr": 1}
    )


def test_a_constant_band_is_left_out_of_the_mean_with_a_note():
    f, r, _, _ = example()
    r[1] = 7
    found = score("cc", f, r)
    assert found.per_band[1] is None and "band 2" in found.notes[0]
    assert found.value == pytest.approx(score("cc", f[[0, 2, 3]], r[[0, 2, 3]]).value)


def test_a_band_without_error_does_not_hide_the_others():
    f, r, _, _ = example()
    f[0] = r[0]
    found = score("snr", f, r)
    assert found.per_band[0] == math.inf and "band 1" in found.notes[0]
    assert found.value == pytest.approx(np.mean(found.per_band[1:]))


def test_one_band_lacks_only_the_indexes_that_compare_bands():
    found = scores(None, *example(bands=1))
    assert set(found.skipped) == {"sam", "dlambda", "qnr"}
    assert "only one" in found.skipped["sam"]


def test_an_image_smaller_than_the_window_is_told_so():
    found = scores(None, *example(size=(20, 24)))
    assert list(found.skipped) == ["q"]
    assert "24 x 20" in found.skipped["q"] and "WINDOW" in found.skipped["q"]


def test_ergas_never_assumes_a_ratio():
    f, r, _, _ = example()
    assert "RATIO" in scores(["ergas"], f, r).skipped["ergas"]


def test_ds_warns_of_a_pan_on_another_scale():
    f, r, p, m = example()
    assert not score("qnr", f, r, p, m).notes
    assert "different scales" in score("qnr", f, r, p * 100, m).notes[0]


def test_unknown_ids_and_parameters_are_refused():
    with pytest.raises(PanFuseError, match="no index 'ergaz'"):
        configured(["ergaz"])
    with pytest.raises(PanFuseError, match="no parameter PEAK"):
        configured(["sam"], peak=1)


@settings(max_examples=40)
@given(
    cells=st.tuples(st.integers(1, 30), st.integers(1, 30)),
    ratio=st.sampled_from([1, 2, 3, 4]),
    bands=st.integers(1, 5),
    window=st.integers(4, 70),
    fill=st.sampled_from([0, 0.001, 0.3, 1]),
    levels=st.sampled_from([(0, 1), (0, 2), (-3, 4), (500, 2000)]),
)
def test_any_input_gives_a_number_or_a_reason(cells, ratio, bands, window, fill, levels):
    random, shape = np.random.default_rng(window), (cells[0] * ratio, cells[1] * ratio)
    images = [
        np.where(random.random(size[-2:]) < fill, np.nan, random.integers(*levels, size))
        for size in ((bands, *shape), (bands, *shape), shape, (bands, *cells))
    ]
    whole, tiled = (scores(None, *images, window=window, tile=tile) for tile in (512, 64))
    assert len(whole.scores) + len(whole.skipped) == 23
    assert not any(map(math.isnan, values(whole).values()))
    assert tiled.skipped == whole.skipped
    assert values(tiled) == pytest.approx(values(whole), rel=1e-5, abs=1e-6)


class Endless:
    """A large image that takes no memory, and counts what is read of it."""

    def __init__(self, bands, side):
        self.shape, self.pixels_read = (bands, side, side), 0

    def read(self, window):
        self.pixels_read += window.size
        noise = np.random.default_rng(0).random((self.shape[0], *window.shape), np.float32)
        return Block(noise + 1, None)


def endless(side):
    images = Endless(2, side), Endless(2, side), Endless(1, side), Endless(2, side // 4)
    return Subject(*images, Placement.scaled(4), 4)


def test_memory_does_not_grow_with_the_scene(monkeypatch):
    monkeypatch.setattr("panfuse.algorithms.core.stream.keep_freed_memory", lambda: None)

    def peak(side):
        tracemalloc.start()
        evaluate(endless(side), configured(), threads=1, tile=128)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(1024) < 1.3 * peak(384)


def test_indexes_share_their_reads():
    subject = endless(1024)
    evaluate(subject, configured(peak=2))
    assert subject.reference.pixels_read < 1.1 * 1024**2


def test_cancel_stops_it():
    with pytest.raises(Cancelled):
        evaluate(endless(4096), ["q"], Log(cancel_at=0.01))


def test_ground_that_the_ms_does_not_cover_is_left_out():
    f, _, _, m = example(size=(128, 192))
    subject = Subject(ArraySource(f), ms=ArraySource(m[..., :24]), placement=Placement.scaled(4))
    expected = score("dlambda", f[..., :96], ms=m[..., :24]).value
    assert values(evaluate(subject, ["dlambda"])) == pytest.approx({"dlambda": expected})


def test_calm_water_beside_bright_land_keeps_its_digits():
    random = np.random.default_rng(0)
    r = random.integers(20000, 40000, (1, 96, 192)).astype(float)
    r[..., 128:] = random.integers(200, 203, (1, 96, 64))
    f = r + random.integers(-1, 2, r.shape)
    x, y = (sliding_window_view(image[0], (8, 8)).reshape(-1, 64) for image in (f, r))
    mx, my = x.mean(axis=1), y.mean(axis=1)
    covariance = ((x - mx[:, None]) * (y - my[:, None])).mean(axis=1)
    expected = 4 * covariance * mx * my / ((x.var(axis=1) + y.var(axis=1)) * (mx**2 + my**2))
    assert score("q", f, r, window=8).value == pytest.approx(expected.mean(), rel=1e-6)
