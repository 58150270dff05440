"""Timing one run in a process of its own. As a script, this is that process."""

import json
import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

from numpy.core._multiarray_umath import __cpu_dispatch__ as _DISPATCHED  # noqa: N812
from numpy.core._multiarray_umath import __cpu_features__ as _FEATURES  # noqa: N812

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import ROOT, qgis_app

OUTPUT = ROOT / "build" / "bench" / "out.tif"


class Cost(NamedTuple):
    seconds: float
    megabytes: float


@contextmanager
def kernels(own):
    """Have the processes that start in the block use AVX2 kernels, or the best for this machine."""
    flags = Path("/proc/cpuinfo").read_text().split()
    before = dict(os.environ)
    if "avx2" in flags:  # OpenBLAS is told, since it takes a processor newer than itself for old.
        os.environ["OPENBLAS_CORETYPE"] = "SkylakeX" if own and "avx512vl" in flags else "Haswell"
        wide = [name for name in _DISPATCHED if name.startswith("AVX512") and _FEATURES[name]]
        os.environ["NPY_DISABLE_CPU_FEATURES"] = "" if own else " ".join(wide)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def ours(algorithm, **parameters):
    """A run by id in a fresh QGIS: its time without the start-up, and its memory above idle."""

    def run():
        command = [sys.executable, __file__, algorithm, json.dumps(parameters)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process, most = subprocess.Popen(command, **pipes), 0
        while process.returncode is None:
            most = max(most, _megabytes("RssAnon", process.pid))
            with suppress(subprocess.TimeoutExpired):
                printed, errors = process.communicate(timeout=0.1)
        if process.returncode:
            raise RuntimeError(errors)
        seconds, peak, idle = json.loads(printed.splitlines()[-1])
        # In a long run the system may page QGIS's libraries out, which would hide some of the peak.
        return Cost(seconds, max(peak, most - idle))

    return run


def fusion(method, pair, output=OUTPUT, **parameters):
    sharp = "SAR" if method == "sarfusion" else "PAN"
    return ours(method, **{sharp: pair[0]}, MS=pair[1], OUTPUT=str(output), **parameters)


def two_at_once(method, pair):
    """Two one-thread runs that share nothing but the machine: their mean cost."""
    second = OUTPUT.with_stem("second")
    runs = [fusion(method, pair, output, THREADS=1) for output in (OUTPUT, second)]

    def run():
        with ThreadPoolExecutor(2) as pool:
            costs = list(pool.map(lambda each: each(), runs))
        second.unlink()
        return Cost(*map(mean, zip(*costs)))

    return run


def program(*command):
    """A whole process."""

    def run():
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
        if status:
            raise RuntimeError(f"{command} failed")
        return Cost(time.perf_counter() - started, usage.ru_maxrss / 1024)

    return run


def gdal_pansharpen(pair, *options):
    threads = ("-threads", "ALL_CPUS", "-co", "TILED=YES")
    return program("gdal_pansharpen.py", *pair, str(OUTPUT), *threads, *options)


def side_by_side(runs, repeats):
    """The median cost of each run."""
    return {name: Cost(*map(median, zip(*found))) for name, found in series(runs, repeats).items()}


def series(runs, repeats):
    """All costs of each run. They take turns, so that a slow spell hits them all alike."""
    costs = {name: [] for name in runs}
    for _ in range(repeats):
        for name, run in runs.items():
            OUTPUT.unlink(missing_ok=True)
            costs[name].append(run())
    OUTPUT.unlink(missing_ok=True)
    return costs


def _megabytes(field, process="self"):
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    return int(found[1]) / 1024 if found else 0  # A process that has ended has none.


def _floor(PAN, MS, OUTPUT):  # noqa: N803
    """Read both inputs, and write an output of the right size through GDAL, on one thread."""
    from osgeo import gdal

    pan, ms = gdal.Open(PAN), gdal.Open(MS)
    size, bands, options = pan.RasterXSize, ms.RasterCount, ["TILED=YES", "INTERLEAVE=BAND"]
    output = gdal.GetDriverByName("GTiff").Create(
        OUTPUT, size, size, bands, gdal.GDT_UInt16, options
    )
    ratio = size // ms.RasterXSize
    for top in range(0, size, 1024):
        for left in range(0, size, 1024):
            ms.ReadRaster(left // ratio, top // ratio, 1024 // ratio, 1024 // ratio)
            data = pan.ReadRaster(left, top, 1024, 1024)
            for number in range(1, bands + 1):
                output.GetRasterBand(number).WriteRaster(left, top, 1024, 1024, data)
                output.GetRasterBand(number).FlushCache()
            pan.FlushCache()
            ms.FlushCache()
    output.FlushCache()


if __name__ == "__main__":
    qgis_app.start()
    name, values = sys.argv[1], json.loads(sys.argv[2])
    if cores := values.pop("cores", None):  # For the default threads of another machine
        os.sched_getaffinity = lambda _: range(cores)
    idle, idle_own, begun = _megabytes("VmRSS"), _megabytes("RssAnon"), time.perf_counter()
    _floor(**values) if name == "floor" else qgis_app.run(name, **values)
    seconds = time.perf_counter() - begun
    print(json.dumps([seconds, _megabytes("VmHWM") - idle, idle_own]), flush=True)
    os._exit(0)
