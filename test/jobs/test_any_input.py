"""Whatever the geometry, data type, NoData and method: a sound result, or a PanFuseError."""

import os

import numpy as np
import pytest
from osgeo import gdal
from support import files, scenes
from support.files import EAST, NORTH
from support.running import Log, fuse_files

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.fusion.catalogue import METHODS
from panfuse.algorithms.raster.read import reader

TYPES = {"uint8": 0.12, "uint16": 1, "int16": 1, "uint32": 50, "float32": 1e-4, "float64": 1}
MARKS = ["none", "tag", "collar", "nan", "mask", "empty band"]
RESCALING = {"modifiedbrovey", "multiplicative", "sarfusion"}  # These change the level by design.


def drawn_ms(random, folder, scene):
    """The MS's path, its values on a north-up grid (NaN for NoData), and that grid's corner."""
    dtype, mark = str(random.choice(list(TYPES))), random.choice(MARKS)
    top, left = random.integers(0, min(scene.ms.shape[1:]) // 3 + 1, 2)
    values = (scene.ms[:, top:, left:] * TYPES[dtype]).astype(dtype)
    rows, cols = np.indices(values.shape[1:])
    hole = (rows + 2 * cols < random.uniform(0.4, 0.9) * sum(rows.shape) / 2) & (mark != "none")
    missing = np.broadcast_to(hole, values.shape).copy()
    missing[-1] |= mark == "empty band" and len(values) > 1
    if mark == "nan":
        values = values.astype(np.float32)
    value = {"collar": 0, "nan": np.nan, "mask": 99}.get(mark, 255 if dtype == "uint8" else 32767)
    stored = np.where(missing, np.array(value, values.dtype), values)

    size = scene.ratio
    x, y = EAST + left * size, NORTH - top * size
    transform, turn = [
        ((x, size, 0, y, 0, -size), lambda planes: planes),
        ((x, size, 0, y - len(rows) * size, 0, size), lambda planes: planes[..., ::-1, :]),
        ((x, 0, size, y, -size, 0), lambda planes: planes.swapaxes(-1, -2)),
    ][random.integers(3)]
    layout = ["PHOTOMETRIC=MINISBLACK", random.choice(["TILED=YES", "COMPRESS=DEFLATE"])]
    tag = value if mark in ("tag", "empty band") else None
    path = files.write(
        folder / "ms.tif", turn(stored), transform=transform, nodata=tag, options=layout
    )
    if mark == "mask":
        with files.updating(path) as dataset:
            dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
            dataset.GetRasterBand(1).GetMaskBand().WriteArray(turn(~hole) * np.uint8(255))
    return path, np.where(missing, np.nan, values), (x, y)


def check_drawn_case(seed, folder):
    """Returns whether there was a result."""
    random = np.random.default_rng(seed)
    ratio, count = random.choice([1.5, 2, 2.5, 3, 4, 6, 10]), random.choice([1, 3, 4, 7])
    scene = scenes.generate(random.choice([60, 90, 120], 2).tolist(), ratio, count)
    pan = files.write(folder / "pan.tif", scene.pan.astype(random.choice(["uint16", "float32"])))
    ms, values, (x, y) = drawn_ms(random, folder, scene)
    method = METHODS[seed % len(METHODS)].id
    try:
        output = fuse_files(method, pan, ms, folder / "out.tif", tile_size=64)
    except PanFuseError:
        assert not (folder / "out.tif").exists()
        return False

    fused = files.read_masked(output)
    left, step, _, top, _, _ = gdal.Open(output).GetGeoTransform()
    assert step == 1
    np.testing.assert_allclose(fused.shape[1:], np.multiply(values.shape[1:], ratio), atol=1)
    # Centres that lie on the edge of an MS pixel may go either way.
    under = [
        values[:, rows.clip(0, values.shape[1] - 1)][:, :, cols.clip(0, values.shape[2] - 1)]
        for down in (0.49, 0.51)
        for across in (0.49, 0.51)
        for rows in [((y - top + np.arange(fused.shape[1]) + down) // ratio).astype(int)]
        for cols in [((left - x + np.arange(fused.shape[2]) + across) // ratio).astype(int)]
    ]
    assert (np.isnan(fused) == np.isnan(under)).any(axis=0).all()
    assert not np.isinf(fused).any()
    if method not in RESCALING:
        for band, given in zip(fused, values):
            if np.isfinite(given).any():
                assert np.nanmean(band) == pytest.approx(np.nanmean(given), rel=0.15)
    return True


@pytest.mark.parametrize("first", range(0, 60, 30))
def test_drawn_inputs(tmp_path_factory, first):
    results = []
    for seed in range(first, first + 30):
        print(f"seed {seed}")
        results.append(check_drawn_case(seed, tmp_path_factory.mktemp("case")))
    assert sum(results) >= 24  # Refusing everything would be no answer.


@pytest.mark.parametrize("name", ["x" * 5000 + ".tif", "a\0b.tif", "gr\udcfcn.tif", 7])
def test_names_that_cannot_be_opened(tmp_path, pair, gdal_exceptions, name):
    with pytest.raises(PanFuseError, match=r"Cannot open|Give the path"):
        fuse_files("brovey", pair[0], name, tmp_path / "out.tif")


@pytest.mark.skipif(
    not hasattr(os, "geteuid") or os.geteuid() == 0, reason="root enters any folder"
)
def test_a_folder_that_cannot_be_entered(tmp_path, pair):
    (tmp_path / "shut").mkdir(0)
    with pytest.raises(PanFuseError, match="Permission denied"):
        fuse_files("brovey", pair[0], tmp_path / "shut" / "ms.tif", tmp_path / "out.tif")


@pytest.mark.parametrize("tag", [0, None])
def test_a_small_extent_of_a_mosaic_two_billion_pixels_wide(
    tmp_path, scene, pair, monkeypatch, tag
):
    cube = files.write(tmp_path / "cube.tif", np.insert(files.read(pair[1]), 0, 0, axis=0), 4)
    mosaics, bounds = [], (EAST, NORTH - 2e9, EAST + 2e9, NORTH)
    for path in (pair[0], cube):
        gdal.BuildVRT(f"{path}.vrt", [path], outputBounds=bounds, VRTNodata=tag).FlushCache()
        mosaics.append(f"{path}.vrt")
    loads, load = [], reader.FileSource._load
    monkeypatch.setattr(reader.FileSource, "_load", lambda *both: loads.append(1) or load(*both))
    log, extent = Log(), (EAST, NORTH - 128, EAST + 128, NORTH)
    fused = files.read_masked(
        fuse_files("cubic", *mosaics, tmp_path / "o.tif", extent=extent, log=log)
    )
    expected = files.read(fuse_files("cubic", *pair, tmp_path / "plain.tif", extent=extent))
    np.testing.assert_allclose(fused[1:], expected, atol=1)
    assert np.isnan(fused[0]).all() == (tag == 0)
    assert len(loads) < 5000
