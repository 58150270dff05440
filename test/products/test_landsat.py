import json
import math
import shutil
import tarfile
import zipfile

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from support import files, real, scenes

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.products.archive import MAX_MEMBERS
from panfuse.algorithms.products.landsat import BandSet, read_landsat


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


def pack(folder, path, kind):
    members = sorted(folder.iterdir(), key=lambda member: "MTL" not in member.name)
    if kind == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            for member in members:
                archive.write(member, f"scene/{member.name}")
    else:
        with tarfile.open(path, f"w:{kind}") as archive:
            for member in members:
                archive.add(member, f"./{member.name}")
    return path


@pytest.mark.parametrize("name", ["p.tar", "p.tar.gz", "p.zip", "{p.tar & (1).txt"])
@pytest.mark.parametrize("kind", ["", "gz", "zip"])
def test_an_archive_is_known_by_its_content(tmp_path, mtl, name, kind):
    product = read_landsat(str(pack(mtl.parent, tmp_path / name, kind)), BandSet.TRUE_COLOUR)
    expected = files.read(mtl.with_name("SCENE_B4.TIF"))
    np.testing.assert_array_equal(files.read(product.bands[0].path), expected)


@pytest.mark.parametrize(("name", "kind"), [("p.tar", ""), ("download", "gz")])
def test_the_archive_gives_named_bands(run, tmp_path, mtl, name, kind):
    archive = pack(mtl.parent, tmp_path / name, kind)
    output = run("landsat", INPUT=archive, OUTPUT=tmp_path / "o.tif")["OUTPUT"]
    dataset = gdal.Open(output)
    names = [dataset.GetRasterBand(number).GetDescription() for number in (1, 2, 3)]
    assert (names, band_numbers(output)) == (["Red (B4)", "Green (B3)", "Blue (B2)"], [4, 3, 2])


@pytest.mark.parametrize("kind", ["", "gz", "zip"])
def test_a_truncated_archive_is_called_that(tmp_path, mtl, kind, gdal_exceptions):
    archive = pack(mtl.parent, tmp_path / "p", kind)
    archive.write_bytes(archive.read_bytes()[:-15_000])
    with pytest.raises(PanFuseError, match="truncated: download it again"):
        read_landsat(str(archive), BandSet.ALL)


@pytest.mark.parametrize("kind", ["tar", "zip"])
def test_an_archive_of_too_many_members_is_refused(tmp_path, kind):
    names, path = map(str, range(MAX_MEMBERS + 1)), tmp_path / "many"
    if kind == "tar":
        path.write_bytes(b"".join(tarfile.TarInfo(name).tobuf() for name in names))
    else:
        with zipfile.ZipFile(path, "w") as archive:
            for name in names:
                archive.writestr(name, "")
    with pytest.raises(PanFuseError, match="more than 10,000 files"):
        read_landsat(str(path), BandSet.ALL)


def test_a_packing_that_gdal_cannot_read_is_named(tmp_path, mtl):
    with pytest.raises(PanFuseError, match=r"bzip2.*Unpack it"):
        read_landsat(str(pack(mtl.parent, tmp_path / "p.tar.bz", "bz2")), BandSet.ALL)


def test_the_folder_or_a_bare_name_will_do(mtl, monkeypatch):
    assert read_landsat(str(mtl.parent), BandSet.ALL) == read_landsat(str(mtl), BandSet.ALL)
    monkeypatch.chdir(mtl.parent)
    assert read_landsat(mtl.name, BandSet.ALL).sharp[0].path == "./SCENE_B8.TIF"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_resaved_mtl_reads_the_same(mtl, encoding, newline):
    expected = read_landsat(str(mtl), BandSet.ALL)
    mtl.write_bytes(mtl_text().replace("\n", newline).encode(encoding))
    assert read_landsat(str(mtl), BandSet.ALL) == expected


def test_the_json_and_xml_forms_read_the_same(mtl):
    expected = read_landsat(str(mtl), BandSet.ALL)
    lines = (line.replace('"', "").split(" = ") for line in mtl_text().splitlines() if '"' in line)
    fields = {key.strip(): value for key, value in lines}
    tags = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
    for text in (json.dumps({"LANDSAT_METADATA_FILE": fields}), f"<FILE>{tags}</FILE>"):
        mtl.write_text(text)
        assert read_landsat(str(mtl), BandSet.ALL) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            mtl_text(level="L2SP").replace("SCENE_B8", "L1_B8"),
            "Level-2 product, which has no panchromatic",
        ),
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
        read_landsat(str(tmp_path / name), BandSet.ALL)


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


def test_reflectance_is_corrected_for_the_sun(run, tmp_path, mtl):
    terms = "".join(
        f"REFLECTANCE_MULT_BAND_{n} = 2.0E-05\nREFLECTANCE_ADD_BAND_{n} = -0.0{n}\n"
        for n in range(9)
    )
    mtl.write_text(f"SUN_ELEVATION = 30\n{terms}{mtl_text()}")
    stored, physical = (
        run("landsat", INPUT=mtl, UNITS=units, OUTPUT=tmp_path / f"{units}.tif")["OUTPUT"]
        for units in (0, 1)
    )
    expected = (files.read_masked(stored) * 2e-5 - np.reshape([0.04, 0.03, 0.02], (3, 1, 1))) * 2
    np.testing.assert_allclose(files.read_masked(physical), expected, atol=1e-3)
    assert files.read(physical).dtype == np.float32
    assert json.loads(gdal.Open(physical).GetMetadataItem("PANFUSE_PARAMETERS"))["UNITS"] == 1


@pytest.mark.parametrize(
    ("lines", "parameters", "message"),
    [
        ("SUN_ELEVATION = 30", {}, "does not state REFLECTANCE_MULT_BAND_4"),
        ("SUN_ELEVATION = -12", {}, "at night"),
        ("SUN_ELEVATION = 30,5", {}, "'30,5', but must be a number with a decimal point"),
        ("", {"DATA_TYPE": 4}, "would round reflectance"),
    ],
)
def test_reflectance_that_cannot_be_had_is_refused(run, tmp_path, mtl, lines, parameters, message):
    mtl.write_text(f"{lines}\n{mtl_text()}")
    with pytest.raises(QgsProcessingException, match=message):
        run("landsat", INPUT=mtl, UNITS=1, OUTPUT=tmp_path / "o.tif", **parameters)


@pytest.fixture
def level_2(mtl, tmp_path):
    """As JSON with sorted keys, so that its source's values come before its own."""
    folder = tmp_path / "level 2"
    folder.mkdir()
    own = {"LANDSAT_PRODUCT_ID": "LC09_L2SP_041027_20230604_X", "PROCESSING_LEVEL": "L2SP"}
    for band in (*range(1, 8), "ST_B10"):
        own[f"FILE_NAME_BAND_{band}"] = f"L2_{band}.TIF"
        shutil.copy(
            mtl.with_name(f"SCENE_B{str(band)[:1].replace('S', '5')}.TIF"),
            folder / f"L2_{band}.TIF",
        )

    def terms(scale, offset):
        both = {"MULT": scale, "ADD": offset}.items()
        return {f"REFLECTANCE_{key}_BAND_{n}": value for key, value in both for n in range(1, 8)}

    source = {f"FILE_NAME_BAND_{n}": f"SCENE_B{n}.TIF" for n in range(1, 12)}
    temperature = {"TEMPERATURE_MULT_BAND_ST_B10": "0.003", "TEMPERATURE_ADD_BAND_ST_B10": "149.0"}
    groups = {
        "PRODUCT_CONTENTS": own,
        "IMAGE_ATTRIBUTES": {"SPACECRAFT_ID": "LANDSAT_9", "SUN_ELEVATION": "30"},
        "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS": terms("2.75e-05", "-0.02"),
        "LEVEL2_SURFACE_TEMPERATURE_PARAMETERS": temperature,
        "LEVEL1_PROCESSING_RECORD": {"PROCESSING_LEVEL": "L1TP", **source},
        "LEVEL1_RADIOMETRIC_RESCALING": terms("2e-05", "-0.1"),
    }
    (folder / "L2_MTL.json").write_text(json.dumps(groups, sort_keys=True))
    return folder / "L2_MTL.json"


@pytest.mark.parametrize("way", ["band", "mtl", "archive", "beside"])
def test_level_2_takes_band_8_from_level_1(run, tmp_path, mtl, level_2, way):
    band_8 = mtl.with_name("SCENE_B8.TIF")
    pan = {"band": band_8, "mtl": mtl, "archive": pack(mtl.parent, tmp_path / "l1.tar", "")}.get(
        way
    )
    if way == "beside":
        shutil.copy(band_8, level_2.parent)
    counts = files.read_masked(run("landsat", INPUT=mtl, OUTPUT=tmp_path / "1.tif")["OUTPUT"])
    output = run("landsat", INPUT=level_2, PAN=pan, UNITS=1, OUTPUT=tmp_path / "2.tif")["OUTPUT"]
    np.testing.assert_allclose(files.read_masked(output), counts * 2.75e-5 - 0.02, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "message"),
    [("SCENE_B4.TIF", "is band 4"), ("LC09_L1TP_041027_20230620_X_B8.TIF", "on another day")],
)
def test_a_wrong_band_8_is_refused(mtl, level_2, name, message):
    pan = shutil.copy(mtl.with_name("SCENE_B8.TIF"), level_2.with_name(name))
    with pytest.raises(PanFuseError, match=message):
        read_landsat(str(level_2), BandSet.ALL, pan=str(pan))


def test_level_2_temperature_needs_no_band_8(run, tmp_path, level_2):
    output = run("landsat", INPUT=level_2, BAND_SET=6, OUTPUT=tmp_path / "o.tif")["OUTPUT"]
    dataset = gdal.Open(output)
    band = dataset.GetRasterBand(1)
    assert (band.GetDescription(), band.GetUnitType()) == ("Surface temperature (ST_B10)", "K")
    assert (band.GetScale(), band.GetOffset(), band_numbers(output)) == (0.003, 149, [5])


@pytest.fixture
def real_mtl(shared, tmp_path):
    folder = tmp_path / "real"
    shutil.copytree(shared / "data" / "landsat8-product", folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    return next(folder.glob("*MTL.txt"))


def band_of(mtl, number):
    return mtl.with_name(mtl.name.replace("MTL.txt", f"B{number}.TIF"))


def test_real_thermal_bands_become_brightness_temperature(run, tmp_path, real_mtl):
    output = run("landsat", INPUT=real_mtl, BAND_SET=6, UNITS=1, OUTPUT=tmp_path / "o.tif")[
        "OUTPUT"
    ]
    kelvin, counts = files.read_masked(output)[0], files.read(band_of(real_mtl, 10))[0]
    valid = ~np.isnan(kelvin)
    radiance = np.median(counts[valid]) * 3.342e-4 + 0.1
    assert np.median(kelvin[valid]) == pytest.approx(
        1321.0789 / math.log(774.8853 / radiance + 1), abs=0.2
    )
    assert not (valid & (counts == 0)).any() and valid.sum() > 0.95 * np.count_nonzero(counts)


def test_band_10_beats_cubic_under_walds_protocol(run, tmp_path, real_mtl):
    """Every band is made 100/30 times coarser, and the result judged by the real band 10."""
    ratio, inner = 100 / 30, np.s_[8:-8, 8:-8]
    whole = np.s_[:, 60:560, 60:560]

    def taken(number):
        values = files.read(band_of(real_mtl, number))[whole]
        band_of(real_mtl, number).unlink()  # Overwriting it, GDAL would delete the MTL too.
        assert values.all()
        return values

    for number in range(2, 8):
        files.write(band_of(real_mtl, number), scenes.reduce(taken(number), ratio), 30)
    truths = {}
    for number in (10, 11):
        # It is as blurred as 100 m pixels are already, so it is only sampled.
        truths[number] = scenes.reduce(taken(number), ratio, 0.8)
        coarse = files.write(tmp_path / "coarse.tif", scenes.reduce(truths[number], ratio), 100)
        gdal.Warp(str(tmp_path / "cubic.tif"), coarse, xRes=30, yRes=30, resampleAlg="cubic")
        (tmp_path / "cubic.tif").replace(band_of(real_mtl, number))
    output = run("landsat", INPUT=real_mtl, BAND_SET=6, OUTPUT=tmp_path / "o.tif")["OUTPUT"]
    ours, cubic = (
        np.sqrt(np.mean((files.read(path)[0] - truths[10][0])[inner] ** 2))
        for path in (output, band_of(real_mtl, 10))
    )
    assert ours < 0.85 * cubic
