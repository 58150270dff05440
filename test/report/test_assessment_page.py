import html
import re

import numpy as np
import pytest
from support import files, scenes
from support.browser import overflow
from support.running import Log, enlarged

import panfuse
from panfuse.algorithms.core.placement import Placement
from panfuse.algorithms.core.source import ArraySource
from panfuse.algorithms.jobs.assess_inputs import AssessInput, AssessOptions
from panfuse.algorithms.jobs.assess_pictures import fitting_gain
from panfuse.algorithms.quality.catalogue import configured, index_named
from panfuse.algorithms.quality.subject import Subject
from panfuse.algorithms.report.assessment import assess_and_report

NAME = '<img src=x onerror="alert(1)"> $body & =1'


@pytest.fixture
def report(scene, pair, tmp_path):
    """Makes the page for a fused array, judged by the named inputs."""
    truth = files.write(tmp_path / "truth.tif", scene.truth)
    paths = {"reference": truth, "pan": pair[0], "ms": pair[1]}

    def make(fused, *names, **others):
        path = files.write(tmp_path / f"{NAME}.tif", fused.astype(np.float32))
        given = AssessInput(path, **{name: paths[name] for name in names}, **others)
        assess_and_report(given, configured(), AssessOptions(), Log(), None, tmp_path / "r.html")
        return (tmp_path / "r.html").read_text(encoding="utf-8")

    return make


def verdict(page):
    return html.unescape(re.search(r'id="verdict".*?>(.*?)<', page).group(1))


def row(page, label):
    cells = re.search(f"<b>{label}</b>.*?</th>(.*?)</tr>", page).group(1)
    return re.sub("<.*?>", " ", cells).split()


def test_each_index_stands_beside_cubic_s_on_the_same_pixels(report, scene, pair, tmp_path):
    fused = (scene.truth + enlarged(scene.pan, scene.ms)) / 2
    cubic = enlarged(scene.pan, files.read(pair[1]).astype(float))
    fused[:, :, :70] = cubic[:, :, :70] = np.nan
    page = report(fused, "reference", "pan", "ms")
    cubic = files.write(tmp_path / "cubic.tif", cubic)
    expected = panfuse.assess(cubic, tmp_path / "truth.tif", pan=pair[0], ms=pair[1])
    for name, value in expected.items():
        shown = float(row(page, index_named(name).label)[1])
        assert shown == pytest.approx(value, rel=2e-3, abs=1e-6), name
    assert row(page, "Q2n")[2] == "1" and row(page, "PSNR")[2] == "∞"
    assert "better than cubic enlargement: it has 50% less error" in verdict(page)


def test_the_verdict_tells_good_from_bad(report, scene, pair):
    cubic = enlarged(scene.pan, scene.ms)
    assert "worse than cubic" in verdict(report(1.5 * scene.truth, "reference", "ms"))
    assert "no closer" in verdict(report(cubic, "reference", "ms"))
    assert re.search("has most .* and keeps", verdict(report(scene.truth, "pan", "ms")))
    assert re.search("has most .* but changes", verdict(report(1.5 * scene.truth, "pan", "ms")))
    assert re.search("has little .* but keeps", verdict(report(cubic, "pan", "ms")))
    # The MS is no truth for a sharpened image, even when it is given as the reference.
    assert "has most" in verdict(report(scene.truth, "pan", "ms", reference=pair[1]))


@pytest.mark.parametrize("gain", [0.08, 0.3])
def test_the_image_is_reduced_with_the_blur_that_its_ms_has(gain):
    scene = scenes.generate(mtf=gain)
    subject = Subject(
        ArraySource(scene.truth), ms=ArraySource(scene.ms), placement=Placement.scaled(4)
    )
    assert fitting_gain(subject, subject.bounds) == gain


def test_an_ms_that_came_enlarged_is_no_cause_of_error(report, scene, tmp_path):
    blocky = files.write(tmp_path / "blocky.tif", scene.ms.repeat(4, 1).repeat(4, 2))
    assert re.search(r"keeps .* by [01]\.\d%", verdict(report(scene.truth, "pan", ms=blocky)))
    assert "changes" in verdict(report(1.1 * scene.truth, "pan", ms=blocky))


def test_the_error_map_states_the_relative_error(report, scene):
    page = report(scene.truth + 0.05 * scene.truth.mean(axis=(1, 2), keepdims=True), "reference")
    assert "Fused image: 5.0% over the whole scene" in page


@pytest.mark.parametrize("names", [(), ("pan",), ("ms",), ("reference",)])
def test_any_inputs_give_a_whole_page_in_which_names_stay_text(report, scene, names):
    page = report(scene.truth, *names)
    assert verdict(page).endswith(".") and 'id="swipe"' in page and "<svg" in page
    assert NAME not in page and html.escape(NAME) in page
    assert not re.search(r"https?:|url\(|\bNone\b|\bnan\b", re.sub('src=".*?"', "", page))


def test_it_fits_a_narrow_window(report, tmp_path):
    page = report(scenes.generate().truth * 1.01, "reference", "pan", "ms")
    assert overflow(page, tmp_path, 500) == 0
