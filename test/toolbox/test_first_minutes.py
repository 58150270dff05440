"""Finding an algorithm, the layers that its dialog opens with, its help, and its command line."""

import re
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import package
import pytest
from qgis import core
from support import files
from support.command_line import Profile
from support.files import EAST, NORTH

import panfuse

pytestmark = pytest.mark.usefixtures("run")


def created(name):
    return core.QgsApplication.processingRegistry().createAlgorithmById(f"panfuse:{name}")


@pytest.mark.parametrize("typed", ["pansharpen", "pansharpening", "Pansh"])
def test_the_locator_lists_the_automatic_method_first_and_no_index(typed):
    from processing.gui.AlgorithmLocatorFilter import AlgorithmLocatorFilter

    locator, scores = AlgorithmLocatorFilter(), {}
    locator.resultFetched.connect(lambda found: scores.update({found.displayString: found.score}))
    locator.fetchResults(typed, core.QgsLocatorContext(), core.QgsFeedback())
    scores.pop("Pansharpening", None)  # GDAL's
    best = scores.pop(created("sharpen").displayName())
    assert best > max(scores.values())
    assert created("brovey").displayName() in scores
    if typed != "pansharpening":
        assert max(scores, key=scores.get) == created("landsat").displayName()
    assert created("entropy").displayName() not in scores


@pytest.fixture
def add(tmp_path):
    project = core.QgsProject.instance()

    def add_layer(name, bands, pixel, east=EAST, **where):
        where = where or {"transform": (east, pixel, 0, NORTH, 0, -pixel)}
        path = files.write(tmp_path / f"{name}.tif", np.ones((bands, 32, 32), "uint16"), **where)
        return project.addMapLayer(core.QgsRasterLayer(path, name))

    yield add_layer
    project.clear()


def preselected(name, *fields):
    algorithm = created(name)
    assert algorithm.createCustomParametersWidget(None) is None
    ids = [algorithm.parameterDefinition(field).defaultValueForGui() for field in fields]
    return [core.QgsProject.instance().mapLayer(key).name() if key else None for key in ids]


def test_the_finest_band_and_a_coarser_stack_over_it_are_preselected(add, tmp_path):
    assert preselected("sharpen", "PAN", "MS") == [None, None]
    add("elevation", 1, 5)
    pan, ms = add("pan", 1, 2), add("ms", 4, 8)
    add("elsewhere", 1, 1, east=EAST + 50_000)
    add("photo", 3, 0.5)
    add("weather", 3, 100)
    result = panfuse.fuse(pan.source(), ms.source(), tmp_path / "result.tif", "cubic", bands=1)
    core.QgsProject.instance().addMapLayer(core.QgsRasterLayer(str(result), "result"))
    assert preselected("sharpen", "PAN", "MS") == ["pan", "ms"]
    assert created("sharpen").parameterDefinition("PAN").defaultValueForGui() is None


def test_assess_opens_with_a_result_and_the_pair_that_fits_it(add, tmp_path):
    pan, ms = add("pan", 1, 2), add("ms", 4, 8)
    add("finer", 1, 0.5)
    assert preselected("assess", "FUSED", "PAN", "MS") == [None] * 3
    result = panfuse.fuse(pan.source(), ms.source(), tmp_path / "result.tif", "cubic")
    core.QgsProject.instance().addMapLayer(core.QgsRasterLayer(str(result), "result"))
    assert preselected("assess", "FUSED", "PAN", "MS", "REFERENCE") == ["result", "pan", "ms", None]


def test_pixel_sizes_are_compared_across_crss(add):
    add("pan", 1, 2)
    add("ms", 4, None, transform=(3, 1e-4, 0, 43.353, 0, -1e-4), epsg=4326)
    add("finer", 4, None, transform=(3, 1e-5, 0, 43.3528, 0, -1e-5), epsg=4326)
    assert preselected("brovey", "PAN", "MS") == ["pan", "ms"]


def test_hypersharpen_opens_with_the_finest_stack(add):
    add("10 m", 4, 10), add("60 m", 2, 60), add("20 m", 6, 20), add("elevation", 1, 15)
    assert preselected("hypersharpen", "PAN", "MS") == ["10 m", "20 m"]


def test_radar_may_have_two_bands_and_be_the_coarser(add):
    add("optical", 4, 10), add("radar", 2, 20), add("elevation", 1, 5)
    assert preselected("sarfusion", "SAR", "MS") == ["radar", "optical"]


def test_help_is_a_local_page_whose_links_lead_somewhere():
    for algorithm in core.QgsApplication.processingRegistry().providerById("panfuse").algorithms():
        address = urlparse(algorithm.helpUrl())
        page = Path(unquote(address.path))
        text = page.read_text(encoding="utf-8")
        assert address.scheme == "file" and f"panfuse:{algorithm.name()}" in text
        assert all(
            f"<code>{item.name()}</code>" in text for item in algorithm.parameterDefinitions()
        )
    for other in page.parent.glob("*.html"):
        text = other.read_text(encoding="utf-8")
        assert not re.search(r"```|\| --|\]\(", re.sub(r"(?s)<pre>.*?</pre>", "", text)), other.name
        for link in re.findall(r'(?:href|src)="(?!https?:|#)([^"#]+)', text):
            assert (page.parent / unquote(urlparse(link).path)).exists(), (other.name, link)


def test_the_command_line_takes_names_in_any_case_and_shows_defaults(tmp_path, pair):
    profile = Profile(tmp_path / "profile")
    package.stage(profile.plugins)
    typed = [f"pan=GTIFF_DIR:1:{pair[0]}", f"Ms={pair[1]}", f"output={tmp_path / 'o.tif'}"]
    typed += ["bands=3,2,1", "ALIGN=off", "DATA_TYPE=Float32", "SENSOR=WorldView-2", "THREDS=1"]
    ended = profile.enable().call("run", "panfuse:sharpen", "--", *typed)
    assert ended.returncode == 0, ended.stderr
    assert "Did you mean THREADS?" in ended.stdout + ended.stderr
    expected = {"bands": [3, 2, 1], "align": 2, "data_type": 1, "sensor": 4}
    expected = files.read(panfuse.fuse(*pair, tmp_path / "e.tif", **expected))
    np.testing.assert_allclose(files.read(tmp_path / "o.tif"), expected, rtol=1e-4)
    refused = profile.call("run", "panfuse:sharpen", "--", *typed[:2])
    assert refused.returncode and "(OUTPUT) is not set" in refused.stderr
    assert "Default: 0 (Move PAN onto MS)." in profile.call("help", "panfuse:sharpen").stdout
