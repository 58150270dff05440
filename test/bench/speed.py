"""Time and memory."""

import json
import re
import shutil
import subprocess
import sys
import time
from functools import partial

import large_scenes
import numpy as np
import sentinel_tile
import timing
from support import ROOT, mspf_reference, scenes
from support.markdown import table
from support.running import enlarged
from timing import (
    OUTPUT,
    fusion,
    gdal_pansharpen,
    kernels,
    ours,
    program,
    series,
    side_by_side,
    two_at_once,
)

from panfuse import fuse

GDAL = "gdal_pansharpen"
_LANDSAT = {"size": 15000, "ratio": 2, "bands": 6, "collar": True}
_CAPPED = ("prlimit", f"--data={6 * 2**30}")  # A peer must not take the machine down with it.


def against_gdal(costs):
    return [
        [
            name,
            f"{cost.seconds:.2f}",
            f"{cost.seconds / costs[GDAL].seconds:.2f}",
            f"{cost.megabytes:.0f}",
        ]
        for name, cost in costs.items()
    ]


def speed():
    pair, flawed = large_scenes.pair(), large_scenes.pair(flawed=True)
    runs = {
        GDAL: gdal_pansharpen(pair),
        "`brovey`": fusion("brovey", pair),
        "`sharpen`": fusion("sharpen", pair),
        "`sharpen`, with a field and band shifts at work": fusion("sharpen", flawed),
        "`brovey`, THREADS=1": fusion("brovey", pair, THREADS=1),
        "`sharpen`, THREADS=1": fusion("sharpen", pair, THREADS=1),
        "Floor: read and write only": fusion("floor", pair),
    }
    rows = against_gdal(side_by_side(runs, 5))
    with kernels(own=True):
        own = against_gdal(side_by_side(runs, 3))
    rows = [[*row, other[2]] for row, other in zip(rows, own)]
    return table(["Run", "Seconds", "Share of GDAL's", "MB", "Share, own kernels"], rows)


def papers():
    pair = large_scenes.pair()
    runs = {f"`{name}`": fusion(name, pair) for name in ("mdbf", "bilateral", "rgf", "sigmamu")}
    runs = {GDAL: gdal_pansharpen(pair), **runs, "`mspf`, fast": fusion("mspf", pair, FAST=True)}
    return table(["Run", "Seconds", "Share of GDAL's", "MB"], against_gdal(side_by_side(runs, 3)))


def threads():
    """The share of one thread's samples that hold the GIL, and Amdahl's bound from it."""
    spy, rows = _installed("py-spy", "py-spy"), []
    for title, method, pair in [
        ("`brovey`", "brovey", large_scenes.pair()),
        ("`sharpen`", "sharpen", large_scenes.pair()),
        ("`sharpen`, with a field", "sharpen", large_scenes.pair(flawed=True)),
    ]:
        runs = {n: fusion(method, pair, THREADS=n) for n in (1, 2)}
        costs = series({**runs, "apart": two_at_once(method, pair)}, 21).values()
        one, two, apart = (np.array([cost.seconds for cost in found]) for found in costs)
        values = json.dumps({"PAN": pair[0], "MS": pair[1], "OUTPUT": str(OUTPUT), "THREADS": 1})
        # The two counts come from separate runs, so several of each take turns.
        turns = [[_samples(spy, [method, values], o) for o in (["--gil"], [])] for _ in range(9)]
        held, busy = map(sum, zip(*turns))
        share = held / busy
        gains = _with_quartiles(one / two), _with_quartiles(2 * one / apart)
        rows.append([title, f"{share:.1%}", *gains, f"{1 / (share + (1 - share) / 8):.2f}"])
    heads = ["Holds the GIL", "Two threads' speed-up", "The machine's limit", "Predicted for eight"]
    return table(["Run", *heads], rows)


def _with_quartiles(values):
    return "{:.2f} ({:.2f} to {:.2f})".format(*np.percentile(values, [50, 25, 75]))


def memory():
    """Threads take their memory whether or not each has a core."""
    plain, flawed = large_scenes.pair(), large_scenes.pair(flawed=True)
    choices = {f"THREADS={count}": {"THREADS": count} for count in (2, 4, 8)}
    choices["Default on eight cores"] = {"cores": 8}
    fused, other = _two_results(plain)
    packed = partial(large_scenes.pair, **_LANDSAT, compress="DEFLATE")
    tile = {"INPUT": str(sentinel_tile.tile()), "OUTPUT": str(OUTPUT)}
    runs = {
        "`brovey`": partial(fusion, "brovey", plain),
        "`sharpen`": partial(fusion, "sharpen", plain),
        "`sharpen`, TILE_SIZE=512": partial(fusion, "sharpen", plain, TILE_SIZE=512),
        "`sharpen`, with a field": partial(fusion, "sharpen", flawed),
        "`sharpen`, 15,000², 6 bands": partial(fusion, "sharpen", large_scenes.pair(**_LANDSAT)),
        "The same, DEFLATE in blocks": partial(fusion, "sharpen", packed()),
        "The same, DEFLATE in strips": partial(fusion, "sharpen", packed(tiled=False)),
        "The same, blocks to Float32": partial(fusion, "sharpen", packed(), DATA_TYPE=1),
        "`sentinel2`, from GeoTIFF": partial(ours, "sentinel2", **tile),
        "`mdbf`": partial(fusion, "mdbf", plain),
        "`mspf`, fast": partial(fusion, "mspf", plain, FAST=True),
        "`assess`": partial(
            ours, "assess", FUSED=fused, REFERENCE=other, PAN=plain[0], MS=plain[1]
        ),
        "`compare`": partial(ours, "compare", PAN=plain[0], MS=plain[1]),
    }
    rows = []
    for title, run in runs.items():
        costs = side_by_side({name: run(**choice) for name, choice in choices.items()}, 1)
        rows.append([title, *(f"{cost.megabytes:.0f}" for cost in costs.values())])
    return table(["MB", *choices], rows)


def _two_results(pair):
    return [str(fuse(*pair, large_scenes.FOLDER / f"{n}.tif", n)) for n in ("sharpen", "brovey")]


def _samples(spy, arguments, only):
    """How often a sampling profiler finds the job at work."""
    record = large_scenes.FOLDER / "samples.txt"
    OUTPUT.unlink(missing_ok=True)
    options = ["--nonblocking", "--rate", "400", "--format", "raw", "--output", record, *only]
    command = [spy, "record", *options, "--", sys.executable, timing.__file__, *arguments]
    subprocess.run(command, capture_output=True, check=False)
    working = r"(?:processAlgorithm|run \(\S*stream\.py).* (\d+)$"
    return sum(map(int, re.findall(working, record.read_text(errors="replace"), re.MULTILINE)))


def scaling():
    rows = []
    for title, scene, repeats in [
        ("4096², 4 bands", {"size": 4096}, 3),
        ("8192², DEFLATE in and out", {"compress": "DEFLATE"}, 1),
        ("8192², 8 bands", {"bands": 8}, 1),
        ("15,000², 6 bands, ratio 2, collar", _LANDSAT, 3),
        ("16,384², 4 bands", {"size": 16384}, 1),
        ("25,920², 4 bands (10 x 8192²; 5.4 GB out)", {"size": 25920}, 1),
    ]:
        pair, option = large_scenes.pair(**scene), f"COMPRESS={scene.get('compress', 'NONE')}"
        runs = {name: fusion(name, pair, CREATION_OPTIONS=option) for name in ("brovey", "sharpen")}
        costs = side_by_side({GDAL: gdal_pansharpen(pair, "-co", option), **runs}, repeats)
        rows.append(
            [title, *(f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB" for cost in costs.values())]
        )
        if scene.get("size", 0) > 8192:
            shutil.rmtree(pair[0].removesuffix("pan.tif"))
    return table(["Scene", GDAL, "`brovey`", "`sharpen`"], rows)


def indexes():
    pair, small = large_scenes.pair(), large_scenes.pair(2048)
    fused, other = _two_results(pair)
    runs = {
        GDAL: gdal_pansharpen(pair),
        "`ergas`": ours("ergas", FUSED=fused, REFERENCE=other),
        "`sam`": ours("sam", FUSED=fused, REFERENCE=other),
        "`assess`, every index": ours(
            "assess", FUSED=fused, REFERENCE=other, PAN=pair[0], MS=pair[1]
        ),
        "`compare`": ours("compare", PAN=pair[0], MS=pair[1]),
        "`compare`, on 2048²": ours("compare", PAN=small[0], MS=small[1]),
    }
    return table(["Run", "Seconds", "Share of GDAL's", "MB"], against_gdal(side_by_side(runs, 3)))


def peers():
    pair, oty = large_scenes.pair(4096), _installed("orthority", "oty")
    subprocess.run(["sh", ROOT / "tools" / "need.sh", "otb-bin"], check=True)

    def otb(method):
        files = ("-inp", pair[0], "-inxs", pair[1], "-out", str(OUTPUT), "uint16")
        return program(*_CAPPED, "otbcli_BundleToPerfectSensor", *files, "-method", method)

    files = ("-p", pair[0], "-ms", pair[1], "-of", str(OUTPUT))
    theirs = {
        "OTB RCS": otb("rcs"),
        "OTB LMVM": otb("lmvm"),
        "orthority, DEFLATE": program(
            *_CAPPED, oty, "sharpen", *files, "-cm", "deflate", "--no-build-ovw"
        ),
    }
    rivals = {
        "sfim": "OTB RCS",
        **dict.fromkeys(("lmvm", "lmm", "sigmamu", "bilateral"), "OTB LMVM"),
    }
    runs = {name: fusion(name, pair) for name in rivals}
    runs["gramschmidt"] = fusion("gramschmidt", pair, CREATION_OPTIONS="COMPRESS=DEFLATE")
    rivals["gramschmidt"] = "orthority, DEFLATE"
    seconds = {name: cost.seconds for name, cost in side_by_side({**theirs, **runs}, 1).items()}
    rows = [
        [
            f"`{name}`",
            peer,
            f"{seconds[name]:.2f}",
            f"{seconds[peer]:.1f}",
            f"{seconds[peer] / seconds[name]:.1f}",
        ]
        for name, peer in rivals.items()
    ]
    return table(["Method", "Peer", "Our seconds", "Its seconds", "Times as fast"], rows, 2)


def mspf():
    small = scenes.generate(96)
    ms, started = enlarged(small.pan, small.ms), time.thread_time()
    mspf_reference.fuse(small.pan, ms)
    slow = (time.thread_time() - started) / small.pan.size * 1e6
    pair = large_scenes.pair(1024)
    runs = {
        name: fusion("mspf", pair, THREADS=1, FAST=name == "Fast") for name in ("Exact", "Fast")
    }
    rates = {name: cost.seconds / 1024**2 * 1e6 for name, cost in side_by_side(runs, 3).items()}
    rates = {"Batched `np.linalg.solve`": slow, **rates}
    rows = [[name, f"{rate:.3g}", f"{slow / rate:.0f}"] for name, rate in rates.items()]
    return table(["MSPF", "Seconds per megapixel", "Times as fast"], rows)


def _installed(package, command):
    """In an environment of its own: orthority brings its own GDAL and OpenCV."""
    folder = large_scenes.FOLDER / package
    if not (folder / "bin" / command).exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin" / "pip", "install", "-q", package], check=True)
    return str(folder / "bin" / command)
