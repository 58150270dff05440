"""What release 1.0.0 wrote still opens whole.

The files in `1.0.0/` were written by that release, and must never be written again: `sharpen` with
BANDS=3,2,1 on `scenes.generate(96, shift=(1, -0.5))`, `assess` of that result, `compare` of the
pair, and the example models.
"""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from support import files, scenes
from support.running import enlarged, ergas

import panfuse
from panfuse.algorithms.core.feedback import Feedback
from panfuse.algorithms.fusion.scene import Align
from panfuse.algorithms.jobs import provenance
from panfuse.algorithms.jobs.records import records
from panfuse.algorithms.raster.read.inputs import Inputs


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copytree(Path(__file__).parent / "1.0.0", tmp_path / "old"))


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as table:
        return list(csv.DictReader(table))


def test_its_tags_are_read(old):
    tags = gdal.Open(str(old / "sharpened.tif")).GetMetadata()
    assert tags["PANFUSE_VERSION"] == "1.0.0"
    assert (provenance.recorded_ratio(tags), provenance.recorded_bands(tags)) == (4, [3, 2, 1])


def test_its_alignment_is_read(old):
    with Inputs(Feedback()) as inputs:
        (record,) = records(inputs.open(old / "sharpened.tif"), kept=range(3))
    assert (record.mode, record.places, record.has_field) == (Align.MOVE_PAN, (0, 1, 2), False)
    assert np.hypot(*record.registration.shift) == pytest.approx(np.hypot(0.443, 1.067))


def test_its_recorded_parameters_run_again_and_replace_it(run, old):
    output = old / "sharpened.tif"
    tags, before = gdal.Open(str(output)).GetMetadata(), files.read(output)
    parameters = json.loads(tags["PANFUSE_PARAMETERS"])
    run(tags["PANFUSE_METHOD"], PAN=old / "pan.tif", MS=old / "ms.tif", OUTPUT=output, **parameters)
    assert gdal.Open(str(output)).GetMetadata().keys() >= tags.keys()
    truth = scenes.generate(96).truth[[2, 1, 0]]
    assert ergas(files.read(output), truth, 4) < 1.1 * ergas(before, truth, 4)


def test_its_table_of_indexes_lines_up_with_todays(run, old):
    pair = {"PAN": old / "pan.tif", "MS": old / "ms.tif"}
    run("assess", FUSED=old / "sharpened.tif", TABLE=old / "today.csv", **pair)
    today = {row["index"]: row for row in rows_of(old / "today.csv")}
    for row in rows_of(old / "indexes.csv"):
        assert list(today[row["index"]])[: len(row)] == list(row)
        if row["index"] in ("dlambda", "entropy"):  # The others use PAN, and so its alignment.
            assert float(today[row["index"]]["value"]) == pytest.approx(float(row["value"]), 1e-4)


def test_every_row_of_its_ranking_names_a_method_that_runs(old):
    rows = rows_of(old / "ranking.csv")
    ranking = panfuse.compare(old / "pan.tif", old / "ms.tif", methods=[r["method"] for r in rows])
    assert ranking.rows[0].keys() >= rows[0].keys()
    assert {row["method"] for row in ranking.rows if row["rank"]} >= {row["method"] for row in rows}


@pytest.mark.usefixtures("run")
@pytest.mark.parametrize(
    "name", ["sharpen_and_assess", "wald_protocol", "despeckle_and_fuse_radar"]
)
def test_its_models_are_valid_and_run(old, name):
    import processing
    from qgis.core import QgsProcessingModelAlgorithm

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(old / f"{name}.model3")) and model.validate() == (True, [])
    pan, ms = (files.read(old / f"{image}.tif") for image in ("pan", "ms"))
    inputs = {"PAN": old / "pan.tif", "SAR": old / "pan.tif", "MS": old / "ms.tif"}
    for item in model.destinationParameterDefinitions():
        inputs[item.name()] = old / f"result.{item.defaultFileExtension()}"
    wanted = [item.name() for item in model.parameterDefinitions()]
    processing.run(model, {key: str(path) for key, path in inputs.items() if key in wanted})
    expected = ms if name == "wald_protocol" else enlarged(pan, ms)
    assert np.corrcoef(files.read(old / "result.tif").ravel(), expected.ravel())[0, 1] > 0.85
