import csv
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from support import files, products, scenes
from support.running import Log, ergas

import panfuse


def test_fuse_takes_the_processing_parameters_in_either_case(tmp_path, pair):
    path = panfuse.fuse(
        *pair, tmp_path / "o.tif", "ihs", bands=[3, 2, 1], DATA_TYPE="Float32", align=2
    )
    fused = files.read(path)
    assert (fused.shape, fused.dtype) == ((3, 192, 192), "float32")


def test_assess_gives_the_numbers_by_id(tmp_path, scene, pair):
    fused, truth = (
        panfuse.fuse(*pair, tmp_path / "o.tif"),
        files.write(tmp_path / "t.tif", scene.truth),
    )
    expected = ergas(files.read(fused), scene.truth, 4, border=0)
    assert panfuse.assess(fused, truth, indexes=["ergas"]) == {"ergas": pytest.approx(expected)}
    assert len(panfuse.assess(fused, truth, pan=pair[0], ms=pair[1])) == 23
    with pytest.raises(panfuse.PanFuseError, match="qnr cannot be computed"):
        panfuse.assess(fused, truth, indexes=["sam", "qnr"])


def test_assess_warns_that_a_moved_pan_lowers_the_spatial_indexes(tmp_path):
    pair = scenes.generate(shift=(0, 2)).write(tmp_path)
    for align in (0, 1):
        log, fused = Log(), panfuse.fuse(*pair, tmp_path / "o.tif", align=align)
        panfuse.assess(fused, pan=pair[0], indexes=["drho"], feedback=log)
        assert ("PAN moved by 2.0 pixels" in log.text) == (align == 0)


def test_compare_returns_the_rows_of_its_table(tmp_path, pair):
    ranking = panfuse.compare(*pair, table=tmp_path / "t.csv", methods=["brovey", "sharpen"])
    with (tmp_path / "t.csv").open() as table:
        assert [row["method"] for row in csv.DictReader(table)] == ["sharpen", "brovey", "cubic"]
    assert (ranking.best_method, ranking.rows[2]["score"]) == ("sharpen", 1)


def test_mistakes_and_cancelling(tmp_path, pair):
    with pytest.raises(panfuse.PanFuseError, match="no method 'best'"):
        panfuse.fuse(*pair, tmp_path / "o.tif", "best")
    with pytest.raises(panfuse.PanFuseError, match="no parameter WINDOW"):
        panfuse.fuse(*pair, tmp_path / "o.tif", window=5)
    with pytest.raises(panfuse.Cancelled):
        panfuse.fuse(*pair, tmp_path / "o.tif", feedback=Log(cancel_at=0))


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({"bands": np.array([3, 2, 1])}, [3, 2, 1]),
        ({"bands": "3, 2, 1"}, [3, 2, 1]),
        ({"BANDS": range(3, 0, -1)}, [3, 2, 1]),
        ({"Bands": np.uint8(3), "PAN_BAND": "1"}, [3]),
        ({"bands": "[4 1]"}, [4, 1]),
    ],
)
def test_bands_are_taken_as_people_write_them(tmp_path, pair, keywords, expected):
    whole = files.read(panfuse.fuse(*pair, tmp_path / "all.tif", "cubic"))
    chosen = files.read(panfuse.fuse(*pair, tmp_path / "o.tif", "cubic", **keywords))
    np.testing.assert_array_equal(chosen, whole[np.array(expected) - 1])


def test_every_function_takes_capitals_and_single_items(tmp_path, scene, pair):
    more = Path(files.write(tmp_path / "more.tif", files.read(pair[1])[3], 4))
    given = {"PAN": pair[0], "MS": pair[1], "BANDS": "1,2", "MS_MORE": more}
    fused = panfuse.fuse(**given, OUTPUT=tmp_path / "o.tif", METHOD="Brovey")
    usual = panfuse.fuse(*pair, tmp_path / "usual.tif", "brovey", bands=[1, 2, 4])
    np.testing.assert_array_equal(files.read(fused), files.read(usual))
    expected = panfuse.assess(usual, pan=pair[0], ms=pair[1], indexes=["qnr", "scc"])
    assert panfuse.assess(FUSED=fused, **given, INDEXES="QNR, scc") == pytest.approx(expected)
    assert len(panfuse.compare(**given, METHODS="brovey").rows) == 2


def test_the_method_of_sarfusion_is_told_from_the_method_of_fuse(tmp_path, pair):
    ways = [(["sarfusion"], {"METHOD": 2}), (["sarfusion"], {"method": "brovey", "SAR_BAND": 1})]
    for arguments, keywords in [*ways, ([], {"METHOD": 2, "method": "sarfusion"})]:
        path = panfuse.fuse(*pair, tmp_path / "o.tif", *arguments, **keywords)
        assert '"METHOD": 2' in gdal.Open(str(path)).GetMetadataItem("PANFUSE_PARAMETERS")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"bands": [1.5]}, "must be band numbers"),
        ({"bands": np.array([True, False])}, "must be band numbers"),
        ({"bands": 0}, "no band 0"),
        ({"pan_band": [1, 2]}, "number of one band"),
        ({"bands": [1], "BANDS": [2]}, "BANDS is given twice"),
        ({"align": 1, "ALIGN": 2}, "ALIGN is given twice"),
        ({"ms_more": 3}, "must be the path"),
        ({"extent": "0,10,0,10"}, "must be four numbers"),
    ],
)
def test_unusable_arguments_are_named(tmp_path, pair, keywords, message):
    with pytest.raises(panfuse.PanFuseError, match=message):
        panfuse.fuse(*pair, tmp_path / "o.tif", **keywords)


def test_several_sharp_bands_from_one_file_or_from_many(run, tmp_path, scene, pair):
    stack = files.write(tmp_path / "stack.tif", scene.truth)
    first, second = (files.write(tmp_path / f"{n}.tif", scene.truth[n]) for n in (0, 2))
    chosen = panfuse.fuse(stack, pair[1], tmp_path / "a.tif", "hypersharpen", PAN_BANDS="1,3")
    stacked = panfuse.fuse(first, pair[1], tmp_path / "b.tif", "hypersharpen", pan_more=second)
    np.testing.assert_array_equal(files.read(chosen), files.read(stacked))
    run("hypersharpen", PAN=first, PAN_MORE=[second], MS=pair[1], OUTPUT=tmp_path / "c.tif")
    np.testing.assert_array_equal(files.read(chosen), files.read(tmp_path / "c.tif"))
    alone = panfuse.fuse(first, pair[1], tmp_path / "d.tif", "hypersharpen")
    errors = [ergas(files.read(path), scene.truth, 4) for path in (chosen, alone)]
    assert errors[0] < errors[1]
    ways = [{"pan": stack, "pan_bands": [1, 3]}, {"pan": first, "pan_more": second}, {"pan": first}]
    both, same, one = (panfuse.assess(chosen, ms=pair[1], indexes="drho", **way) for way in ways)
    assert both == pytest.approx(same) and both["drho"] < one["drho"]


def test_assess_writes_its_report_and_table(tmp_path, pair):
    fused, documents = (
        panfuse.fuse(*pair, tmp_path / "o.tif"),
        [tmp_path / "r.html", tmp_path / "t.csv"],
    )
    panfuse.assess(fused, pan=pair[0], ms=pair[1], REPORT=documents[0], table=documents[1])
    assert all("hqnr" in path.read_text(encoding="utf-8").lower() for path in documents)


def test_a_shift_map_is_written_only_when_it_is_named(run, tmp_path):
    pan, ms = scenes.generate(shift=(1, -2)).write(tmp_path)
    assert "SHIFT_MAP" not in run("sharpen", PAN=pan, MS=ms, OUTPUT=tmp_path / "o.tif")
    panfuse.fuse(pan, ms, tmp_path / "o.tif", shift_map=tmp_path / "a.tif")
    made = run("sharpen", PAN=pan, MS=ms, OUTPUT=tmp_path / "o.tif", SHIFT_MAP=tmp_path / "b.tif")
    for path in (tmp_path / "a.tif", made["SHIFT_MAP"]):
        np.testing.assert_allclose(files.read(path).mean(axis=(1, 2)), [-2, 1], atol=0.2)


def test_the_products_give_what_their_algorithms_give(run, tmp_path):
    (tmp_path / "bands").mkdir()
    products.write_loose(tmp_path / "bands", products.sentinel2_bands())
    ours = panfuse.sentinel2(INPUT=tmp_path / "bands", OUTPUT=tmp_path / "a.tif", band_set=1)
    run("sentinel2", INPUT=tmp_path / "bands", OUTPUT=tmp_path / "b.tif", BAND_SET=1)
    np.testing.assert_array_equal(files.read(ours), files.read(tmp_path / "b.tif"))


def test_landsat_takes_a_folder_and_options_by_name(shared, tmp_path):
    folder = shared / "data" / "landsat8-product"
    left, size, _, top, _, _ = gdal.Open(str(next(folder.glob("*B8.TIF")))).GetGeoTransform()
    extent = (left + 300 * size, top - 364 * size, left + 364 * size, top - 300 * size)
    values = files.read(
        panfuse.landsat(folder, tmp_path / "o.tif", UNITS="reflectance", extent=extent)
    )
    assert values.shape == (3, 64, 64) and 0.01 < values.mean() < 0.3
