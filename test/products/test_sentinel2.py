import logging
import shutil

import numpy as np
import pytest
from osgeo import gdal
from qgis import core
from support import files, products, scenes
from support.products import SENTINEL2, TILE, TWELVE

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.core.feedback import Feedback
from panfuse.algorithms.products.sentinel2 import BandSet, read_sentinel2
from panfuse.algorithms.products.sentinel2_offset import Offset

COMMON = "coastal blue green red rededge1 rededge2 rededge3 nir nir08 nir09 cirrus swir16 swir22"
COMMON = dict(zip(SENTINEL2, COMMON.split()))


@pytest.fixture(scope="module")
def plain():
    return products.sentinel2_bands()


@pytest.fixture(scope="module")
def raised():
    return products.sentinel2_bands(offset=1000)


@pytest.fixture
def safe(tmp_path, raised):
    return products.write_safe(tmp_path, raised)


def read(path, band_set=BandSet.TWELVE, physical=False, offset=Offset.AUTOMATIC):
    return read_sentinel2(str(path), band_set, physical, offset, Feedback())


def zipped(safe):
    return shutil.make_archive(str(safe.parent / "product"), "zip", safe.parent, safe.name)


def assert_holds(product, bands):
    assert len(product.bands) == len(TWELVE)
    for band, code in zip(product.bands, TWELVE):
        np.testing.assert_array_equal(files.read(band.path)[0], bands[code])


@pytest.mark.parametrize("level", ["1C", "2A"])
def test_every_way_into_a_product_finds_the_same_bands(tmp_path, raised, level):
    safe = products.write_safe(tmp_path, raised, level)
    inner = [next(safe.glob(pattern)) for pattern in ("MTD*", "GRANULE/*", "**/T*B11*.jp2")]
    for given in (zipped(safe), safe, f"{safe}/", tmp_path, *inner):
        product = read(given)
        assert_holds(product, raised)
        assert product.name == safe.stem
        assert {band.scaling[:2] for band in product.bands} == {(1e-4, -0.1)}


@pytest.mark.parametrize(
    "name",
    [
        lambda code: f"{code}.tif",
        lambda code: f"{code.replace('B0', 'b')}.TIFF",
        lambda code: f"{code}_{SENTINEL2[code]}m.jp2",
        lambda code: f"{TILE}_{code}.jp2",
        lambda code: f"R{SENTINEL2[code]}m/{code}.jp2",
        lambda code: f"{COMMON[code]}.tif",
        lambda code: f"S2B_33UUB_20230601_0_L2A_{COMMON[code]}.tif",
        lambda code: f"2023-06-01_Sentinel-2_L2A_{code}_(Raw).tiff",
    ],
)
def test_the_cloud_archives_names_are_known(tmp_path, plain, name):
    products.write_loose(tmp_path, plain, name)
    for other in ("SCL.tif", "ndvi_red.tif", "._B02.tif", "B02.tif.aux.xml", "metadata.xml"):
        (tmp_path / other).touch()
    assert_holds(read(tmp_path), plain)


def test_the_result_is_one_described_stack(run, tmp_path, raised):
    bands = {code: values.copy() for code, values in raised.items()}
    for code, values in bands.items():
        values[: 120 // SENTINEL2[code]] = 0
    given = zipped(products.write_safe(tmp_path, bands))
    output = run("sentinel2", INPUT=given, OUTPUT=tmp_path / "o.tif")["OUTPUT"]
    dataset, values = gdal.Open(output), files.read(output)
    band = dataset.GetRasterBand(9)
    assert (band.GetDescription(), band.GetMetadataItem("wavelength")) == (
        "Narrow NIR (B8A)",
        "864",
    )
    assert (band.GetScale(), band.GetOffset(), band.GetNoDataValue()) == (1e-4, -0.1, 0)
    assert (values.dtype, dataset.GetGeoTransform()[1]) == (np.uint16, 10)
    assert not values[:, :12].any() and values[:, 12:].all()
    truth = products.sentinel2_truth()
    for plane, code in zip(values, TWELVE):
        if SENTINEL2[code] == 10:
            np.testing.assert_array_equal(plane, bands[code])
        else:
            blocky = np.kron(bands[code], np.ones((SENTINEL2[code] // 10,) * 2))
            ours, theirs = (np.std((x - truth[code])[24:]) for x in (plane, blocky))
            assert ours < 0.5 * theirs and abs(np.mean((plane - truth[code])[24:]) - 1000) < 5


def test_reflectance_is_the_same_before_and_after_the_offset(run, tmp_path, plain, safe):
    old = products.write_safe(tmp_path / "old", plain, "1C", "02.06")
    results = [
        files.read(run("sentinel2", INPUT=given, UNITS=1, OUTPUT=tmp_path / "o.tif")["OUTPUT"])
        for given in (old, safe)
    ]
    np.testing.assert_allclose(*results, atol=5e-4)
    np.testing.assert_allclose(results[1][3], plain["B04"] / 10_000, rtol=1e-6)


@pytest.mark.parametrize(("band_set", "shown"), [(0, [4, 3, 2]), (3, [1, 2, 3])])
def test_a_loaded_result_is_named_and_coloured(run, safe, band_set, shown):
    import processing

    given = {"INPUT": str(safe), "BAND_SET": band_set, "OUTPUT": "TEMPORARY_OUTPUT"}
    processing.runAndLoadResults("panfuse:sentinel2", given)
    (layer,) = core.QgsProject.instance().mapLayers().values()
    found = layer.name(), layer.renderer().usesBands()
    core.QgsProject.instance().clear()
    assert found == (f"{safe.stem}: sharpened", shown)


def tag(folder, offset):
    for path in folder.glob("*.tif"):
        with files.updating(path) as dataset:
            dataset.GetRasterBand(1).SetScale(1e-4)
            dataset.GetRasterBand(1).SetOffset(offset)


@pytest.mark.parametrize("present", [False, True])
@pytest.mark.parametrize("clue", ["mtd", "tags", "_N0509_", "_20230601_"])
def test_a_stated_offset_is_checked_against_the_pixels(
    tmp_path, plain, raised, clue, present, caplog
):
    folder = products.write_loose(tmp_path / clue, raised if present else plain)
    if clue == "mtd":
        (folder / "product_metadata.xml").write_text(products.mtd_text())
    elif clue == "tags":
        tag(folder, -0.1)
    assert {band.scaling[:2] for band in read(folder).bands} == {(1e-4, -0.1 * present)}
    assert f"taken to be stored as {1000 * present}," in caplog.text


def test_an_offset_that_nothing_tells_is_never_guessed(tmp_path, raised, caplog):
    folder = products.write_loose(
        tmp_path / "tile", raised, lambda c: f"T33UUB_20190101T101010_{c}.tif"
    )
    (folder / "MTD_MSIL2A.xml").write_text(products.mtd_text())  # Of another scene
    assert read(folder).bands[0].scaling is None and "without a scale" in caplog.text
    with pytest.raises(PanFuseError, match=r"set Radiometric offset \(OFFSET\)"):
        read(folder, physical=True)
    assert read(folder, offset=Offset.PRESENT).bands[0].scaling[:2] == (1e-4, -0.1)
    assert read(folder, offset=Offset.ABSENT).bands[0].scaling[:2] == (1e-4, 0)


def test_files_in_reflectance_are_not_scaled_again(tmp_path, plain):
    products.write_loose(tmp_path, {code: np.float32(x / 10_000) for code, x in plain.items()})
    assert read(tmp_path, physical=True).bands[0].scaling[:2] == (1, 0)


def test_level_2a_has_no_cirrus_band(tmp_path, raised, safe, caplog):
    assert_holds(read(safe, BandSet.THIRTEEN), raised)
    assert "has no B10" in caplog.text
    level_1c = products.write_safe(tmp_path / "1c", raised, "1C")
    assert read(level_1c, BandSet.THIRTEEN).bands[10].channel.code == "B10"


def test_a_missing_band_matters_only_if_it_is_wanted(safe, caplog):
    for pattern in ("**/*B05_20m.jp2", "**/*B02_10m.jp2"):  # Their coarser copies stay.
        next(safe.glob(pattern)).unlink()
    with pytest.raises(PanFuseError, match=r"missing from .*SAFE: B02 \(10 m\), B05 \(20 m\)\."):
        read(safe)
    with caplog.at_level(logging.WARNING):
        assert len(read(safe, BandSet.SHORTWAVE).sharp) == 3
    assert "10 m bands are missing" in caplog.text


def test_one_of_several_granules_can_be_chosen(tmp_path, plain, raised, safe):
    products.write_safe(tmp_path, plain, granule="T33UVB")
    for given in (safe, zipped(safe)):
        with pytest.raises(PanFuseError, match="holds 2 granules"):
            read(given)
    assert_holds(read(next(safe.glob("**/L2A_T33UVB/**/*B03_10m.jp2"))), plain)
    assert_holds(read(safe / "GRANULE" / "L2A_T33UUB"), raised)


@pytest.mark.parametrize("victim", ["zip", "MTD*", "**/T*B11*.jp2"])
def test_a_truncated_file_is_named(run, tmp_path, safe, victim, gdal_exceptions):
    path = tmp_path / zipped(safe) if victim == "zip" else next(safe.glob(victim))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(core.QgsProcessingException, match=f"{path.name}.*(truncated|complete)"):
        run("sentinel2", INPUT=path if victim == "zip" else safe, OUTPUT=tmp_path / "o.tif")
    assert not (tmp_path / "o.tif").exists()


def test_other_products_are_refused(tmp_path, plain):
    products.write_loose(tmp_path, plain, lambda code: f"LC08_L1TP_{code.replace('B0', 'B')}.TIF")
    with pytest.raises(PanFuseError, match="No Sentinel-2 band files"):
        read(tmp_path, BandSet.RED_EDGE)


def test_the_real_product_agrees_with_gdals_driver(run, shared, tmp_path):
    given = next((shared / "data" / "sentinel2-product").glob("*.zip"))
    output = gdal.Open(run("sentinel2", INPUT=given, OUTPUT=tmp_path / "o.tif")["OUTPUT"])
    ten_metres = gdal.Open(gdal.Open(str(given)).GetSubDatasets()[0][0])
    assert output.GetSpatialRef().IsSame(ten_metres.GetSpatialRef())
    assert output.GetGeoTransform()[::3] == ten_metres.GetGeoTransform()[::3]
    red = output.GetRasterBand(4).ReadAsArray()
    stored = files.read(next(path for path in ten_metres.GetFileList() if "B04" in path))[0]
    np.testing.assert_array_equal(red[red > 0], stored[red > 0])
    assert np.count_nonzero(red) > 0.85 * np.count_nonzero(stored)


def test_coarse_bands_are_moved_onto_the_copied_ones(run, tmp_path):
    truth = products.sentinel2_truth(192)
    bands = products.sentinel2_bands(192)
    for code in (code for code in TWELVE if SENTINEL2[code] == 20):
        bands[code] = scenes.reduce(np.roll(truth[code], 1, axis=1), 2).astype(np.uint16)
    outputs = {"OUTPUT": tmp_path / "o.tif", "SHIFT_MAP": tmp_path / "shifts.tif"}
    found = run(
        "sentinel2", INPUT=products.write_loose(tmp_path / "t", bands), BAND_SET=3, **outputs
    )
    assert np.median(files.read(found["SHIFT_MAP"])[0]) == pytest.approx(-1, abs=0.15)
    result = files.read(found["OUTPUT"])[1]
    here, there = (np.std(result - np.roll(truth["B8A"], by, axis=1)) for by in (0, 1))
    assert here < 0.5 * there
