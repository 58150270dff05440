"""Run benchmarks, by default all, and put their tables into docs/benchmarks.md."""

import os
import platform
import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
import support  # noqa: I001 - first, for the modules that follow
import large_scenes
import numpy as np
import quality
import sentinel_tile
import speed
import timing
from osgeo import gdal
from qgis.core import Qgis
from support.markdown import replace_section

PAGE = support.ROOT / "docs" / "benchmarks.md"
TIMED = (speed.speed, speed.threads, speed.memory, speed.scaling, speed.papers, speed.indexes)
TIMED += (speed.mspf, sentinel_tile.sentinel2, speed.peers)
REAL = (quality.delivered, quality.simulated, quality.accuracy, quality.robustness)
REAL += (quality.sharp_bands, quality.picture, quality.methods)


def machine():
    cpu = Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.*)", cpu)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    wide = "with" if "avx512vl" in cpu.split() else "without"
    return (
        f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.machine()} "
        f"({wide} AVX-512) and {memory:.0f} GB; QGIS {Qgis.version().split('-')[0]}, "
        f"GDAL {gdal.__version__}, numpy {np.__version__}, Python {platform.python_version()}."
    )


def main(names):
    cases = {case.__name__: case for case in (*REAL, *TIMED)}
    if set(names) - set(cases):
        sys.exit(f"Choose CASES from: {' '.join(cases)}")
    large_scenes.FOLDER.mkdir(parents=True, exist_ok=True)
    for name in names or cases:
        if cases[name] in REAL and not support.SHARED.is_dir():
            print(f"{name}: skipped, because ../shared, which holds the real scenes, is absent")
            continue
        with timing.kernels(own=False):
            text = cases[name]()
        print(f"\n{name}\n{text}", flush=True)
        replace_section(PAGE, name, text)
        replace_section(PAGE, "machine", machine())


if __name__ == "__main__":
    main(sys.argv[1:])
