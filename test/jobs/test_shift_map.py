"""A field of shifts, on files: its map, and an extent of its result."""

import json

import numpy as np
import pytest
from osgeo import gdal
from support import files, flaws, scenes
from support.files import EAST, NORTH

import panfuse

SIZE = 384


@pytest.fixture(scope="module")
def field():
    return flaws.smooth_field((SIZE, SIZE), 1.2, 60) + np.reshape([2, -5], (2, 1, 1))


@pytest.fixture
def displaced(field, tmp_path):
    scene = scenes.generate(SIZE)
    pan = flaws.displaced(scene.pan, field)
    return scenes.Generated(scene.truth, pan, scene.ms, 4).write(tmp_path, np.float32)


@pytest.mark.parametrize("align", [0, 1, 2])
def test_the_map_shows_x_and_y_in_pan_pixels(run, displaced, field, tmp_path, align):
    pan, ms = displaced
    outputs = {"OUTPUT": tmp_path / "o.tif", "SHIFT_MAP": tmp_path / "shifts.tif"}
    path = run("sharpen", PAN=pan, MS=ms, ALIGN=align, **outputs)["SHIFT_MAP"]
    assert gdal.Open(path).GetGeoTransform() == (EAST, 4, 0, NORTH, 0, -4)
    errors = (files.read(path) - field[::-1, 2::4, 2::4])[:, 8:-8, 8:-8]
    assert np.sqrt((errors**2).mean()) < 0.2


@pytest.mark.parametrize("align", [0, 1])
def test_an_extent_equals_that_crop(displaced, tmp_path, align):
    extent = (EAST + 101, NORTH - 333, EAST + 290, NORTH - 57)
    whole = files.read(panfuse.fuse(*displaced, tmp_path / "whole.tif", align=align))
    part = files.read(panfuse.fuse(*displaced, tmp_path / "part.tif", align=align, extent=extent))
    np.testing.assert_allclose(part, whole[:, 57:333, 101:290], atol=0.02)


def test_a_failed_run_leaves_no_map(displaced, tmp_path):
    with pytest.raises(panfuse.PanFuseError, match="MTF"):
        panfuse.fuse(*displaced, tmp_path / "o.tif", shift_map=tmp_path / "s.tif", mtf="0.2,0.3")
    assert not (tmp_path / "s.tif").exists()


def test_the_map_of_a_radar_image_with_bright_scatterers_shows_what_was_corrected(tmp_path):
    scene = scenes.generate(SIZE, shift=(1.5, -2))
    radar = scene.pan.copy()
    radar[20::41, 11::37] *= 12
    pair = scenes.Generated(scene.truth, radar, scene.ms, 4).write(tmp_path, np.float32)
    paths = tmp_path / "o.tif", tmp_path / "shifts.tif"
    panfuse.fuse(*pair, paths[0], "sarfusion", align=0, shift_map=paths[1])
    applied, shown = (
        json.loads(gdal.Open(str(path)).GetMetadataItem("PANFUSE_FINDINGS"))["shift"]
        for path in paths
    )
    assert shown == applied == pytest.approx({"x": -2, "y": 1.5}, abs=0.3)
