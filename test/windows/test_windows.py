"""What only Windows does: locked files, hidden folders, 32-bit integers and cmd.

`make test-wine` runs these.
"""

import json
import os
import stat
import subprocess
import sys

import pytest
from osgeo import gdal
from support import files
from support.running import Log, fuse_files

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.report.command import for_cmd

pytestmark = pytest.mark.skipif(os.name != "nt", reason="it needs Windows")

# As Qt splits a command line, and as the C runtime does
ECHO = """
import ctypes, json, sys
kernel, shell, count = ctypes.windll.kernel32, ctypes.windll.shell32, ctypes.c_int()
kernel.GetCommandLineW.restype = ctypes.c_wchar_p
shell.CommandLineToArgvW.restype = ctypes.POINTER(ctypes.c_wchar_p)
split = shell.CommandLineToArgvW(kernel.GetCommandLineW(), ctypes.byref(count))
print(json.dumps([split[2 : count.value], sys.argv[1:]]))
"""


def names(folder):
    return {path.name for path in folder.iterdir()} - {"pan.tif", "ms.tif"}


def test_an_unwritable_folder_is_refused_at_once(pair):
    folder = os.environ.get("PANFUSE_UNWRITABLE") or pytest.skip("PANFUSE_UNWRITABLE names none")
    with pytest.raises(PanFuseError, match=r"Cannot write .*denied"):
        fuse_files("brovey", *pair, os.path.join(folder, "a.tif"))


@pytest.mark.parametrize("name", ["a.tif", "a.gpkg"])
def test_a_loaded_target_is_found_before_the_work(tmp_path, pair, name):
    log, layer = Log(), gdal.Open(fuse_files("brovey", *pair, tmp_path / name))
    with pytest.raises(PanFuseError, match="it is open in QGIS"):
        fuse_files("cubic", *pair, tmp_path / name, log=log)
    assert not any(log.fractions) and names(tmp_path) == {name}
    del layer
    fuse_files("cubic", *pair, tmp_path / name)


def test_a_target_that_is_loaded_meanwhile_stays_whole_and_the_result_is_kept(tmp_path, pair):
    class Loading(Log):
        def progress(self, fraction):
            if fraction > 0.5:
                self.lines.append(gdal.Open(output))

    output = fuse_files("brovey", *pair, tmp_path / "a.tif", creation_options="TFW=YES")
    with pytest.raises(PanFuseError, match=r"kept as .*a-2\.tif"):
        fuse_files("cubic", *pair, output, log=Loading())
    assert names(tmp_path) == {"a.tif", "a.tfw", "a-2.tif"}
    assert gdal.Open(output).GetMetadataItem("PANFUSE_METHOD") == "brovey"
    expected = files.read(fuse_files("cubic", *pair, tmp_path / "b.tif"))
    assert (files.read(tmp_path / "a-2.tif") == expected).all()


@pytest.mark.parametrize(
    ("name", "options"), [("a.jp2", ""), ("a.png", ""), ("a.tif", "COMPRESS=JPEG")]
)
def test_a_refused_format_leaves_nothing(tmp_path, pair, gdal_exceptions, name, options):
    parameters = {"data_type": "Float32", "stretch": 2, "creation_options": options}
    with pytest.raises(PanFuseError) as kept:
        fuse_files("brovey", *pair, tmp_path / name, **parameters)
    assert name in str(kept.value) and not names(tmp_path)


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.vrt"])
def test_the_folder_is_hidden_and_the_result_is_not_and_all_files_are_let_go(tmp_path, pair, name):
    class Watching(Log):
        def progress(self, fraction):
            seen.update(map(hidden, tmp_path.glob(".panfuse-*")))

    def hidden(path):
        return bool(os.stat(path).st_file_attributes & stat.FILE_ATTRIBUTE_HIDDEN)

    seen = set()
    assert not hidden(fuse_files("brovey", *pair, tmp_path / name, log=Watching()))
    assert seen == {True}
    for path in tmp_path.iterdir():
        path.unlink()


@pytest.mark.parametrize("size", [1e10, 1e300])
def test_a_huge_extent_is_the_whole_scene(tmp_path, pair, size):
    output = fuse_files("brovey", *pair, tmp_path / "a.tif", extent=(-size, -size, size, size))
    assert files.read(output).shape == (4, 192, 192)


@pytest.mark.parametrize(
    "argument",
    [
        r"MS=C:\plain\ms.tif",
        "BANDS=3,2,1",
        "CREATION_OPTIONS=COMPRESS=DEFLATE|PREDICTOR=2",
        r"MS=C:\Tom & Jerry's (2)\é^.tif",
        r"MS=C:\data\%OS%\100%.tif",
        r'MS=NETCDF:"C:\R & D\a b.nc":red',
        "INPUT=C:\\a folder\\",
    ],
)
def test_cmd_hands_an_argument_through_a_script_unchanged(tmp_path, argument):
    (tmp_path / "echo.py").write_text(ECHO)
    (tmp_path / "program.bat").write_text(f'@"{sys.executable}" echo.py %*\n')
    typed = f"program.bat {for_cmd(argument)} next >seen.json\r\nexit\r\n".encode("oem")
    subprocess.run("cmd", cwd=tmp_path, input=typed, capture_output=True, check=True, timeout=60)
    assert json.loads((tmp_path / "seen.json").read_text()) == [[argument, "next"]] * 2
