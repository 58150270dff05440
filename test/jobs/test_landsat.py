import json
import shutil
import tarfile

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from support import files, real, scenes

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.products.landsat import BandSet, read_product


def mtl_text(spacecraft="LANDSAT_9", level="L1TP"):
    bands = "".join(f'    FILE_NAME_BAND_{n} = "SCENE_B{n}.TIF"\n' for n in range(1, 12))
    return (
        "GROUP = LANDSAT_METADATA_FILE\n  GROUP = PRODUCT_CONTENTS\n"
        f'    LANDSAT_PRODUCT_ID = "SCENE"\n    PROCESSING_LEVEL = "{level}"\n{bands}'
        f'  END_GROUP = PRODUCT_CONTENTS\n    SPACECRAFT_ID = "{spacecraft}"\n'
        '  GROUP = LEVEL1_PROCESSING_RECORD\n    PROCESSING_LEVEL = "L1TP"\nEND\n'
    )


@pytest.fixture
def mtl(tmp_path):
    """A product whose band n has the mean 1000 n, with one corner of fill."""
    scene, folder = scenes.generate(96, 2, bands=7), tmp_path / "é product"
    folder.mkdir()
    for number, band in enumerate(scene.ms, start=1):
        values = (band - band.mean() + 1000 * number).astype(np.uint16)
        values[0, 0] = 0
        files.write(folder / f"SCENE_B{number}.TIF", values, 2)
    files.write(folder / "SCENE_B8.TIF", scene.pan.astype(np.uint16))
    (folder / "SCENE_MTL.txt").write_text(mtl_text())
    return folder / "SCENE_MTL.txt"


def band_numbers(path):
    return np.rint(np.nanmean(files.read_masked(path), axis=(1, 2)) / 1000).tolist()


@pytest.mark.parametrize(
    ("spacecraft", "band_set", "numbers"),
    [
        ("LANDSAT_9", 0, [4, 3, 2]),
        ("LANDSAT_8", 2, [5, 4, 3]),
        ("LANDSAT_8", 5, [1, 2, 3, 4, 5, 6, 7]),
        ("LANDSAT_7", 0, [3, 2, 1]),
        ("LANDSAT_7", 5, [1, 2, 3, 4, 5, 7]),
    ],
)
def test_band_sets_follow_the_spacecraft(run, tmp_path, mtl, spacecraft, band_set, numbers):
    mtl.write_text(mtl_text(spacecraft))
    output = run("landsat", INPUT=mtl, BAND_SET=band_set, OUTPUT=tmp_path / "o.tif")["OUTPUT"]
    assert band_numbers(output) == numbers
    assert np.isnan(files.read_masked(output)).sum() == 4 * len(numbers)


@pytest.mark.parametrize("ending", ["tar", "tar.gz"])
def test_the_archive_gives_named_bands(run, tmp_path, mtl, ending):
    with tarfile.open(tmp_path / f"p.{ending}", "w:gz" if "gz" in ending else "w") as archive:
        for path in mtl.parent.iterdir():
            archive.add(path, path.name)
    output = run("landsat", INPUT=tmp_path / f"p.{ending}", OUTPUT=tmp_path / "o.tif")["OUTPUT"]
    dataset = gdal.Open(output)
    names = [dataset.GetRasterBand(number).GetDescription() for number in (1, 2, 3)]
    assert (names, band_numbers(output)) == (["Red (B4)", "Green (B3)", "Blue (B2)"], [4, 3, 2])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_resaved_mtl_reads_the_same(mtl, encoding, newline):
    expected = read_product(str(mtl), BandSet.ALL)
    mtl.write_bytes(mtl_text().replace("\n", newline).encode(encoding))
    assert read_product(str(mtl), BandSet.ALL) == expected


def test_the_json_and_xml_forms_read_the_same(mtl):
    expected = read_product(str(mtl), BandSet.ALL)
    lines = (line.replace('"', "").split(" = ") for line in mtl_text().splitlines() if '"' in line)
    fields = {key.strip(): value for key, value in lines}
    tags = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
    for text in (json.dumps({"LANDSAT_METADATA_FILE": fields}), f"<FILE>{tags}</FILE>"):
        mtl.write_text(text)
        assert read_product(str(mtl), BandSet.ALL) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (mtl_text(level="L2SP"), "Level-2 product, which has no panchromatic"),
        (mtl_text("LANDSAT_5"), "LANDSAT_5, which has no panchromatic"),
        (mtl_text().replace("SCENE_B3", "../GONE"), r"GONE\.TIF \(band 3\).* is missing"),
        ("a shopping list", "not a Landsat MTL"),
    ],
)
def test_refusals(run, tmp_path, mtl, text, message):
    mtl.write_text(text)
    with pytest.raises(QgsProcessingException, match=message):
        run("landsat", INPUT=mtl, OUTPUT=tmp_path / "o.tif")


@pytest.mark.parametrize("name", ["none.txt", "none.tar", "empty.tar"])
def test_an_unreadable_product_is_named(tmp_path, gdal_exceptions, name):
    (tmp_path / "empty.tar").touch()
    with pytest.raises(PanFuseError, match=name):
        read_product(str(tmp_path / name), BandSet.ALL)


@pytest.mark.parametrize(
    ("name", "numbers"), [("landsat7-gaps", (1, 2, 3, 4, 5, 7)), ("landsat8-tiny", range(2, 8))]
)
def test_real_products_equal_sharpen_on_their_bands(run, shared, tmp_path, name, numbers):
    pan, ms = real.pair(name)
    mtl = shutil.copy(next((shared / "data" / name).glob("*MTL.txt")), tmp_path)
    shutil.copy(pan, mtl.replace("MTL.txt", "B8.TIF"))
    for place, number in enumerate(numbers, start=1):
        gdal.Translate(mtl.replace("MTL.txt", f"B{number}.TIF"), ms, bandList=[place])
    output = run("landsat", INPUT=mtl, BAND_SET=4, OUTPUT=tmp_path / "a.tif")["OUTPUT"]
    expected = run("sharpen", PAN=pan, MS=ms, OUTPUT=tmp_path / "b.tif")["OUTPUT"]
    np.testing.assert_array_equal(files.read_masked(output), files.read_masked(expected))
