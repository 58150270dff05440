import math

import pytest
from hypothesis import HealthCheck, settings
from osgeo import gdal
from support import SHARED, qgis_app, scenes

from panfuse.algorithms.core import stream
from panfuse.algorithms.raster.read import stock

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real scenes. Tests that ask for it are skipped where it is absent."""
    if not (SHARED / "wald").is_dir():
        pytest.skip("../shared, which holds the real scenes, is absent")
    return SHARED


@pytest.fixture(scope="session")
def run():
    """Runs an algorithm by id in a real QGIS: `run("brovey", PAN=..., MS=..., OUTPUT=...)`."""
    qgis_app.start()
    return qgis_app.run


@pytest.fixture(scope="session")
def scene():
    """192 x 192 pixels, four bands, ratio 4."""
    return scenes.generate()


@pytest.fixture
def pair(scene, tmp_path):
    """The paths of that scene's PAN and MS, as UInt16."""
    return scene.write(tmp_path)


@pytest.fixture
def pool_sizes(monkeypatch):
    """The threads of each pool that is started, on a machine of 16 cores."""
    sizes, pool = [], stream.ThreadPoolExecutor
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(stream, "ThreadPoolExecutor", lambda *a: sizes.append(a[0]) or pool(*a))
    return sizes


@pytest.fixture
def traced_caches(monkeypatch):
    """Keeps the files' caches on the heap, where `tracemalloc` sees them."""
    monkeypatch.setattr(stock, "_LEAST_BYTES", math.inf)


@pytest.fixture(params=[False, True], ids=["exceptions-off", "exceptions-on"])
def gdal_exceptions(request):
    """Runs a test in both states, and checks that the product leaves the state alone."""
    before = gdal.GetUseExceptions()
    (gdal.UseExceptions if request.param else gdal.DontUseExceptions)()
    yield request.param
    after = gdal.GetUseExceptions()
    (gdal.UseExceptions if before else gdal.DontUseExceptions)()
    assert bool(after) == request.param
