import csv

import numpy as np
import pytest
from osgeo import gdal
from skimage import metrics
from support import files
from support.quality import example, score, scores, values
from support.running import Log, enlarged, fuse_files

from panfuse.algorithms.core.errors import Cancelled, PanFuseError
from panfuse.algorithms.jobs.assess import measure_files
from panfuse.algorithms.jobs.assess_inputs import AssessInput, AssessOptions
from panfuse.algorithms.quality.catalogue import configured
from panfuse.algorithms.report.assessment import assess_and_report


@pytest.fixture(scope="module")
def arrays():
    return [np.rint(image).astype(np.uint16) for image in example()]


@pytest.fixture
def paths(arrays, tmp_path):
    pixels = {"fused": 1, "reference": 1, "pan": 1, "ms": 4}
    return {
        name: files.write(tmp_path / f"{name}.tif", image, pixel)
        for (name, pixel), image in zip(pixels.items(), arrays)
    }


def assess(log=None, options=None, **layers):
    given, options = AssessInput(**layers), AssessOptions(**options or {})
    return values(assess_and_report(given, configured(), options, log or Log()))


def measure(name, log=None, options=None, map_output=None, parameters=None, **layers):
    index, options = configured([name], **parameters or {})[0], AssessOptions(**options or {})
    return measure_files(AssessInput(**layers), index, options, log or Log(), map_output).value


def test_files_score_as_their_arrays(paths, arrays, gdal_exceptions):
    assert assess(**paths) == pytest.approx(values(scores(None, *arrays)))


def test_the_ratio_comes_from_ratio_then_the_ms_then_the_tags(paths):
    two = {name: paths[name] for name in ("fused", "reference")}
    with pytest.raises(PanFuseError, match=r"fused\.tif does not record.*RATIO"):
        measure("ergas", **two)
    with pytest.raises(PanFuseError, match="RATIO"):
        measure("ergas", **two, ms=paths["reference"])
    at_one = measure("ergas", options={"ratio": 1}, **two)
    with files.updating(paths["fused"]) as dataset:
        dataset.SetMetadataItem("PANFUSE_RATIO", "5")
    del dataset
    assert measure("ergas", **two) == pytest.approx(at_one / 5)
    assert measure("ergas", **paths) == pytest.approx(at_one / 4)
    log = Log()
    assert measure("ergas", log, {"ratio": 2}, **paths) == pytest.approx(at_one / 2)
    assert "suggest 4" in log.text


def test_an_enlarged_ms_scores_as_the_original(paths, arrays, tmp_path):
    large = files.write(tmp_path / "large.tif", enlarged(*arrays[2:]))
    log = Log()
    assert assess(log, **{**paths, "ms": large}) == pytest.approx(assess(**paths), rel=1e-5)
    assert "estimated as 4" in log.text


def test_a_coarser_reference_is_enlarged_and_the_log_says_so(paths, arrays):
    log = Log()
    found = measure("rmse", log, fused=paths["fused"], reference=paths["ms"])
    assert found == pytest.approx(score("rmse", arrays[0], enlarged(*arrays[2:])).value)
    assert "enlarged" in log.text


def test_a_finer_reference_is_reduced_and_the_log_says_so(tmp_path):
    ramp = np.add.outer(np.arange(400.0), np.arange(400.0)) + 9
    fine = files.write(tmp_path / "fine.tif", ramp)
    inner = (files.EAST + 40, 4, 0, files.NORTH - 40, 0, -4)
    coarse = files.write(tmp_path / "coarse.tif", ramp[40:360:4, 40:360:4] + 3, transform=inner)
    log = Log()
    assert measure("rmse", log, fused=coarse, reference=fine) < 1e-3
    assert "reduced" in log.text


def test_extents_are_matched_by_georeferencing(paths, arrays, tmp_path):
    f, r = (image[:, 30:, 17:100] for image in arrays[:2])
    corner = (files.EAST + 17, 1, 0, files.NORTH - 30, 0, -1)
    part_f, part_r = (
        files.write(tmp_path / name, x, transform=corner)
        for name, x in (("f.tif", f), ("r.tif", r))
    )
    expected, log = pytest.approx(score("q", f, r).value), Log()
    assert measure("q", fused=part_f, reference=paths["reference"]) == expected
    assert measure("q", log, fused=paths["fused"], reference=part_r) == expected
    assert "only part" in log.text


def test_a_south_up_reference_scores_as_the_clean_one(paths, arrays, tmp_path):
    upside = (files.EAST, 1, 0, files.NORTH - 140, 0, 1)
    flipped = files.write(tmp_path / "flipped.tif", arrays[1][:, ::-1], transform=upside)
    assert assess(**{**paths, "reference": flipped}) == pytest.approx(assess(**paths))


def test_images_without_georeferencing_cover_the_same_ground(paths, arrays, tmp_path):
    bare = {n: files.write(tmp_path / f"_{n}.tif", x, None) for n, x in zip(paths, arrays)}
    assert assess(**bare) == pytest.approx(assess(**paths))


@pytest.mark.parametrize(
    ("fill", "tag"), [(0, None), (-9999, -9999), (np.nan, None), (-3.4e38, None)]
)
def test_every_kind_of_fill_is_left_out(paths, arrays, tmp_path, fill, tag):
    fused = arrays[0].astype(np.float32)
    fused[:, :, :21] = np.nan
    expected = values(scores(None, fused, *arrays[1:]))
    fused[:, :, :21] = fill
    paths["fused"] = files.write(tmp_path / "holed.tif", fused, nodata=tag)
    assert assess(**paths) == pytest.approx(expected)


def test_scale_and_offset_tags_are_applied(paths, arrays, tmp_path):
    stored = files.write(tmp_path / "stored.tif", arrays[1] * 4 + 400)
    gdal.Translate(str(tmp_path / "tagged.tif"), stored, options="-a_scale 0.25 -a_offset -100")
    log = Log()
    found = assess(log, **{**paths, "reference": tmp_path / "tagged.tif"})
    assert found == pytest.approx(assess(**paths))
    assert "physical units" in log.text


@pytest.mark.parametrize(
    ("dtype", "options", "peak"), [("u1", [], 255), ("u2", ["NBITS=11"], 2047)]
)
def test_a_stated_bit_depth_sets_the_peak(arrays, tmp_path, dtype, options, peak):
    f, r = ((image[0] // 8).astype(dtype) for image in arrays[:2])
    layers = {
        name: files.write(tmp_path / f"{name}.tif", image, options=options)
        for name, image in (("fused", f), ("reference", r))
    }
    for name, peer in (
        ("psnr", metrics.peak_signal_noise_ratio),
        ("ssim", metrics.structural_similarity),
    ):
        assert measure(name, **layers) == pytest.approx(peer(r, f, data_range=peak))


@pytest.mark.parametrize("bands", [[3, 2, 1], [4, 3, 2, 1], [4, 2]])
def test_the_bands_that_were_fused_are_read_from_the_tags(paths, arrays, tmp_path, bands):
    paths["fused"] = fuse_files(
        "brovey", paths["pan"], paths["ms"], tmp_path / "o.tif", bands=bands
    )
    _, r, p, m = arrays
    chosen = np.array(bands) - 1
    expected = values(scores(None, files.read(paths["fused"]), r[chosen], p, m[chosen]))
    assert assess(**paths) == pytest.approx(expected)
    assert assess(**paths, bands=bands) == pytest.approx(expected)
    assert measure("rmse", fused=paths["fused"], reference=paths["fused"]) == 0


def test_one_file_per_band(paths, arrays, tmp_path):
    r, m = (
        [files.write(tmp_path / f"{pixel}_{k}.tif", band, pixel) for k, band in enumerate(image)]
        for image, pixel in ((arrays[1], 1), (arrays[3], 4))
    )
    split = {"reference": r[0], "reference_more": r[1:], "ms": m[0], "ms_more": m[1:]}
    assert assess(**{**paths, **split}) == pytest.approx(assess(**paths))


def test_unusable_inputs_are_refused_by_name(paths, arrays, tmp_path):
    three = files.write(tmp_path / "three.tif", arrays[1][:3])
    far = files.write(tmp_path / "far.tif", arrays[1], transform=(0, 1, 0, 0, 0, -1))
    empty = files.write(tmp_path / "empty.tif", arrays[1] * np.nan)
    for reference, cause in ((three, "BANDS"), (far, "do not overlap"), (empty, "no valid pixel")):
        with pytest.raises(PanFuseError, match=cause) as caught:
            assess(fused=paths["fused"], reference=reference)
        assert reference in str(caught.value)
    with pytest.raises(PanFuseError, match="swapped"):
        assess(fused=paths["ms"], ms=paths["fused"])


@pytest.mark.parametrize("name", ["sam", "q", "q2n", "rmse"])
def test_a_map_shows_where_the_image_is_wrong(arrays, tmp_path, name):
    reference = arrays[1][:, :120, :160].astype(np.float32)
    fused = reference.copy()
    fused[0, 60:80, 100:120] *= 1.5
    fused[:, :3, :3] = np.nan
    layers = {
        key: files.write(tmp_path / f"{key}.tif", image)
        for key, image in (("fused", fused), ("reference", reference))
    }
    parameters = {"window": 20} if name[0] == "q" else {}
    value = measure(name, None, {"tile_size": 64}, tmp_path / "map.tif", parameters, **layers)
    measure(name, None, None, tmp_path / "whole.tif", parameters, **layers)
    picture = files.read_masked(tmp_path / "map.tif")[0]
    np.testing.assert_allclose(picture, files.read_masked(tmp_path / "whole.tif")[0], atol=1e-6)
    wrong = np.abs(picture - configured([name])[0].ideal) > 1e-5
    expected = np.zeros_like(wrong)
    expected[np.s_[51:90, 91:130] if name == "q" else np.s_[60:80, 100:120]] = True
    assert (wrong == expected).all() and np.isnan(picture[:3, :3]).all()
    if name == "rmse":
        assert picture[70, 110] == pytest.approx(reference[0, 70, 110] / 4)
    else:
        assert np.nanmean(picture) == pytest.approx(value, rel=1e-5)
    grids = [gdal.Open(str(x)).GetGeoTransform() for x in (tmp_path / "map.tif", layers["fused"])]
    assert grids[0] == grids[1]


def test_the_table_has_every_value_and_the_log_every_reason(paths, tmp_path):
    with files.updating(paths["fused"]) as dataset:
        dataset.GetRasterBand(1).SetDescription('=cmd|"a", b')
    del dataset
    given, log = AssessInput(paths["fused"], paths["reference"]), Log()
    found = assess_and_report(given, configured(), AssessOptions(), log, tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(newline="", encoding="utf-8") as table:
        rows = {row["index"]: row for row in csv.DictReader(table)}
    assert {name: float(row["value"]) for name, row in rows.items()} == pytest.approx(values(found))
    assert float(rows["cc"]['band_1 =cmd|"a", b']) == pytest.approx(found.scores["cc"].per_band[0])
    assert "Skipped ERGAS. It needs the resolution ratio" in log.text
    assert "Skipped D_s, QNR, HQNR. Each needs the panchromatic layer (PAN) and the" in log.text


def test_no_output_replaces_an_input_or_survives_a_cancel(paths, tmp_path):
    given, options = AssessInput(**paths), AssessOptions(tile_size=64)
    with pytest.raises(PanFuseError, match="is an input"):
        assess_and_report(given, configured(), options, Log(), paths["pan"])
    with pytest.raises(PanFuseError, match="is an input"):
        measure("sam", map_output=paths["reference"], **paths)
    (tmp_path / "old.csv").write_text("old")
    with pytest.raises(Cancelled):
        assess_and_report(given, configured(), options, Log(0.5), tmp_path / "old.csv")
    assert (tmp_path / "old.csv").read_text("utf-8") == "old"
    assert len(list(tmp_path.iterdir())) == 5
