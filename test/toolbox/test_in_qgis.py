"""What QGIS adds: tasks, layers and their properties, styles, models, batch mode."""

import csv
import threading
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis import core
from qgis.PyQt.QtCore import QEventLoop, Qt
from support import ROOT, files, qgis_app, scenes
from support.files import EAST, NORTH
from support.running import ergas

import panfuse

pytestmark = pytest.mark.usefixtures("run")


def algorithm(name):
    return core.QgsApplication.processingRegistry().algorithmById(f"panfuse:{name}")


@pytest.fixture
def project():
    yield core.QgsProject.instance()
    core.QgsProject.instance().clear()


def in_the_background(name, parameters, context, feedback):
    task = core.QgsProcessingAlgRunnerTask(algorithm(name), parameters, context, feedback)
    loop, outcome = QEventLoop(), []
    task.executed.connect(lambda succeeded, _: (outcome.append(succeeded), loop.quit()))
    core.QgsApplication.taskManager().addTask(task)
    loop.exec()
    return outcome[0]


def test_a_background_task_stops_midway_through_a_slow_tile(tmp_path):
    pan, ms = scenes.generate(768).write(tmp_path)
    (tmp_path / "out.tif").write_text("older")
    before = sorted(tmp_path.iterdir())
    context, feedback = core.QgsProcessingContext(), core.QgsProcessingFeedback()
    parameters = {"PAN": pan, "MS": ms, "OUTPUT": str(tmp_path / "out.tif"), "FAST": True}
    threads = set()

    def on_progress(percent):
        threads.add(threading.get_ident())
        if percent > 10:
            feedback.cancel()

    feedback.progressChanged.connect(on_progress, Qt.ConnectionType.DirectConnection)
    assert not in_the_background("mspf", parameters, context, feedback)
    assert 10 < feedback.progress() < 60
    assert threading.get_ident() not in threads
    assert (sorted(tmp_path.iterdir()), (tmp_path / "out.tif").read_text()) == (before, "older")


def test_a_plain_file_gets_no_sidecar(run, tmp_path, pair, gdal_exceptions):
    run("sharpen", PAN=pair[0], MS=pair[1], BANDS="3,2,1", OUTPUT=tmp_path / "o.tif")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ms.tif", "o.tif", "pan.tif"]
    assert len(files.read(tmp_path / "o.tif")) == 3


@pytest.mark.parametrize("given_as", ["layer", "id", "path"])
def test_a_layers_own_crs_and_nodata_count(run, tmp_path, scene, pair, project, given_as):
    values = np.rint(scene.ms).astype(np.uint16)
    values[:, 10:20, 10:20] = 7
    tagged = files.write(tmp_path / "tagged.tif", values, 4, nodata=7)
    expected = files.read_masked(
        run("sharpen", PAN=pair[0], MS=tagged, OUTPUT=tmp_path / "a.tif")["OUTPUT"]
    )

    wrong = files.write(tmp_path / "wrong.tif", values, 4, epsg=32633, nodata=int(values[0, 0, 0]))
    layer = project.addMapLayer(core.QgsRasterLayer(wrong, "wrong"))
    layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32631"))
    for band in range(1, 5):
        layer.dataProvider().setUseSourceNoDataValue(band, False)
        layer.dataProvider().setUserNoDataValue(band, [core.QgsRasterRange(7, 7)])
    given = {"layer": layer, "id": layer.id(), "path": wrong}[given_as]
    output = run("sharpen", PAN=pair[0], MS=given, OUTPUT=tmp_path / "b.tif")["OUTPUT"]
    np.testing.assert_array_equal(files.read_masked(output), expected)


def test_an_extent_in_the_layers_crs_or_another(run, tmp_path, pair, project):
    project.setCrs(core.QgsCoordinateReferenceSystem("EPSG:3857"))
    box = core.QgsRectangle(EAST + 20, NORTH - 90, EAST + 120, NORTH - 30)
    utm, degrees = (core.QgsCoordinateReferenceSystem(f"EPSG:{code}") for code in (32631, 4326))
    far = core.QgsCoordinateTransform(utm, degrees, project).transformBoundingBox(box)
    bare = f"{EAST + 20},{EAST + 120},{NORTH - 90},{NORTH - 30}"
    for extent in (bare, f"{bare} [EPSG:32631]", core.QgsReferencedRectangle(far, degrees)):
        output = run("brovey", PAN=pair[0], MS=pair[1], EXTENT=extent, OUTPUT=tmp_path / "o.tif")
        assert files.read(output["OUTPUT"]).shape == (4, 60, 100)
        assert gdal.Open(output["OUTPUT"]).GetGeoTransform()[::3] == (EAST + 20, NORTH - 30)


def test_refusals_reach_the_user_as_plain_messages(run, tmp_path, pair):
    tiles = f"type=xyz&url=file://{tmp_path}/%7Bz%7D/%7Bx%7D/%7By%7D.png"
    (tmp_path / "text.tif").write_text("not a raster")
    for parameters, message in [
        ({"MS": core.QgsRasterLayer(tiles, "Tiles", "wms")}, "Tiles is a web layer"),
        ({"MS": tmp_path / "text.tif"}, r"Cannot open .*text\.tif"),
        ({"MS": tmp_path / "none.tif"}, r"Cannot open .*none\.tif"),
        ({"MS_MORE": [str(tmp_path / "none.tif")]}, r"Cannot open .*none\.tif"),
        ({"MS": None}, r"Multispectral layer \(MS\) is not set"),
        ({"TILE_SIZE": 8}, r"Tile size \(TILE_SIZE\) is 8, but must be a whole number from 64"),
        ({"RATIO": "2,5"}, "decimal comma"),
        ({"MTF": "0,3"}, "decimal comma"),
        ({"EXTENT": "500000,5,500100,5,4799900,4800000"}, "four numbers.*decimal comma"),
        ({"EXTENT": "0,1,0,1 [EPSG:999999]"}, "does not know the CRS"),
        ({"ALIGN": "sideways"}, r"2 \(Off\)"),
        ({"BANDS": "red"}, "must be band numbers"),
        ({"MS": None, "MSS": pair[1]}, "Did you mean MS"),
    ]:
        with pytest.raises(core.QgsProcessingException, match=message) as caught:
            run(
                "sharpen",
                **{"PAN": pair[0], "MS": pair[1], "OUTPUT": tmp_path / "o.tif", **parameters},
            )
        assert "Traceback" not in str(caught.value)


def test_an_unknown_parameter_is_named_and_has_no_effect(run, tmp_path, pair):
    log = []
    run("cubic", log, PAN=pair[0], MS=pair[1], PAN_MORE=[pair[1]], OUTPUT=tmp_path / "o.tif")
    assert log[0].startswith("PAN_MORE is ignored: panfuse:cubic has no such parameter.")


def shown(layer):
    renderer = layer.renderer()
    stretches = [
        getattr(renderer, f"{name}ContrastEnhancement")() for name in ("red", "green", "blue")
    ]
    bands = [renderer.redBand(), renderer.greenBand(), renderer.blueBand()]
    return bands, [(stretch.minimumValue(), stretch.maximumValue()) for stretch in stretches]


@pytest.fixture
def styled_ms(pair, project):
    layer = project.addMapLayer(core.QgsRasterLayer(pair[1], "Valley"))
    renderer = layer.renderer()
    renderer.setRedBand(4), renderer.setGreenBand(3), renderer.setBlueBand(2)
    renderer.redContrastEnhancement().setMaximumValue(1234)
    layer.brightnessFilter().setGamma(1.4)
    return layer


def load(name, project, **parameters):
    """As the dialog does it: in a background task, which works on a copy of the context."""
    from processing.gui.Postprocessing import handleAlgorithmResults

    context, feedback = core.QgsProcessingContext(), core.QgsProcessingFeedback()
    context.setProject(project)
    output, before = str(parameters.get("OUTPUT", "TEMPORARY_OUTPUT")), set(project.mapLayers())
    parameters["OUTPUT"] = core.QgsProcessingOutputLayerDefinition(output, project)
    assert in_the_background(name, parameters, context, feedback)
    handleAlgorithmResults(algorithm(name), context, feedback)
    return next((layer for key, layer in project.mapLayers().items() if key not in before), None)


@pytest.mark.parametrize(("bands", "expected"), [(None, [4, 3, 2]), ([2, 4, 1, 3], [2, 4, 1])])
def test_a_result_loads_named_and_styled_like_its_ms(pair, project, styled_ms, bands, expected):
    result = load("brovey", project, PAN=pair[0], MS=styled_ms, BANDS=bands)
    assert result.name() == "Valley: Brovey"
    assert shown(result) == (expected, shown(styled_ms)[1])
    assert result.brightnessFilter().gamma() == 1.4


def test_a_result_without_the_bands_on_show_shows_its_own(pair, project, styled_ms):
    result = load("brovey", project, PAN=pair[0], MS=styled_ms, BANDS=[3, 2, 1])
    bands, stretches = shown(result)
    assert bands == [1, 2, 3]
    expected = np.percentile(files.read(result.source())[0], [2, 98])
    np.testing.assert_allclose(stretches[0], expected, rtol=0.05)


@pytest.mark.parametrize("ending", ["png", "jpg", "gpkg"])
def test_a_picture_is_shown_as_it_is(tmp_path, scene, pair, project, styled_ms, ending):
    values = scene.pan.copy()
    values[:40] = -1
    pan = files.write(tmp_path / "holed.tif", values, nodata=-1)
    result = load("cubic", project, PAN=pan, MS=styled_ms, OUTPUT=tmp_path / f"o.{ending}")
    block = result.pipe().last().block(1, result.extent(), 192, 192)
    drawn = np.frombuffer(block.data(), np.uint8).reshape(192, 192, 4).transpose(2, 0, 1)
    np.testing.assert_array_equal(drawn[[2, 1, 0], 40:], files.read(result.source())[:3, 40:])
    assert not drawn[3, :40].any()


def test_results_have_names_that_differ(tmp_path, pair, project):
    (tmp_path / "other").mkdir()
    outputs = ["TEMPORARY_OUTPUT"] * 2 + [tmp_path / "May.tif", tmp_path / "other" / "May.tif"]
    names = [load("brovey", project, PAN=pair[0], MS=pair[1], OUTPUT=x).name() for x in outputs]
    assert names == ["ms: Brovey", "ms: Brovey (2)", "May", "May (2)"]


def test_cloud_does_not_leave_the_land_black(tmp_path, scene, pair, project):
    values = scene.ms.copy()
    values[:, :5] = 6000
    result = load("cubic", project, PAN=pair[0], MS=files.write(tmp_path / "c.tif", values, 4))
    block = result.pipe().last().block(1, result.extent(), 192, 192)
    assert 45 < np.median(np.frombuffer(block.data(), np.uint8)[1::4]) < 80


def test_named_bands_load_in_true_colour_unless_the_user_chose_others(pair, project):
    with files.updating(pair[1]) as dataset:
        for number in range(1, 5):
            dataset.GetRasterBand(number).SetDescription(f"B{number + 1}")
    ms = project.addMapLayer(core.QgsRasterLayer(pair[1], "ms"))
    assert shown(ms)[0] == [1, 2, 3]
    assert shown(load("cubic", project, PAN=pair[0], MS=ms))[0] == [3, 2, 1]
    ms.renderer().setRedBand(4)
    assert shown(load("cubic", project, PAN=pair[0], MS=ms))[0] == [4, 2, 3]


def test_one_file_per_band_loads_in_true_colour(tmp_path, pair, project):
    bands = files.read(pair[1])
    paths = [files.write(tmp_path / f"scene_B{n}.tif", bands[n - 2], 4) for n in (2, 3, 4)]
    first, *more = (project.addMapLayer(core.QgsRasterLayer(path, "band")) for path in paths)
    assert shown(load("cubic", project, PAN=pair[0], MS=first, MS_MORE=more))[0] == [3, 2, 1]


@pytest.mark.parametrize("loads", [True, False])
def test_a_rerun_refreshes_the_loaded_layer(run, tmp_path, pair, project, loads):
    given = {"PAN": pair[0], "MS": pair[1], "OUTPUT": tmp_path / "o.tif"}
    layer = load("cubic", project, **given)
    layer.dataProvider().bandStatistics(1)
    given.update(BANDS=[4, 1], EXTENT=f"{EAST},{EAST + 50},{NORTH - 40},{NORTH}")
    load("cubic", project, **given) if loads else run("cubic", **given)
    first = files.read(given["OUTPUT"])[0]
    assert list(project.mapLayers().values()) == [layer]
    for seen in (layer, core.QgsRasterLayer(layer.source())):
        assert (seen.width(), seen.extent().height(), seen.bandCount()) == (50, 40, 2)
        assert seen.dataProvider().bandStatistics(1).mean == pytest.approx(first.mean())
        cut = seen.dataProvider().cumulativeCut(1, 0.02, 0.98)
        assert cut == pytest.approx(np.percentile(first, [2, 98]), rel=0.02)
    assert layer.renderer().usesBands() == [1]


@pytest.mark.parametrize("bands", [[4, 1], [4, 3, 2, 1]])
def test_a_rerun_onto_a_loaded_preview_is_not_undone(tmp_path, pair, project, bands):
    given = {"PAN": pair[0], "MS": pair[1], "OUTPUT": tmp_path / "o.vrt"}
    layer = load("brovey", project, **given)
    layer.dataProvider().bandStatistics(1)
    load("brovey", project, **given, BANDS=bands)
    expected = files.read(panfuse.fuse(*pair, tmp_path / "e.vrt", "brovey", bands=bands))
    assert layer.bandCount() == len(bands)
    assert layer.dataProvider().bandStatistics(1).mean == pytest.approx(expected[0].mean())
    project.clear()
    np.testing.assert_array_equal(files.read(given["OUTPUT"]), expected)


@pytest.mark.parametrize("way", ["in turn", "at once", "loaded in between"])
def test_tasks_that_share_a_context_all_load_styled(tmp_path, pair, project, styled_ms, way):
    from processing.gui.Postprocessing import handleAlgorithmResults

    context, feedback = core.QgsProcessingContext(), core.QgsProcessingFeedback()
    context.setProject(project)
    loop, running = QEventLoop(), []
    for name in ("sharpen", "brovey", "cubic"):
        output = core.QgsProcessingOutputLayerDefinition(str(tmp_path / f"{name}.tif"), project)
        parameters = {"PAN": pair[0], "MS": styled_ms, "OUTPUT": output}
        task = core.QgsProcessingAlgRunnerTask(algorithm(name), parameters, context, feedback)
        task.executed.connect(lambda *_: (running.pop(), loop.quit()))
        running.append(task)
        core.QgsApplication.taskManager().addTask(task)
        while running and (way != "at once" or name == "cubic"):
            loop.exec()
        if way == "loaded in between" or name == "cubic":
            assert handleAlgorithmResults(algorithm(name), context, feedback)
    assert [shown(layer) for layer in project.mapLayers().values()] == [shown(styled_ms)] * 4


@pytest.mark.parametrize("code", [8857, 4979])
def test_a_crs_that_wkt1_cannot_express_counts(run, tmp_path, scene, project, code):
    crs, step = core.QgsCoordinateReferenceSystem(f"EPSG:{code}"), 2**-16
    layers = []
    for name, values, size in [("pan", scene.pan, step), ("ms", scene.ms, 4 * step)]:
        path = files.write(tmp_path / f"{name}.tif", values, transform=(3, size, 0, 43, 0, -size))
        layers.append(project.addMapLayer(core.QgsRasterLayer(path, name)))
        layers[-1].setCrs(crs)
    output = run("cubic", PAN=layers[0], MS=layers[1], OUTPUT=tmp_path / "o.tif")["OUTPUT"]
    assert gdal.Open(output).GetSpatialRef().GetAuthorityCode(None) == str(code)


@pytest.mark.parametrize("code", [8857, 4979])
def test_an_extent_in_such_a_crs_counts(run, tmp_path, pair, project, code):
    box = core.QgsRectangle(EAST + 20, NORTH - 90, EAST + 120, NORTH - 30)
    utm, other = (core.QgsCoordinateReferenceSystem(f"EPSG:{n}") for n in (32631, code))
    far = core.QgsCoordinateTransform(utm, other, project).transformBoundingBox(box)
    extent = core.QgsReferencedRectangle(far, other)
    output = run("cubic", PAN=pair[0], MS=pair[1], EXTENT=extent, OUTPUT=tmp_path / "o.tif")
    assert files.read(output["OUTPUT"]).shape == pytest.approx((4, 60, 100), abs=4)


def test_subdatasets_are_inputs(run, tmp_path, pair):
    pan, ms = (f"GTIFF_DIR:1:{path}" for path in pair)
    more = f"GTIFF_DIR:1:{files.write(tmp_path / 'more.tif', files.read(pair[1])[0], 4)}"
    output = run("cubic", PAN=pan, MS=ms, MS_MORE=[more], OUTPUT=tmp_path / "o.tif")["OUTPUT"]
    assert files.read(output).shape == (5, 192, 192)


def run_model(name, tmp_path, **inputs):
    import processing

    model = core.QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "resources" / "models" / f"{name}.model3"))
    assert model.validate()[0]
    outputs = {
        item.name(): str(tmp_path / f"{item.description()}.{item.defaultFileExtension()}")
        for item in model.destinationParameterDefinitions()
    }
    return processing.run(model, {**inputs, **outputs})


def test_the_model_that_sharpens_and_assesses(tmp_path, pair):
    results = run_model("sharpen_and_assess", tmp_path, PAN=pair[0], MS=pair[1])
    direct = panfuse.assess(panfuse.fuse(*pair, tmp_path / "direct.tif"), pan=pair[0], ms=pair[1])
    assert results["CHILD_RESULTS"]["assess"]["DRHO"] == pytest.approx(direct["drho"])
    with (tmp_path / "Indexes.csv").open() as table:
        assert "hqnr" in [row[0] for row in csv.reader(table)]


def test_the_model_of_walds_protocol(tmp_path, pair):
    results = run_model("wald_protocol", tmp_path, PAN=pair[0], MS=pair[1])
    fused = files.read(tmp_path / "Fused at reduced resolution.tif")
    expected = ergas(fused, files.read(pair[1]), 4, border=0)
    assert results["CHILD_RESULTS"]["ergas"]["VALUE"] == pytest.approx(expected, rel=1e-5)


def test_the_model_that_despeckles_and_fuses(run, tmp_path, scene, pair):
    sar = files.write(tmp_path / "sar.tif", 10 * np.log10(scenes.speckle(scene.pan / 9000)))
    run_model("despeckle_and_fuse_radar", tmp_path, SAR=sar, MS=pair[1])
    direct = files.read(run("sarfusion", SAR=sar, MS=pair[1], OUTPUT=tmp_path / "o.tif")["OUTPUT"])
    assert ergas(files.read(tmp_path / "Fused.tif"), direct, 4) < 0.1


def test_one_instance_serves_row_after_row_as_in_batch_mode(tmp_path, pair):
    from processing.gui.AlgorithmExecutor import execute

    instance, context = algorithm("brovey").create(), core.QgsProcessingContext()
    for count in (1, 3):
        row = {"PAN": pair[0], "MS": pair[1], "BANDS": list(range(1, count + 1))}
        row = instance.preprocessParameters({**row, "OUTPUT": str(tmp_path / f"{count}.tif")})
        succeeded, results = execute(instance, row, context, core.QgsProcessingFeedback())
        assert succeeded and len(files.read(results["OUTPUT"])) == count


def test_the_plugin_can_be_disabled_and_enabled():
    _, plugin = qgis_app.start()
    plugin.unload()
    assert algorithm("sharpen") is None
    plugin.initGui()
    assert Path(algorithm("sharpen").provider().svgIconPath()).is_file()


def test_every_field_has_help_and_every_default_dialog_is_short():
    advanced = core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
    for item in algorithm("sharpen").provider().algorithms():
        definitions = item.parameterDefinitions()
        assert all(definition.help() for definition in definitions), item.id()
        inputs = [definition for definition in definitions if not definition.isDestination()]
        assert sum(not definition.flags() & advanced for definition in inputs) <= 11, item.id()
    names = [
        d.name() for d in algorithm("sharpen").parameterDefinitions() if not d.flags() & advanced
    ]
    assert names == ["PAN", "PAN_BAND", "MS", "BANDS", "MS_MORE", "OUTPUT", "SHIFT_MAP"]
