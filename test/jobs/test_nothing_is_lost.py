"""Rule 6: whatever goes wrong, the older output is intact and no partial file bears its name."""

import os
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from osgeo import gdal
from support import ROOT, files, scenes
from support.running import Log, fuse_files

from panfuse.algorithms.core.errors import Cancelled, PanFuseError

posix_only = pytest.mark.skipif(
    os.name == "nt", reason="it needs POSIX signals, links or permissions"
)


@pytest.fixture
def pair(tmp_path):
    return scenes.generate(768).write(tmp_path, options=["TILED=YES"])


@pytest.fixture
def older(tmp_path):
    """An earlier output, alone in its folder; the test fails if the folder ends up changed."""
    folder = tmp_path / "out"
    folder.mkdir()
    (folder / "fused.tif").write_text("older")
    (folder / "fused.tif.aux.xml").write_text("its statistics")
    yield folder / "fused.tif"
    found = {path.name: path.read_text() for path in folder.iterdir()}
    assert found == {"fused.tif": "older", "fused.tif.aux.xml": "its statistics"}


def in_another_process(prelude, *arguments, **parameters):
    script = (
        "from support.running import *\n"
        f"{prelude}\n"
        f"fuse_files('brovey', *{list(map(str, arguments))}, log=Log(), **{parameters})"
    )
    command = [sys.executable, "-c", f"import support\n{script}"]
    return subprocess.run(command, cwd=ROOT / "test", capture_output=True, text=True, check=False)


@pytest.mark.parametrize("at", [0.01, 0.5, 0.75])
@pytest.mark.parametrize("options", [{}, {"cog": True}, {"overviews": True}], ids=str)
def test_cancel(pair, older, gdal_exceptions, at, options):
    with pytest.raises(Cancelled):
        fuse_files("brovey", *pair, older, log=Log(cancel_at=at), tile_size=64, **options)


def test_a_read_error_midway(tmp_path, older, gdal_exceptions):
    # Large enough for the sample to be a lattice, which misses the damaged block.
    scene = scenes.generate(256)
    large = (image.repeat(16, -1).repeat(16, -2) for image in (scene.pan, scene.ms))
    options = ["TILED=YES", "COMPRESS=DEFLATE", "BLOCKXSIZE=512", "BLOCKYSIZE=16"]
    pan, ms = scenes.Generated(None, *large, 4).write(tmp_path, options=options)
    dataset = gdal.Open(pan)
    offset = int(dataset.GetRasterBand(1).GetMetadataItem("BLOCK_OFFSET_3_52", "TIFF"))
    with open(pan, "r+b") as file:
        file.seek(offset)
        file.write(b"\xff" * 16)
    log = Log()
    with pytest.raises(PanFuseError, match=r"Cannot read .*pan\.tif"):
        fuse_files("brovey", pan, ms, older, log=log)
    assert 0.1 < max(log.fractions) < 0.9


@posix_only
@pytest.mark.parametrize("exceptions", ["UseExceptions", "DontUseExceptions"])
@pytest.mark.parametrize("options", ["", "COMPRESS=DEFLATE"])
def test_a_disk_that_fills_up(pair, older, exceptions, options):
    prelude = (
        f"import resource, signal; from osgeo import gdal; gdal.{exceptions}()\n"
        "signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))"
    )
    ended = in_another_process(prelude, *pair, older, creation_options=options)
    assert "PanFuseError: Cannot write" in ended.stderr.splitlines()[-1]


def vast(path, size, pixel):
    dataset = gdal.GetDriverByName("VRT").Create(str(path), size, size, 1, gdal.GDT_Float64)
    dataset.SetGeoTransform((0, pixel, 0, 0, 0, -pixel))
    return str(path)


def test_too_little_disk_is_found_before_the_work(tmp_path, older):
    pair, log = (vast(tmp_path / "p.vrt", 4 * 10**6, 1), vast(tmp_path / "m.vrt", 10**6, 4)), Log()
    with pytest.raises(PanFuseError, match="Too little disk space"):
        fuse_files("brovey", *pair, older, log=log, nodata=-1)
    assert not any(log.fractions)


@posix_only
def test_a_killed_run_leaves_only_a_hidden_folder_that_a_later_run_sweeps(tmp_path, pair):
    output = tmp_path / "fused.tif"
    output.write_text("older")
    prelude = "import os\nLog.progress = lambda self, done: done > 0.5 and os.kill(os.getpid(), 9)"
    assert in_another_process(prelude, *pair, output, tile_size=64).returncode == -9
    assert output.read_text() == "older"
    assert list(tmp_path.rglob("fused.tif")) == [output]

    (left,) = tmp_path.glob(".panfuse-*")
    fuse_files("brovey", *pair, output)
    assert left.exists(), "it could belong to a run that is still going"
    for path in (left, *left.rglob("*")):
        os.utime(path, (0, 0))
    fuse_files("brovey", *pair, output)
    assert not left.exists()


def test_overwriting_removes_the_older_files_sidecars(tmp_path, pair):
    output = fuse_files("brovey", *pair, tmp_path / "fused.tif")
    dataset = gdal.Open(output)
    dataset.BuildOverviews("NEAREST", [2])
    dataset.GetRasterBand(1).ComputeStatistics(False)
    del dataset
    assert len(list(tmp_path.glob("fused.tif*"))) == 3
    fuse_files("sharpen", *pair, output)
    assert len(list(tmp_path.glob("fused.tif*"))) == 1


def test_two_runs_at_once_on_one_target_leave_one_whole_result(tmp_path, pair):
    methods = ("brovey", "sharpen")
    alone = [files.read(fuse_files(name, *pair, tmp_path / f"{name}.tif")) for name in methods]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda name: fuse_files(name, *pair, tmp_path / "both.tif"), methods))
    assert any((files.read(tmp_path / "both.tif") == result).all() for result in alone)


@pytest.mark.parametrize("way", ["vrt", pytest.param("link", marks=posix_only), "envi", "zip"])
def test_no_file_behind_an_input_is_overwritten(tmp_path, pair, way):
    pan, ms = pair
    if way == "vrt":
        source, target = tmp_path / "outer.vrt", ms
        gdal.Translate(str(tmp_path / "inner.vrt"), ms)
        gdal.BuildVRT(str(source), [str(tmp_path / "inner.vrt")]).FlushCache()
    elif way == "link":
        source, target = ms, tmp_path / "link.tif"
        target.symlink_to(ms)
    elif way == "envi":  # Both have the header envi.hdr.
        source, target = tmp_path / "envi.bsq", tmp_path / "envi.dat"
        gdal.Translate(str(source), ms, format="ENVI")
    else:
        source, target = f"/vsizip/{{{tmp_path}/archive.tif}}/ms.tif", tmp_path / "archive.tif"
        with zipfile.ZipFile(target, "w") as archive:
            archive.write(ms, "ms.tif")
    with pytest.raises(PanFuseError, match="which is an input"):
        fuse_files("brovey", pan, source, target)


@pytest.mark.parametrize(
    "name", ["x" * 300 + ".tif", "x" * 250 + ".png", "x" * 300 + "/a.tif", "a\0.tif"], ids=len
)
def test_a_name_that_the_file_system_refuses(pair, older, name):
    log = Log()
    with pytest.raises(PanFuseError, match="Cannot write"):
        fuse_files("brovey", *pair, older.parent / name, log=log)
    assert not any(log.fractions)


@posix_only
@pytest.mark.parametrize("mode", [0o000, 0o555])
def test_a_folder_that_cannot_be_entered_or_written(tmp_path, pair, mode):
    (tmp_path / "locked").mkdir(mode)
    tmp_path.chmod(0o755)
    # Root may enter any folder.
    prelude = f"import os; os.chdir({str(tmp_path)!r}); os.geteuid() or os.seteuid(65534)"
    ended = in_another_process(prelude, "pan.tif", "ms.tif", "locked/a.tif")
    assert "PanFuseError: Cannot write locked/a.tif: Permission" in ended.stderr.splitlines()[-1]


@pytest.mark.parametrize("name", ["a.tif", "a.jpg", "a.img"])
def test_an_output_two_billion_pixels_wide(tmp_path, older, gdal_exceptions, name):
    pair = vast(tmp_path / "p.vrt", 2_000_000_000, 1), vast(tmp_path / "m.vrt", 500_000_000, 4)
    with pytest.raises(PanFuseError, match="2,000,000,000 pixels, but the limit"):
        fuse_files("brovey", *pair, older.with_name(name), nodata=-1)


def test_a_file_system_that_reports_no_size_is_not_full(tmp_path, pair, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: (0, 0, 0))
    assert files.read(fuse_files("brovey", *pair, tmp_path / "a.tif")).shape == (4, 768, 768)


@posix_only
def test_an_output_is_as_readable_as_any_new_file_in_its_folder(tmp_path, pair):
    class Watching(Log):
        def progress(self, fraction):
            # On Windows a private folder's access list would stay with the file.
            self.fractions += [path.stat().st_mode for path in tmp_path.glob(".panfuse-*")]

    (tmp_path / "plain").mkdir()
    log = Watching()
    output = fuse_files("brovey", *pair, tmp_path / "a.tif", log=log)
    assert set(log.fractions) == {(tmp_path / "plain").stat().st_mode}
    assert os.stat(output).st_mode == os.stat(pair[0]).st_mode


@pytest.mark.skipif(sys.platform != "linux", reason="it lists open files as Linux does")
@pytest.mark.parametrize(
    ("name", "options"), [("a.gif", ""), ("a.pix", ""), ("a.tif", "COMPRESS=JPEG")]
)
def test_a_refused_format_leaves_no_file_open(pair, older, gdal_exceptions, name, options):
    with pytest.raises(PanFuseError) as kept:  # QGIS, too, holds on to the traceback.
        output = older.with_name(name)
        fuse_files("brovey", *pair, output, data_type="Int32", creation_options=options)
    opened = [os.path.realpath(f"/proc/self/fd/{fd}") for fd in os.listdir("/proc/self/fd")]
    assert name in str(kept.value) and not [path for path in opened if str(older.parent) in path]
