import csv
import html
import re
import shlex

import numpy as np
import pytest
from support import files, flaws, real, scenes
from support.files import EAST, NORTH
from support.running import Log

import panfuse
from panfuse.algorithms.fusion.methods.brovey import Brovey
from panfuse.algorithms.fusion.methods.cubic import CubicEnlargement
from panfuse.algorithms.jobs.ranking import WALD, Entry, ranked
from panfuse.algorithms.quality.index import Score


def rows_of(path):
    with open(path, encoding="utf-8") as table:
        return {row["method"]: row for row in csv.DictReader(table)}


def test_the_default_run_needs_only_the_pair(run, pair):
    results = run("compare", PAN=pair[0], MS=pair[1])
    rows = rows_of(results["TABLE"])
    assert results["BEST_METHOD"] == next(iter(rows)) == "sharpen"
    assert len(rows) > 10 and "cubic" in rows and not {"mspf", "hypersharpen"} & set(rows)
    assert "Further from the truth" in rows["modifiedbrovey"]["note"]
    assert results["REPORT"].endswith(".html") and "OUTPUT" not in results


def test_its_numbers_are_those_of_degrade_fuse_and_assess(run, tmp_path, scene):
    pan, ms = scene.write(tmp_path, np.float32)
    table = run("compare", PAN=pan, MS=ms, METHODS="MtfGlp", ALIGN=2)["TABLE"]
    small = [tmp_path / "small_pan.tif", tmp_path / "small_ms.tif"]
    run("degrade", PAN=pan, MS=ms, OUTPUT_PAN=small[0], OUTPUT_MS=small[1])
    reduced = panfuse.fuse(*small, tmp_path / "a.tif", "mtfglp")
    full = panfuse.fuse(pan, ms, tmp_path / "b.tif", "mtfglp")
    expected = {
        **panfuse.assess(reduced, ms, indexes=["ergas", "sam", "q2n"]),
        **panfuse.assess(full, pan=pan, ms=ms, indexes=["hqnr", "drho"]),
    }
    row = rows_of(table)["mtfglp"]
    assert {index: float(row[index]) for index in expected} == pytest.approx(expected, rel=1e-4)


def test_the_ranking_rule_by_arithmetic():
    def entry(method, *values):
        indexes = ("ergas", "sam", "q2n", "hqnr", "drho")
        return Entry(method, "", scores={i: Score(value) for i, value in zip(indexes, values)})

    plain, failed = entry(CubicEnlargement, 4, 2, 0.8, 0.9, 0.5), entry(Brovey)
    good, harmful = entry(Brovey, 2, 2, 0.9, 0.8, 0.1), entry(Brovey, 20, 2, 0.4, 0.4, 0.0)
    assert ranked([failed, harmful, plain, good], WALD) == [good, plain, harmful, failed]
    assert [e.score for e in (good, plain, harmful)] == pytest.approx([(2 / 3 + 0.5) / 2, 1, 2])
    assert [e.rank for e in (good, plain, harmful, failed)] == [1, 2, 3, None]


def test_the_output_and_the_printed_command_give_the_same_whole_scene(run, tmp_path):
    folder = tmp_path / "it's $HOME; here"
    folder.mkdir()
    pan, ms = scenes.generate(256, shift=(1, 2)).write(folder)
    extent = f"{EAST},{EAST + 128},{NORTH - 128},{NORTH}"
    results = run(
        "compare",
        PAN=pan,
        MS=ms,
        BANDS=[4, 2],
        METHODS=["bdsd"],
        EXTENT=extent,
        OUTPUT=folder / "o.tif",
    )
    again = repeated_command(run, results["REPORT"], tmp_path / "again.tif")
    assert again.shape == (2, 256, 256)
    assert (files.read(results["OUTPUT"]) == again).all()


def repeated_command(run, report, output):
    with open(report, encoding="utf-8") as page:
        line = html.unescape(re.search(r'id="command">(.*?)<', page.read()).group(1))
    _, _, algorithm, _, *arguments = shlex.split(line)
    parameters = {**dict(item.split("=", 1) for item in arguments), "OUTPUT": output}
    return files.read(run(algorithm.removeprefix("panfuse:"), **parameters)["OUTPUT"])


@pytest.mark.parametrize("model", [None, 1])
def test_the_winner_repeats_the_alignment_model(run, tmp_path, model):
    scene = scenes.generate(320)
    bent = flaws.displaced(scene.pan, flaws.smooth_field(scene.pan.shape, 1.6, 40))
    pan, ms = files.write(tmp_path / "p.tif", bent), files.write(tmp_path / "m.tif", scene.ms, 4)
    results = run(
        "compare", PAN=pan, MS=ms, METHODS="mtfglp", ALIGN_MODEL=model, OUTPUT=tmp_path / "o.tif"
    )
    expected = panfuse.fuse(pan, ms, tmp_path / "e.tif", "mtfglp", align=0, align_model=model or 0)
    assert (files.read(results["OUTPUT"]) == files.read(expected)).all()
    assert (
        repeated_command(run, results["REPORT"], tmp_path / "a.tif") == files.read(expected)
    ).all()
    drho = panfuse.assess(expected, pan=pan, ms=ms, indexes=["drho"])["drho"]
    assert float(rows_of(results["TABLE"])["mtfglp"]["drho"]) == pytest.approx(drho, abs=0.002)


def test_the_reduced_pair_gets_the_mismatch_of_the_real_one(tmp_path):
    scene = scenes.generate(768)
    pan = files.write(tmp_path / "p.tif", scene.pan)

    def lead_of_sharpen(ms):
        path = files.write(tmp_path / "m.tif", ms, 4)
        rows = panfuse.compare(pan, path, tmp_path / "r.html", methods=["sharpen"]).rows
        fact = re.search("<dt>Mismatch</dt><dd>(.*?)<", (tmp_path / "r.html").read_text("utf-8"))
        return rows[0]["ergas"] / rows[1]["ergas"], fact.group(1)

    clean, fact = lead_of_sharpen(scene.ms)
    assert "negligible" in fact
    delivered, fact = lead_of_sharpen(flaws.delivered_ms(scene.truth, 4, degrees=20))
    measured, tested = map(float, re.findall(r"([\d.]+)%", fact))
    assert measured > 3 and tested == pytest.approx(measured, rel=0.15)
    assert delivered > clean


def test_with_several_sharp_bands_hypersharpen_competes_and_the_others_get_the_best(run, tmp_path):
    scene = scenes.generate(256)
    other = scenes.generate(256, seed=5).truth[0]
    sharp = files.write(tmp_path / "s.tif", np.stack([other, scene.pan]))
    ms = files.write(tmp_path / "m.tif", np.vstack([scene.ms, scenes.reduce(other[None], 4)]), 4)
    rows = panfuse.compare(sharp, ms, pan_bands=[1, 2]).rows
    assert rows[0]["method"] == "hypersharpen"
    apart = [files.write(tmp_path / f"{n}.tif", x) for n, x in enumerate((other, scene.pan))]
    for given in ({"PAN": sharp, "PAN_BANDS": [1, 2]}, {"PAN": apart[0], "PAN_MORE": apart[1:]}):
        results = run("compare", **given, MS=ms, METHODS="bdsd", OUTPUT=tmp_path / "o.tif")
        expected = panfuse.fuse(apart[1], ms, tmp_path / "e.tif", "bdsd", align=0, align_model=0)
        again = repeated_command(run, results["REPORT"], tmp_path / "a.tif")
        assert (files.read(results["OUTPUT"]) == again).all()
        assert (files.read(expected) == again).all()


def test_empty_bands_and_bands_of_another_size_are_fused_but_not_ranked(tmp_path, scene):
    pan = files.write(tmp_path / "p.tif", scene.pan)
    ms = files.write(tmp_path / "m.tif", np.vstack([scene.ms[:1] * np.nan, scene.ms]), 4)
    finer = files.write(tmp_path / "f.tif", scenes.reduce(scene.truth[:1], 2), 2)
    report, output = tmp_path / "r.html", tmp_path / "o.tif"
    panfuse.compare(pan, ms, report, ms_more=[finer], methods=["sharpen"], output=output)
    assert "The ranking rests on bands 2" in report.read_text("utf-8")
    assert files.read(output).shape == (6, 192, 192)


def test_radar_may_be_coarser_than_the_optical_image(tmp_path, scene):
    decibels = 10 * np.log10(scenes.speckle(scenes.reduce(scene.pan[None], 2) / 9000))
    radar, ms = (
        files.write(tmp_path / "r.tif", decibels, 2),
        files.write(tmp_path / "m.tif", scene.truth),
    )
    assert panfuse.compare(radar, ms, output=tmp_path / "o.tif").best_method == "sarblend"
    fused, plain = (panfuse.assess(path, pan=radar, ms=ms) for path in (tmp_path / "o.tif", ms))
    assert fused["spatialcc"] > plain["spatialcc"]


def test_one_methods_failure_is_a_note_in_its_row(tmp_path, scene, pair):
    centred = files.write(tmp_path / "m.tif", scene.ms - scene.ms.mean(), 4)
    rows = panfuse.compare(pair[0], centred, methods=["brovey", "atwt"]).rows
    assert (rows[-1]["method"], rows[-1]["rank"]) == ("brovey", None)
    assert "needs positive values" in rows[-1]["note"]


def test_where_sharpening_harms_the_baseline_wins(tmp_path, scene, pair):
    inverted = files.write(tmp_path / "p.tif", 2000 - scene.pan)
    assert panfuse.compare(inverted, pair[1], methods=["ihs", "sfim"]).best_method == "cubic"


def test_windows_avoid_fill_in_a_large_scene(tmp_path, scene):
    pan, ms = np.tile(scene.pan, (10, 10)), np.tile(scene.ms, (10, 10))
    ms[:, :, :330] = np.nan
    pair = files.write(tmp_path / "p.tif", pan), files.write(tmp_path / "m.tif", ms, 4)
    best = panfuse.compare(*pair, tmp_path / "r.html", methods=["sharpen"]).rows[0]
    assert best["score"] < 0.6 and None not in best.values()
    assert re.search(
        r"About (6[5-9]|7[0-2])\.\d% of the scene", (tmp_path / "r.html").read_text("utf-8")
    )


@pytest.mark.parametrize("size", [8, 40])
def test_a_scene_too_small_to_reduce_is_still_compared(tmp_path, size):
    pair = scenes.generate(size).write(tmp_path)
    assert panfuse.compare(*pair, tmp_path / "r.html").rows[0]["rank"] == 1
    assert "no test against a truth" in (tmp_path / "r.html").read_text("utf-8")


def test_radar_gets_the_methods_that_apply(run, tmp_path, scene, pair):
    radar = files.write(tmp_path / "r.tif", 10 * np.log10(scenes.speckle(scene.pan / 9000)))
    ranking = panfuse.compare(radar, pair[1], tmp_path / "r.html", output=tmp_path / "o.tif")
    assert [row["method"] for row in ranking.rows] == ["sarblend", *["sarfusion"] * 4, "cubic"]
    assert "panfuse:sarblend -- SAR=" in (tmp_path / "r.html").read_text("utf-8")
    assert files.read(tmp_path / "o.tif").shape == (4, 192, 192)


@pytest.mark.parametrize("name", ["sentinel-flood", "sentinel-farmland"])
def test_with_radar_lost_optical_detail_is_an_error(shared, name):
    rows = panfuse.compare(*real.pair(name)).rows
    sigma_mu = next(row for row in rows if row["settings"] == "METHOD=0")
    assert sigma_mu["optical_detail"] < 0.2 and sigma_mu["rank"] >= 4
    assert rows[0]["method"] == "sarblend" and rows[0]["optical_detail"] > 0.9


def test_a_cancel_or_a_bad_target_loses_nothing(tmp_path, pair):
    report = tmp_path / "r.html"
    report.write_text("older")
    with pytest.raises(panfuse.Cancelled):
        panfuse.compare(*pair, report, feedback=Log(cancel_at=0.3))
    for outputs in ({"table": pair[1]}, {"table": report}, {"output": tmp_path / "no" / "o.tif"}):
        with pytest.raises(panfuse.PanFuseError):
            panfuse.compare(*pair, report, methods=["brovey"], **outputs)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ms.tif", "pan.tif", "r.html"]
    assert report.read_text("utf-8") == "older"


def test_the_real_scene_with_gaps_and_cloud_is_worth_sharpening(shared):
    ranking = panfuse.compare(*real.pair("landsat7-gaps"), methods=["sharpen", "brovey"])
    assert ranking.best_method == "sharpen"
