"""`brovey` to a .vrt: what GDAL draws from it is the stored result."""

import shutil
import zipfile

import numpy as np
import pytest
from osgeo import gdal
from support import files, scenes
from support.files import EAST, NORTH
from support.running import Log, fuse_files

from panfuse.algorithms.core.errors import PanFuseError


def assert_agrees(folder, pan, ms, disputed=0.0, **parameters):
    log = Log()
    stored = files.read_masked(fuse_files("brovey", pan, ms, folder / "a.tif", **parameters))
    drawn = files.read_masked(
        fuse_files("brovey", pan, ms, folder / "a.vrt", log=log, **parameters)
    )
    assert np.mean(np.isnan(stored) != np.isnan(drawn)) <= disputed
    apart = np.abs(drawn - stored) / np.nanmean(np.abs(stored))
    assert np.nanmean(apart) < 0.002 and np.nanmedian(apart) < 1e-4 and np.nanmax(apart) < 1
    assert "not exact" not in log.text
    ours, theirs = (gdal.Open(str(folder / name)) for name in ("a.tif", "a.vrt"))
    assert theirs.GetGeoTransform() == pytest.approx(ours.GetGeoTransform())
    assert theirs.GetRasterBand(1).DataType == ours.GetRasterBand(1).DataType
    assert theirs.GetMetadataItem("PANFUSE_FINDINGS") == ours.GetMetadataItem("PANFUSE_FINDINGS")


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"weights": 0.25, "resampling": "bilinear"},
        {"align": 0},
        {"align": 1},
        {
            "align": 0,
            "bands": [3, 2, 1],
            "extent": (EAST + 33, NORTH - 150, EAST + 171, NORTH - 10),
        },
        {"data_type": "Float32", "resampling": "lanczos"},
    ],
    ids=str,
)
def test_it_agrees_with_the_stored_result(tmp_path, gdal_exceptions, parameters):
    assert_agrees(tmp_path, *scenes.generate(shift=(1.4, -2.3)).write(tmp_path), **parameters)
    assert 'subClass="VRTPansharpenedDataset"' in (tmp_path / "a.vrt").read_text()
    assert sum(path.stat().st_size for path in tmp_path.glob("a.vrt*")) < 12_000


def test_automatic_alignment_keeps_to_one_shift(tmp_path):
    pair = scenes.generate(shift=(1.4, -2.3)).write(tmp_path)
    automatic, one = (
        files.read(fuse_files("brovey", *pair, tmp_path / "a.vrt", align=1, align_model=model))
        for model in (0, 1)
    )
    assert (automatic == one).all()


def test_landsats_grids_with_one_file_per_band(tmp_path):
    scene = scenes.generate(ratio=2)
    pan = files.write(
        tmp_path / "p.tif", scene.pan[:-1, :-1], transform=(EAST + 0.5, 1, 0, NORTH - 0.5, 0, -1)
    )
    first, *more = (
        files.write(tmp_path / f"B{n} & é.tif", band, 2) for n, band in enumerate(scene.ms)
    )
    assert_agrees(tmp_path, pan, first, ms_more=more)


def test_reflectance_with_tags_and_a_pan_in_counts(tmp_path, scene):
    dark = np.percentile(scene.ms, 5, axis=(1, 2), keepdims=True)
    ms = files.write(tmp_path / "m.tif", (scene.ms - dark + 1000).astype(np.uint16), 4)
    with files.updating(ms) as dataset:
        for number in range(1, 5):
            dataset.GetRasterBand(number).SetScale(1e-4)
            dataset.GetRasterBand(number).SetOffset(-0.1)
    assert_agrees(tmp_path, files.write(tmp_path / "p.tif", scene.pan * 4 + 7000), ms)


@pytest.mark.parametrize("align", [0, 2])
@pytest.mark.parametrize("kind", ["collar", "tag", "nan", "mask", "empty band"])
def test_nodata(tmp_path, scene, kind, align):
    value = {"tag": -9999, "empty band": -9999, "nan": np.nan}.get(kind, 0)
    pan, ms = (x.astype(np.float32 if kind == "nan" else np.int16) for x in (scene.pan, scene.ms))
    pan[:30], ms[:, :, :9] = value, value
    if kind == "empty band":
        ms[1] = value
    tag = value if value == -9999 else None
    pair = (
        files.write(tmp_path / "p.tif", pan, nodata=tag),
        files.write(tmp_path / "m.tif", ms, 4, nodata=tag),
    )
    if kind == "mask":
        with files.updating(pair[1]) as dataset:
            dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
            dataset.GetRasterBand(1).GetMaskBand().WriteArray(255 * (np.indices((48, 48))[1] > 14))
        del dataset
    assert_agrees(tmp_path, *pair, disputed=0.02 * (kind == "nan"), align=align)


def test_without_georeferencing_and_from_an_archive(tmp_path, scene, monkeypatch):
    pan = files.write(tmp_path / "p.tif", scene.pan, None)
    with zipfile.ZipFile(tmp_path / "ms.zip", "w") as archive:
        archive.write(files.write(tmp_path / "m.tif", scene.ms, None), "m.tif")
    monkeypatch.chdir(tmp_path)
    assert_agrees(tmp_path, pan, "/vsizip/ms.zip/m.tif")
    monkeypatch.chdir(tmp_path.parent)
    assert files.read(tmp_path / "a.vrt").all()


@pytest.mark.parametrize("nodata", [None, 0])
@pytest.mark.parametrize("name", ["a.vrt", "results/a.vrt"])
def test_it_survives_moving_the_folder_and_gdals_rewriting_it(tmp_path, scene, name, nodata):
    (tmp_path / "here" / "results").mkdir(parents=True)
    pair = scene.write(tmp_path / "here", nodata=nodata)
    before = files.read(fuse_files("brovey", *pair, tmp_path / "here" / name))
    gdal.Info(str(tmp_path / "here" / name), stats=True)
    moved = shutil.move(tmp_path / "here", tmp_path / "deeper" / "there")
    assert (files.read(moved / name) == before).all()


@pytest.mark.parametrize("pyramids", [False, True])
@pytest.mark.parametrize("nodata", [None, 0])
def test_it_has_overviews_and_serves_as_an_input(tmp_path, nodata, pyramids):
    pair = scenes.generate(768).write(tmp_path, nodata=nodata)
    for path in pair if pyramids else ():
        gdal.Open(path).BuildOverviews("AVERAGE", [2, 4])
    preview = fuse_files("brovey", *pair, tmp_path / "a.vrt", align=0)
    dataset = gdal.Open(preview)
    small = dataset.GetRasterBand(1).GetOverview(0).ReadAsArray()
    assert np.corrcoef(small.ravel(), files.read(preview)[0, 1::2, 1::2].ravel())[0, 1] > 0.9
    with pytest.raises(PanFuseError, match="which is an input"):
        fuse_files("cubic", pair[0], preview, pair[1])


def test_what_it_cannot_hold_is_refused(tmp_path, scene, pair):
    coarser = files.write(tmp_path / "c.tif", scenes.reduce(scene.truth[3], 8), 8)
    turned = files.write(tmp_path / "t.tif", scene.ms, transform=(EAST, 4, 0.2, NORTH, 0.2, -4))
    for method, ms, parameters, cause in [
        ("sharpen", pair[1], {}, "use panfuse:brovey"),
        ("brovey", pair[1], {"ms_more": [coarser]}, "differ in pixel size"),
        ("brovey", turned, {}, "turned or reprojected"),
        ("brovey", pair[1], {"stretch": 1}, "STRETCH"),
        ("brovey", pair[1], {"align": 0, "align_model": 2}, "ALIGN_MODEL"),
    ]:
        with pytest.raises(PanFuseError, match=cause):
            fuse_files(method, pair[0], ms, tmp_path / "a.vrt", **parameters)
    assert not list(tmp_path.glob("*a.vrt*"))


def test_nodata_that_gdal_would_get_wrong_is_noticed(tmp_path, scene):
    """Zeros inside a dark band are data to us, but GDAL cannot tell them from the collar."""
    ms = scene.ms.astype(np.uint16)
    ms[0] = np.random.default_rng(0).normal(12, 15, ms[0].shape).clip(0)
    ms[:, :, :8] = 0
    pair = files.write(tmp_path / "p.tif", scene.pan), files.write(tmp_path / "m.tif", ms, 4)
    with pytest.raises(PanFuseError, match="NoData in only one of the two"):
        fuse_files("brovey", *pair, tmp_path / "a.vrt")
