"""The five papers' experiments on the real scenes. Each yields (scene, method, scores)."""

import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import package
from scipy import ndimage

sys.path.insert(0, str(package.ROOT / "test"))
from support import files, real, scenes

import panfuse

SAR_SCENES = ("sentinel-farmland", "sentinel-flood")
TRUE_COLOUR = {"landsat8-madrid": [1, 2, 3], "worldview2": [5, 3, 2]}
# A run is a method's id, followed by its parameters as on a command line.
WU = ("mspf", "mspf READING=1", "aps", "nndiffuse", "rgf", "cubic")
KAYNAK = ("mdbf", "bfa", "bflp", "atwt", "awlp", "cubic")
RENZA = ("bilateral", "dtcwt", "gramschmidt INTENSITY=1", "pca", "cubic")
SHAH = (
    "pca",
    "multiplicative",
    "modifiedbrovey",
    "modifiedbrovey FACTOR=3",
    "hpf",
    "hpf MATCH_PAN=false",
    *(f"ihs TRANSFORM={place}" for place in range(4)),
    "ihs MATCH_PAN=false",
    "lmm",
    "cubic",
)
RADAR_RULES = tuple(
    f"sarfusion METHOD={rule}" for rule in ("sigma_mu", "pca", "brovey", "multiplicative")
)
UNFUSED = "cubic RATIO=1"  # The optical image itself, on the radar's grid
PATCHES, RADII = (3, 5, 7), (1, 3, 5, 7, 9)
WINDOWS = (5, 9, 15, 21, 27, 33, 39, 45, 51, 61)

_scratch = tempfile.TemporaryDirectory()
FOLDER = Path(_scratch.name)


def fused(pair, run, name="fused.tif", **common):
    method, *parameters = run.split()
    given = dict(parameter.split("=") for parameter in parameters)
    return panfuse.fuse(*pair, FOLDER / name, method, DATA_TYPE="Float32", **given, **common)


def scores(pair, run, indexes, truth=None, bands=None, **common):
    """Without a truth, the MS is the reference."""
    output = fused(pair, run, bands=bands, **common)
    given = {"pan": pair[0], "ms": pair[1], "bands": bands}
    return panfuse.assess(output, truth or pair[1], indexes=indexes, **given)


def reduced(runs, indexes, box=False, names=real.WALD_SCENES, bands=slice(None)):
    """Against the real MS, reduced by a Gaussian or by the mean of each `box` of pixels."""
    for name in names:
        pan, ms, truth, ratio = real.wald(name)
        if box:
            cells = truth.reshape(len(truth), ms.shape[1], ratio, ms.shape[2], ratio)
            ms = cells.mean(axis=(2, 4), dtype=np.float32)
        pair = (
            files.write(FOLDER / "pan.tif", pan),
            files.write(FOLDER / "ms.tif", ms[bands], ratio),
        )
        reference = files.write(FOLDER / "truth.tif", truth[bands])
        for run in runs:
            yield name, run, scores(pair, run, indexes, reference)


def full(runs, indexes, names=real.WALD_SCENES):
    for name, run in product(names, runs):
        yield name, run, scores(real.pair(name), run, indexes)


def ratio_25():
    """WorldView-2 with its MS reduced 6.25 times more. ERGAS is taken on the real MS's grid."""
    pan, ms = (files.read(path) for path in real.pair("worldview2"))
    ms = ms[:, :300, :300].astype(np.float32)
    pair = (
        files.write(FOLDER / "pan.tif", pan[:, :1200, :1200]),
        files.write(FOLDER / "ms.tif", scenes.reduce(ms, 6.25), 25),
    )
    truth = files.write(FOLDER / "truth.tif", ms, 4)
    for run in WU:
        found = scores(pair, run, ["ds", "dlambda", "qnr"])
        seen = files.write(
            FOLDER / "seen.tif", scenes.reduce(files.read(FOLDER / "fused.tif"), 4), 4
        )
        found.update(panfuse.assess(seen, truth, indexes=["ergas"], RATIO=6.25))
        yield "worldview2", run, found


def sweep_run(reading, k, r):
    """Karacan's reading runs in fast mode, which halves the time of the whole page."""
    return f"mspf READING={reading} WINDOW={k} RADIUS={r}" + " FAST=true" * reading


def window_run(name, size):
    return f"{'sarfusion' if name in SAR_SCENES else 'sigmamu'} WINDOW={size}"


def windows():
    for name in (*real.WALD_SCENES, *SAR_SCENES):
        runs = [UNFUSED if name in SAR_SCENES else "cubic"]
        yield from full(
            runs + [window_run(name, size) for size in WINDOWS], ["spatialcc", "cc"], [name]
        )


def radar():
    """Besides the paper's measures: how the fine detail correlates with the optical image's."""
    runs = (*RADAR_RULES, "sarblend", UNFUSED)
    for name, run, found in full(runs, ["cc", "sam", "spatialcc"], SAR_SCENES):
        images = (
            files.read(path).mean(axis=0) for path in (FOLDER / "fused.tif", real.pair(name)[1])
        )
        details = [(image - ndimage.uniform_filter(image, 3)).ravel() for image in images]
        yield name, run, {**found, "optical_detail": np.corrcoef(details)[0, 1]}


def true_colour():
    """As Shah does: enlarged by nearest neighbour, and scored against the MS so enlarged."""
    for name in real.WALD_SCENES:
        pair, common = real.pair(name), {"bands": TRUE_COLOUR.get(name, [3, 2, 1])}
        truth = fused(pair, "cubic", "truth.tif", RESAMPLING="nearest", **common)
        for run in SHAH:
            nearest = {} if run == "cubic" else {"RESAMPLING": "nearest"}
            output = fused(pair, run, **nearest, **common)
            yield (
                name,
                run,
                panfuse.assess(output, truth, indexes=["entropy", "cc", "nrmse", "snr"]),
            )


_KAYNAK_INDEXES = ["cc", "spatialcc", "rmse", "rm", "sam", "ergas", "sergas", "q", "q2n"]
_RENZA_INDEXES = ["ergas", "sam", "meanbias", "vd", "sdd", "cc"]
EXPERIMENTS = {
    "wu_reduced": lambda: reduced(WU, ["sam", "q2n", "ergas"]),
    "wu_visible_bands": lambda: reduced(WU, ["ergas"], names=["landsat8-montana"], bands=slice(3)),
    "wu_ratio_25": ratio_25,
    "wu_figure_3": lambda: reduced(
        ["cubic", *(sweep_run(*values) for values in product((0, 1), PATCHES, RADII))],
        ["ergas", "q2n"],
    ),
    "kaynak_gaussian": lambda: reduced(KAYNAK, _KAYNAK_INDEXES),
    "kaynak_box": lambda: reduced(KAYNAK, _KAYNAK_INDEXES, box=True),
    "renza_gaussian": lambda: reduced(RENZA, _RENZA_INDEXES),
    "renza_box": lambda: reduced(RENZA, _RENZA_INDEXES, box=True),
    "gungor_windows": windows,
    "gungor_radar": radar,
    "gungor_optical": lambda: full(
        ["sigmamu", "pca", "brovey", "multiplicative", "cubic"], ["cc", "sam", "spatialcc"]
    ),
    "shah_true_colour": true_colour,
}
