"""What replacing a file takes with it, and what it must leave."""

import os
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from osgeo import gdal, ogr
from support import files
from support.running import Log, fuse_files

from panfuse.algorithms.core.errors import PanFuseError

RPC = {
    **dict.fromkeys(("LINE_OFF", "SAMP_OFF", "LAT_OFF", "LONG_OFF", "HEIGHT_OFF"), "1"),
    **dict.fromkeys(("LINE_SCALE", "SAMP_SCALE", "LAT_SCALE", "LONG_SCALE", "HEIGHT_SCALE"), "1"),
    **{f"{a}_{b}_COEFF": "1" + " 0" * 19 for a in ("LINE", "SAMP") for b in ("NUM", "DEN")},
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.fixture
def write(pair, folder):
    def run(name, **parameters):
        run.log = Log()
        return fuse_files("brovey", *pair, folder / name, bands=[1], log=run.log, **parameters)

    return run


def content(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def with_rpb(path):
    """An image whose RPCs are in a .RPB file beside it."""
    source = gdal.GetDriverByName("MEM").Create("", 8, 8)
    source.SetMetadata(RPC, "RPC")
    gdal.Translate(str(path), source, format="GTiff", creationOptions=["PROFILE=BASELINE"])


def vector_layer(path, source):
    driver = ogr.GetDriverByName("GPKG")
    package = ogr.Open(str(path), 1) if path.exists() else driver.CreateDataSource(str(path))
    package.CreateLayer("parcels")


def another_raster(path, source):
    options = ["APPEND_SUBDATASET=YES"] * path.exists() + ["RASTER_TABLE=dem"] * (
        path.suffix == ".gpkg"
    )
    gdal.Translate(str(path), source, creationOptions=options)


def stored_project(path, source):
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE qgis_projects (name TEXT)")


@pytest.mark.parametrize(
    ("name", "ours_first", "add"),
    [
        ("a.gpkg", False, vector_layer),
        ("a.gpkg", False, another_raster),
        ("a.gpkg", True, vector_layer),
        ("a.gpkg", True, another_raster),
        ("a.gpkg", True, stored_project),
        ("a.tif", True, another_raster),
        pytest.param("a.nc", False, another_raster, id="netcdf"),
    ],
)
def test_a_container_with_other_data_is_refused(pair, folder, write, name, ours_first, add):
    if ours_first:
        write(name)
    add(folder / name, pair[0])
    before = content(folder)
    with pytest.raises(PanFuseError, match=f"{name} holds other data"):
        write(name)
    assert content(folder) == before and not any(write.log.fractions)


@pytest.mark.parametrize(
    "name", ["a.gpkg", pytest.param("a.nc", id="netcdf"), "a.pix", "a.ntf", "a.img", "a.bil"]
)
def test_our_own_output_is_replaced(write, gdal_exceptions, name):
    write(name, data_type="Int16")
    assert files.read(write(name, data_type="Float32")).dtype == np.float32


def test_asking_to_append_never_replaces(write):
    write("a.gpkg")
    with pytest.raises(PanFuseError, match="only writes whole files"):
        write("a.gpkg", creation_options="append_subdataset=yes|raster_table=second")


def test_a_layer_that_is_added_during_the_run_is_kept_and_so_is_the_result(pair, folder):
    class Meddling(Log):
        def progress(self, fraction):
            if fraction > 0.5 and not (folder / "a.gpkg").exists():
                vector_layer(folder / "a.gpkg", None)

    with pytest.raises(PanFuseError, match=r"parcels.*kept as .*a-2\.gpkg"):
        fuse_files("brovey", *pair, folder / "a.gpkg", bands=[1], log=Meddling())
    assert ogr.Open(str(folder / "a.gpkg")).GetLayerCount() == 1
    assert files.read(folder / "a-2.gpkg").shape == (1, 192, 192)


def erdas_pyramids(path):
    gdal.SetConfigOption("USE_RRD", "YES")
    try:
        gdal.Open(str(path)).BuildOverviews("AVERAGE", [2])
    finally:
        gdal.SetConfigOption("USE_RRD", None)


def test_erdas_pyramids_go_with_their_own_file_only(folder, write):
    erdas_pyramids(write("a.tif"))
    write("a.tiff")
    write("a.tiff")
    assert set(content(folder)) == {"a.tif", "a.aux", "a.tiff"}
    write("a.tif")
    assert set(content(folder)) == {"a.tif", "a.tiff"}


@pytest.mark.parametrize(
    ("name", "options"), [("a.tif", "tfw=yes|rpb=yes|rpctxt=yes"), ("a.png", "worldfile=yes")]
)
def test_world_files_and_rpcs_go_with_the_older_output(pair, folder, write, name, options):
    with files.updating(pair[0]) as dataset:
        dataset.SetMetadata(RPC, "RPC")
    write(name)
    plain = set(content(folder))
    for _ in range(2):
        write(name, creation_options=options)
    assert set(content(folder)) > plain
    (folder / "a.IMD").write_text("a vendor's")
    write(name)
    assert set(content(folder)) == plain | {"a.IMD"}


def test_a_vendors_files_stay_and_a_model_that_would_override_ours_is_named(folder, write):
    with_rpb(folder / "a.tif")
    (folder / "a.tif.aux.xml").unlink(missing_ok=True)
    for name in ("a.IMD", "a.XML", "a_MTL.txt", "a.qml"):
        (folder / name).write_text("a vendor's")
    os.utime(folder / "a.RPB", (1e9, 1e9))
    before = set(content(folder))
    for _ in range(2):
        write("a.tif")
        assert set(content(folder)) == before and "GDAL will apply a.RPB" in write.log.text


def test_another_files_sidecars_stay(pair, folder, write):
    write("a.tif")
    with_rpb(folder / "a.tiff")
    gdal.Translate(str(folder / "a.png"), pair[0], creationOptions=["WORLDFILE=YES"])
    for name in ("a.shp", "a.prj", "a.tfw", "a.jgw", "ab.tfw", "a.b.tif.ovr"):
        (folder / name).write_text("another file's")
    before = set(content(folder))
    write("a.tif")
    assert set(content(folder)) == before >= {"a.RPB", "a.wld"}


def test_the_envi_header_of_another_file_is_not_overwritten(folder, write):
    write("a.bsq")
    (folder / "a.qml").write_text("GDAL would open even this with that header")
    write("a.bsq")
    before = content(folder)
    with pytest.raises(PanFuseError, match=r"a\.hdr, which belongs to a\.bsq"):
        write("a.bil")
    assert content(folder) == before and not any(write.log.fractions)
    for _ in range(2):
        write("a")
    assert content(folder).items() > before.items()


def test_an_esri_bil_of_the_first_release_gives_way_to_envi(folder, write, tmp_path):
    older = shutil.move(write("older.tif"), tmp_path)
    gdal.Translate(str(folder / "a.bil"), older, format="EHdr")
    assert "a.prj" in content(folder)
    assert gdal.Open(write("a.bil")).GetDriver().ShortName == "ENVI"
    assert set(content(folder)) == {"a.bil", "a.hdr", "a.bil.aux.xml"}
