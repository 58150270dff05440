"""The plugin and the package, installed as users install them."""

import ast
import os
import re
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from support import ROOT, SHARED, files, real
from support.command_line import Profile
from support.running import fuse_files

import panfuse
from panfuse.algorithms.jobs.provenance import version

LAYERS = {
    "core": set(),
    "filters": {"core"},
    "fusion": {"core", "filters"},
    "quality": {"core", "filters"},
    "raster": {"core", "filters", "osgeo"},
    "products": {"core", "raster", "osgeo"},
    "jobs": {"core", "filters", "fusion", "quality", "raster", "products"},
    "report": {"core", "quality", "raster", "jobs", "fusion"},
    "toolbox": {"core", "filters", "fusion", "quality", "raster", "jobs", "report", "qgis"},
}


def call(*command, **options):
    ended = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)  # noqa: PLW1510
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    return call(sys.executable, ROOT / "tools" / "package.py", "zip", folder).strip()


@pytest.fixture
def repository():
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return ROOT.as_uri()


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_downward_only(layer):
    used = set()
    for path in (ROOT / "algorithms" / layer).rglob("*.py"):
        depth = len(path.relative_to(ROOT / "algorithms").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))):
            if isinstance(node, ast.Import):
                used |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level in (0, depth):
                used.add((node.module or node.names[0].name).split(".")[0])
    assert used - {layer} - set(sys.stdlib_module_names) <= LAYERS[layer] | {"numpy"}


def test_the_zip_meets_the_plugin_repositorys_rules(archive, tmp_path):
    with zipfile.ZipFile(archive) as opened:
        names = opened.namelist()
        opened.extractall(tmp_path)
    assert {"panfuse/metadata.txt", "panfuse/__init__.py", "panfuse/LICENSE"} <= set(names)
    assert all(name.startswith("panfuse/") for name in names)
    assert not [name for name in names if re.search(r"__pycache__|\.git|/test/|\.tif$", name)]
    assert "No issues identified" in call(sys.executable, "-m", "bandit", "-r", tmp_path)
    assert f'version = "{version()}"' in (ROOT / "pyproject.toml").read_text()


@pytest.mark.parametrize("way", ["zip", "clone"])
def test_installed_outside_the_checkout_it_sharpens(request, archive, tmp_path, pair, way):
    profile = Profile(tmp_path / "profile")
    if way == "zip":
        zipfile.ZipFile(archive).extractall(profile.plugins)
    else:
        call(
            "git", "clone", "-q", request.getfixturevalue("repository"), profile.plugins / "panfuse"
        )
    pan, ms = pair
    if SHARED.is_dir():  # Copies, because QGIS leaves statistics beside what it loads.
        pan, ms = map(shutil.copyfile, real.pair("landsat8-montana"), pair)
    output = profile.enable().results("panfuse:sharpen", PAN=pan, MS=ms, OUTPUT=tmp_path / "o.tif")
    means = [files.read(path).mean(axis=(1, 2)) for path in (output["OUTPUT"], ms)]
    np.testing.assert_allclose(*means, rtol=0.005)


def test_the_plugin_loads_and_sharpens_without_scipy(pair, tmp_path):
    script = f"""
import os, sys
from support import qgis_app
sys.modules["scipy"] = None
qgis_app.run("sharpen", PAN={pair[0]!r}, MS={pair[1]!r}, OUTPUT={str(tmp_path / "o.tif")!r})
os._exit(0)
"""
    call(sys.executable, "-c", script, cwd=ROOT / "test")
    assert files.read(tmp_path / "o.tif").shape == (4, 192, 192)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The environment of a Python that has the wheel, and none of the checkout."""
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, ROOT / "tools" / "package.py", "wheel", folder)
    return pip_install(next(folder.glob("*.whl")), folder / "site")


def pip_install(what, target):
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    call(sys.executable, "-m", "pip", "install", *offline, "--target", target, what)
    # The rest is inherited: it may choose the BLAS kernel, and with it the last digit of a result.
    return {**os.environ, "PYTHONPATH": str(target)}


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_package_works_without_qgis(request, installed, tmp_path, pair, way):
    if way == "git":
        installed = pip_install(f"git+{request.getfixturevalue('repository')}", tmp_path / "site")
    script = """
import sys
sys.modules["qgis"] = None
import panfuse
panfuse.fuse("pan.tif", "ms.tif", "o.tif")
print(panfuse.assess("o.tif", pan="pan.tif", ms="ms.tif")["drho"])
print(panfuse.compare("pan.tif", "ms.tif", "r.html", methods=["sharpen", "ihs"]).best_method)
"""
    drho, best = call(sys.executable, "-c", script, cwd=tmp_path, env=installed).split()
    here = panfuse.assess(panfuse.fuse(*pair, tmp_path / "here.tif"), pan=pair[0], ms=pair[1])
    assert (float(drho), best) == (pytest.approx(here["drho"]), "sharpen")


def test_the_dask_example_skips_what_is_done_and_survives_a_bad_scene(installed, tmp_path, scene):
    for name in ("bad", "first", "second"):
        (tmp_path / "archive" / name).mkdir(parents=True)
        pair = scene.write(tmp_path / "archive" / name)
    (tmp_path / "archive" / "bad" / "ms.tif").write_text("not a raster")

    def lines():
        example = [sys.executable, ROOT / "examples" / "sharpen_archive.py", "archive", "results"]
        ended = subprocess.run(
            [*example, "--workers=2"], cwd=tmp_path, env=installed, capture_output=True, check=False
        )
        assert ended.returncode == 1
        return sorted(line.split(":")[0] for line in ended.stdout.decode().splitlines())

    assert lines() == ["FAILED bad", "done first", "done second"]
    assert lines() == ["FAILED bad", "skipped first", "skipped second"]
    expected = files.read(fuse_files("sharpen", *pair, tmp_path / "direct.tif"))
    assert (files.read(tmp_path / "results" / "second.tif") == expected).all()
