import math
import shutil

import numpy as np
import pytest
from support import files, real
from support.quality import example, scores

from panfuse.algorithms.quality.catalogue import INDEXES

SCENES = (
    *("landsat8-montana", "landsat8-madrid", "landsat8-collar", "landsat7-gaps", "landsat8-tiny"),
    *("worldview2", "ikonos", "pleiades", "cbers4a", "quickbird-same-grid"),
    *("sentinel-farmland", "sentinel-flood"),
)


@pytest.fixture(scope="module")
def layers(tmp_path_factory):
    folder, pixels = (
        tmp_path_factory.mktemp("layers"),
        {"FUSED": 1, "REFERENCE": 1, "PAN": 1, "MS": 4},
    )
    return {
        name: files.write(folder / f"{name}.tif", image.astype(np.float32), pixel)
        for (name, pixel), image in zip(pixels.items(), example())
    }


@pytest.fixture(scope="module")
def expected():
    return scores(None, *example()).scores


def algorithm(name):
    from qgis.core import QgsApplication

    return QgsApplication.processingRegistry().algorithmById(f"panfuse:{name}")


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: index.id)
def test_each_index_is_an_algorithm_with_numbers_and_help(run, layers, expected, index):
    declared = algorithm(index.id)
    results = run(index.id, **{k: v for k, v in layers.items() if declared.parameterDefinition(k)})
    assert type(results["VALUE"]) is float and "MAP" not in results
    assert results["VALUE"] == pytest.approx(expected[index.id].value)
    assert results.get("PER_BAND", []) == pytest.approx(list(expected[index.id].per_band))
    assert ("PER_BAND" in results) == bool(expected[index.id].per_band)
    assert declared.outputDefinition("VALUE").type() == "outputNumber"
    for part in ("Formula:", "Ideal value:", "How to read it:", "Source:"):
        assert part in declared.shortHelpString()


def test_inputs_that_have_a_default_can_be_left_out_on_the_command_line(run):
    # This is what qgis_process asks of each parameter, before an algorithm has any say.
    for name in ("assess", "degrade", *(index.id for index in INDEXES)):
        lacking = {
            definition.name()
            for definition in algorithm(name).parameterDefinitions()
            if not definition.checkValueIsAcceptable(None)
        }
        assert lacking <= {"FUSED", "REFERENCE", "PAN", "MS", "OUTPUT_PAN", "OUTPUT_MS"}, name


def test_sam_also_gives_radians_and_a_map_if_asked(run, layers):
    results = run(
        "sam", FUSED=layers["FUSED"], REFERENCE=layers["REFERENCE"], MAP="TEMPORARY_OUTPUT"
    )
    assert results["RADIANS"] == pytest.approx(math.radians(results["VALUE"]))
    assert files.read(results["MAP"]).mean() == pytest.approx(results["VALUE"], rel=1e-5)


def test_assess_gives_every_number_and_a_table(run, layers, expected, tmp_path):
    results = run("assess", **layers, TABLE=tmp_path / "indexes.csv")
    assert results.pop("TABLE") == str(tmp_path / "indexes.csv")
    assert results == pytest.approx({name.upper(): found.value for name, found in expected.items()})
    assert len((tmp_path / "indexes.csv").read_text("utf-8").splitlines()) == 24


def test_assess_leaves_empty_what_its_inputs_do_not_allow(run, layers, expected):
    log = []
    results = run("assess", log, FUSED=layers["FUSED"], PAN=layers["PAN"])
    assert results["SAM"] is None and results["SCC"] == pytest.approx(expected["scc"].value)
    assert any("SAM" in line and "(REFERENCE)" in line for line in log)


def test_with_a_report_the_results_hold_only_real_values(run, layers, tmp_path):
    results = run("assess", FUSED=layers["FUSED"], PAN=layers["PAN"], REPORT=tmp_path / "r.html")
    assert set(results) == {"DRHO", "SCC", "SPATIALCC", "ENTROPY", "REPORT"}
    assert "Skipped" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_table_loads_into_the_project(run, layers, tmp_path):
    import processing
    from qgis.core import QgsProject

    given = {"FUSED": layers["FUSED"], "PAN": layers["PAN"], "TABLE": str(tmp_path / "table.csv")}
    processing.runAndLoadResults("panfuse:assess", given)
    (table,) = QgsProject.instance().mapLayersByName("table")
    assert [row["index"] for row in table.getFeatures()] == ["drho", "spatialcc", "scc", "entropy"]
    QgsProject.instance().removeMapLayer(table)


def test_a_search_for_pansharpening_finds_no_index(run):
    for name in ("assess", *(index.id for index in INDEXES)):
        assert "pansharpen" not in " ".join(algorithm(name).tags())


def test_bands_choose_from_the_reference_and_the_ms(run, layers, expected, tmp_path):
    fused = files.write(tmp_path / "two.tif", files.read(layers["FUSED"])[[2, 0]])
    results = run("assess", **{**layers, "FUSED": fused}, BANDS="3,1")
    assert results["DS"] == pytest.approx(np.mean(expected["ds"].per_band[::2]), rel=1e-5)
    assert results["CC"] == pytest.approx(np.mean(expected["cc"].per_band[::2]))


@pytest.mark.parametrize(("word", "name"), [("uiqi", "q"), ("q4", "q2n"), ("wald", "degrade")])
def test_a_search_finds_it_by_its_other_names(run, word, name):
    assert word in algorithm(name).tags()


def wald_model(method, sharp):
    """Degrade, fuse, and ERGAS against the original MS."""
    from qgis import core

    source = core.QgsProcessingModelChildParameterSource
    model = core.QgsProcessingModelAlgorithm("wald", "tests")
    for name in ("PAN", "MS"):
        model.addModelParameter(
            core.QgsProcessingParameterRasterLayer(name), core.QgsProcessingModelParameter(name)
        )
    given, made = source.fromModelParameter, source.fromChildOutput
    steps = {
        "degrade": {"PAN": given("PAN"), "MS": given("MS")},
        method: {sharp: made("degrade", "OUTPUT_PAN"), "MS": made("degrade", "OUTPUT_MS")},
        "ergas": {
            "FUSED": made(method, "OUTPUT"),
            "REFERENCE": given("MS"),
            "RATIO": made("degrade", "RATIO"),
        },
    }
    for name, inputs in steps.items():
        child = core.QgsProcessingModelChildAlgorithm(f"panfuse:{name}")
        child.setChildId(name)
        for key, value in inputs.items():
            child.addParameterSources(key, [value])
        model.addChildAlgorithm(child)
    return model


def wald_ergas(pan, ms, method="brovey", sharp="PAN"):
    import processing

    results = processing.run(wald_model(method, sharp), {"PAN": pan, "MS": ms})
    return results["CHILD_RESULTS"]["ergas"]["VALUE"]


def test_wald_s_protocol_runs_as_a_model(run, pair):
    assert 1 < wald_ergas(*pair) < 6


@pytest.mark.parametrize("name", SCENES)
def test_wald_s_protocol_runs_as_a_model_on_every_real_pair(run, shared, tmp_path, name):
    # Copies, because QGIS writes a layer's statistics beside its file.
    copies = [shutil.copy(path, tmp_path) for path in real.pair(name)]
    radar = ("sarfusion", "SAR") if name.startswith("sentinel") else ()
    assert 0 < wald_ergas(*copies, *radar) < (100 if radar else 20)
