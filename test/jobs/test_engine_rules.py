"""The engine's rules, as docs/architecture.md numbers them."""

import json
import threading
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal
from support import files, scenes
from support.files import EAST, NORTH
from support.running import Log, fuse_files, scene_of

from panfuse.algorithms.core import stream
from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.core.window import Window
from panfuse.algorithms.fusion.catalogue import METHODS
from panfuse.algorithms.fusion.sample import Sample
from panfuse.algorithms.jobs import output
from panfuse.algorithms.jobs.fitting import fit, fuse_in_strips, split_parameters
from panfuse.algorithms.jobs.provenance import version


def findings(path):
    return json.loads(gdal.Open(path).GetMetadataItem("PANFUSE_FINDINGS"))


def repeated(folder, times):
    scene = scenes.generate(256)
    folder.mkdir()
    large = (np.tile(image, (times, times)) for image in (scene.pan, scene.ms))
    return scenes.Generated(None, *large, 4).write(folder, options=["TILED=YES"])


def test_1_only_a_few_tiles_are_in_flight():
    started, ahead, lock = [], [], threading.Lock()

    def work(item):
        with lock:
            started.append(item)

    stream.stream(work, range(200), lambda item, _: ahead.append(len(started) - item), Log(), 3)
    assert max(ahead) <= 7


def test_1_memory_does_not_grow_with_the_scene(tmp_path, traced_caches):
    class Watch(Log):
        most_cached = 0

        def progress(self, fraction):
            self.most_cached = max(self.most_cached, gdal.GetCacheUsed())

    peaks = []
    for times in (16, 32):
        pair, log, cached = repeated(tmp_path / str(times), times), Watch(), gdal.GetCacheUsed()
        tracemalloc.start()
        fuse_files("brovey", *pair, tmp_path / "out.tif", log=log, threads=2)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert log.most_cached - cached < 16 * 2**20
    (tmp_path / "out.tif").unlink()
    # The larger scene has 500 MB more pixels; the two read caches may fill up, by 32 MB at most.
    assert peaks[1] - peaks[0] < 40 * 2**20


def test_1_tiles_shrink_as_bands_grow():
    assert [stream.tile_size(bands) for bands in (4, 13, 100, 512)] == [512, 256, 128, 64]


@pytest.mark.parametrize(
    "method, parameters, expected",
    [
        ("brovey", {}, 8),
        ("lmvm", {}, 6),
        ("sharpen", {}, 6),
        ("sharpen", {"tile_size": 512}, 8),
        ("sharpen", {"tile_size": 2048}, 4),
        ("sharpen", {"threads": 12}, 12),
    ],
)
def test_1_threads_beyond_four_must_fit_in_memory_unless_the_user_says(
    tmp_path, pair, pool_sizes, method, parameters, expected
):
    fuse_files(method, *pair, tmp_path / "out.tif", **parameters)
    assert pool_sizes[-1] == expected
    assert set(pool_sizes[:-1]) == {parameters.get("threads", 4)}  # The fit's


@pytest.mark.parametrize("ratio, bands", [(4, 1), (4, 4), (2, 8)])
@pytest.mark.parametrize("kind", METHODS, ids=lambda kind: kind.id)
def test_1_a_method_takes_no_more_memory_than_it_states(kind, ratio, bands):
    method, options = split_parameters(kind, {"FAST": True} if kind.id == "mspf" else {})
    made = scenes.generate(256, ratio, bands)
    side = stream.tile_size(bands, largest=kind.largest_tile)
    scene = fit(method, options, Sample.of(scene_of(made.pan, made.ms), Log()))
    large = scene_of(np.tile(made.pan, (5, 5)), np.tile(made.ms, (5, 5)))
    scene, tile = replace(large, kernel=scene.kernel), Window(0, 0, side, side).move(128, 128)
    tracemalloc.start()
    strips = fuse_in_strips(method, scene, tile)
    for strip in output.strips_of(tile, bands):
        strips(strip)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= method.planes(scene) * 4 * tile.size


def test_2_the_fit_ignores_tiles_threads_and_extent(tmp_path):
    pair = repeated(tmp_path / "scene", 7)
    corner = (EAST, NORTH - 70, EAST + 70, NORTH)
    far = (EAST + 1500, NORTH - 1600, EAST + 1600, NORTH - 1500)
    first = fuse_files("brovey", *pair, tmp_path / "a.tif", extent=corner, threads=1)
    second = fuse_files("brovey", *pair, tmp_path / "b.tif", extent=far, threads=3, tile_size=64)
    assert findings(first) == findings(second)
    assert findings(first)["weights"] == pytest.approx([0.15, 0.3, 0.3, 0.25], abs=0.12)


def test_2_the_sample_is_all_of_a_small_scene_and_finds_an_island_in_a_large_one():
    small = Sample.of(scene_of(np.ones((900, 700)), np.ones((1, 225, 175))), Log())
    assert sum(patch.size for patch in small.patches) == 900 * 700
    ms = np.full((1, 1000, 1000), np.nan)
    ms[:, 3:9, 990:] = 1
    scene = scene_of(np.ones((4000, 4000), np.uint8), ms)
    assert Sample.of(scene, Log()).moments(lambda tile: [tile.pan]).count == 24 * 40


@pytest.mark.parametrize("align", [0, 1])
def test_3_an_extent_equals_that_crop_of_the_whole(tmp_path, align):
    pair = scenes.generate(256, shift=(1.3, -2.2)).write(tmp_path, np.float32)
    whole = files.read(fuse_files("sharpen", *pair, tmp_path / "a.tif", align=align))
    extent = (EAST + 37, NORTH - 201, EAST + 180, NORTH - 13)
    part = fuse_files(
        "sharpen", *pair, tmp_path / "b.tif", align=align, extent=extent, tile_size=64
    )
    np.testing.assert_allclose(files.read(part), whole[:, 13:201, 37:180], atol=5e-3)
    assert gdal.Open(part).GetGeoTransform()[::3] == (EAST + 37, NORTH - 13)


@pytest.mark.parametrize(
    "method, ending, parameters",
    [
        ("sharpen", "tif", {}),
        ("sharpen", "tif", {"align": 1}),
        ("sharpen", "png", {"stretch": 1}),
        ("hpf", "tif", {}),
    ],
)
def test_3_the_strips_of_a_large_tile_join_up(tmp_path, method, ending, parameters):
    made = scenes.generate((900, 700), shift=(9.3, -2.2))
    made.ms[:, 120:135, 20:60] = made.pan[650:, 600:] = 0  # The first strip has no NoData.
    pair = made.write(tmp_path, nodata=0)
    large, small = (
        files.read(
            fuse_files(method, *pair, tmp_path / f"{size}.{ending}", tile_size=size, **parameters)
        )
        for size in (1024, 256)
    )
    assert not large[:, 480:540, 80:240].any() and large[-1, :400].all()
    np.testing.assert_allclose(large.astype(int), small, atol=1)


@settings(max_examples=80)
@given(
    method=st.sampled_from(["sharpen"] * 8 + [method.id for method in METHODS if method.quick]),
    shape=st.tuples(st.integers(1, 150), st.integers(1, 150)),
    steps=st.tuples(*[st.sampled_from([1, 1.5, 2, 2.37, 4, 7])] * 2),
    offset=st.tuples(*[st.sampled_from([0, 0.5, -0.5, 0.3, -3.7])] * 2),
    dtype=st.sampled_from(["uint8", "int16", "uint16", "uint32", "float32", "float64"]),
    bands=st.integers(1, 5),
    holes=st.sampled_from([0, 0.02, 0.3]),
    resampling=st.integers(0, 3),
)
def test_3_4_5_any_pair_fuses_without_seams_or_stray_fill(
    tmp_path_factory, method, shape, steps, offset, dtype, bands, holes, resampling
):
    folder, random = tmp_path_factory.mktemp("any"), np.random.default_rng(0)
    ground = scenes.generate(192, bands=bands).truth / 8 + 2
    places = [
        start + (np.arange(int((size + 4) / step) + 1) + 0.5) * step
        for size, step, start in zip(shape, steps, offset)
    ]
    rows, cols = (place.astype(int).clip(0, 191) for place in places)
    pan, ms = ground.mean(axis=0)[: shape[0], : shape[1]], ground[:, rows][:, :, cols]
    for image in (pan, ms[0]):
        fill = random.random(image.shape) < holes
        fill[:6, :6] = False
        image[fill] = 0
    transform = (EAST + offset[1], steps[1], 0, NORTH - offset[0], 0, -steps[0])
    pair = (
        files.write(folder / "p.tif", pan.astype(dtype), nodata=0),
        files.write(folder / "m.tif", ms.astype(dtype), transform=transform, nodata=0),
    )
    whole, tiled = (
        files.read_masked(
            fuse_files(method, *pair, folder / f"{size}.tif", tile_size=size, resampling=resampling)
        )
        for size in (512, 64)
    )
    under = [
        np.floor((np.arange(size) + 0.5 - start) / step + 1e-6).astype(int)
        for size, step, start in zip(shape, steps, offset)
    ]
    assert (np.isnan(whole) == ((pan == 0) | (ms[0][np.ix_(*under)] == 0))).all()
    np.testing.assert_allclose(tiled, whole, atol=0.05 if "float" in dtype else 1)


def test_the_output_is_tiled_and_says_how_it_was_made(tmp_path, pair):
    output = gdal.Open(
        fuse_files("brovey", *pair, tmp_path / "o.tif", weights="1,1,2", bands=[3, 2, 1])
    )
    tags = output.GetMetadata()
    assert output.GetRasterBand(1).GetBlockSize() == [256, 256]
    assert (tags["PANFUSE_METHOD"], tags["PANFUSE_VERSION"]) == ("brovey", version())
    assert tags["PANFUSE_RATIO"] == "4"
    wanted = {"WEIGHTS": "1,1,2", "BANDS": [3, 2, 1], "ALIGN": 2, "RESAMPLING": 2}
    assert wanted.items() <= json.loads(tags["PANFUSE_PARAMETERS"]).items()


def test_7_mistakes_name_the_file_and_the_cause(tmp_path, scene, pair, gdal_exceptions):
    pan, ms = pair
    (tmp_path / "text.tif").write_text("not a raster")
    far = files.write(tmp_path / "far.tif", scene.ms, transform=(0, 4, 0, NORTH, 0, -4))
    output = tmp_path / "out.tif"
    output.write_text("older")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for arguments, parameters, message in [
        ((tmp_path / "text.tif", ms, output), {}, r"Cannot open .*text\.tif"),
        ((pan, tmp_path / "none.tif", output), {}, r"Cannot open .*none\.tif"),
        ((ms, pan, output), {}, r"ms\.tif .* swapped"),
        ((pan, far, output), {}, r"far\.tif do not overlap"),
        ((pan, ms, ms), {}, r"overwrite .*ms\.tif, which is an input"),
        ((pan, ms, tmp_path / "no" / "o.tif"), {}, r"Cannot write .*o\.tif"),
        ((pan, ms, tmp_path), {}, "not a regular file"),
        ((pan, ms, output), {"bands": [5]}, r"ms\.tif has no band 5"),
        ((pan, ms, output), {"extent": (0, 0, 9, 9)}, "lies outside"),
        ((pan, ms, output), {"weights": "1,2"}, "WEIGHTS. has 2 values"),
        ((pan, ms, output), {"ratio": 2}, "RATIO is 2"),
        ((pan, ms, output), {"creation_options": "DEFLATE"}, "NAME=VALUE"),
    ]:
        with pytest.raises(PanFuseError, match=message):
            fuse_files("brovey", *arguments, **parameters)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_long_run_logs_its_expected_time_once(monkeypatch):
    clock = iter(range(0, 10_000, 3))
    monkeypatch.setattr(stream, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    log = Log()
    stream.stream(abs, range(100), lambda *_: None, log, 1, "Try EXTENT.")
    assert log.lines == ["Expected time: about 5 minutes. Try EXTENT."]
