"""Accuracy, on the real scenes."""

from statistics import geometric_mean, mean

import large_scenes
import numpy as np
from scipy import ndimage
from support import files, flaws, real, scenes
from support.markdown import table
from support.running import band_rmse, enlarged, ergas, fuse_arrays, sam
from timing import OUTPUT, fusion, gdal_pansharpen, side_by_side

import panfuse
from panfuse.algorithms.fusion.catalogue import ALGORITHMS

FULL_SCENES = ("worldview2", "ikonos", "pleiades")
_OURS, _RIVALS = ("sharpen", "brovey"), ("bdsd", "mtfglp", "broveyhaze", "gramschmidt", "awlp")
_SLOWEST = ("mdbf", "bilateral", "rgf", "sigmamu", "mspf")  # They have tables of their own.


def delivered():
    """The pairs that come with the scenes, and their rivals' scores."""

    def scored(name, case):
        pan, ms, truth, ratio = real.delivered(name, case)
        ours = {method: ergas(fuse_arrays(method, pan, ms), truth, ratio) for method in _OURS}
        rivals = real.rivals(name, case)
        return ours, rivals["gdal"], min(rivals.values())

    return _against_rivals(scored)


def simulated():
    """The same flaws by our own simulation, with other angles, steps, blurs, fields and noise."""

    def scored(name, case):
        pan, _, truth, ratio = real.delivered(name, "resampled")
        seed = 10 * real.WALD_SCENES.index(name) + real.DELIVERED_CASES.index(case)
        random = np.random.default_rng(seed)
        degrees, step, mtf = random.uniform((2, 0.85, 0.25), (40, 1.2, 0.45))
        shifts = flaws.band_shifts(len(truth), random.uniform(0.15, 0.4) * ratio, seed)
        ms = flaws.delivered_ms(truth, ratio, degrees, step, mtf, shifts * (case == "bands"))
        ms += 0.03 * np.diff(ms).std(axis=(1, 2), keepdims=True) * random.normal(size=ms.shape)
        if case == "parallax":
            rms, sigma = ratio * random.uniform((0.25, 6), (0.8, 20))
            pan = flaws.displaced(pan, flaws.smooth_field(pan.shape, rms, sigma, seed))

        def error(method, **parameters):
            return ergas(fuse_arrays(method, pan, ms, **parameters), truth, ratio)

        gdal = error("brovey", weights=1 / len(ms))
        best = min(gdal, error("cubic"), *(error(method, align=0) for method in _RIVALS))
        return {method: error(method) for method in _OURS}, gdal, best

    return _against_rivals(scored)


def _against_rivals(scored):
    rows, everything = [], []
    for case in real.DELIVERED_CASES:
        scores = [scored(name, case) for name in real.WALD_SCENES]
        shares = [np.array([*ours.values(), gdal]) / best for ours, gdal, best in scores]
        everything += shares
        means = map(geometric_mean, zip(*shares))
        rows.append([case, *(f"{x:.2f}" for x in (*(share[0] for share in shares), *means))])
    means = (f"**{geometric_mean(column):.2f}**" for column in zip(*everything))
    rows.append(["All", *[""] * len(real.WALD_SCENES), *means])
    scenes = [name.removeprefix("landsat8-") for name in real.WALD_SCENES]
    return table(["Flaw", *scenes, "Mean", "`brovey`", "GDAL"], rows)


def sharp_bands():
    rows = []
    for title, (sharp, ms, truth) in real.sentinel2_tests().items():
        results = enlarged(sharp, ms), fuse_arrays("sharpen", sharp[3], ms)
        results += (fuse_arrays("hypersharpen", sharp, ms),)
        rows.append([title, *(f"{band_rmse(result, truth):.1f}" for result in results)])
    return table(["Test", "Cubic", "`sharpen` with B8", "`hypersharpen`"], rows)


def accuracy():
    rows, shares = [], []
    for name in real.WALD_SCENES:
        pan, ms, truth, ratio = real.wald(name)
        fused, peers = fuse_arrays("sharpen", pan, ms), real.peers(name)
        best, error = min(peers, key=peers.get), ergas(fused, truth, ratio)
        shares.append(error / peers[best])
        numbers = [error, peers[best], shares[-1], peers["gdal"], sam(fused, truth)]
        numbers.append(min(real.peers(name, "sam_degrees").values()))
        rows.append([name, best, *(f"{number:.2f}" for number in numbers)])
    rows.append(["Geometric mean", "", "", "", f"**{geometric_mean(shares):.3f}**", "", "", ""])
    headings = ["ERGAS", "Best peer's", "Share", "GDAL's", "SAM", "Lowest peer SAM"]
    return table(["Scene", "Best peer", *headings], rows, 2)


def robustness():
    rows = []
    for mtf, noise, shift in [
        (0.2, 0, 0),
        (0.47, 0, 0),
        (0.3, 0.1, 0),
        (0.3, 0.3, 0),
        (0.38, 0.05, 1.4),
    ]:
        shares = {"sharpen": [], "bdsd": [], "mtfglp": []}
        for name in real.WALD_SCENES:
            pan, _, truth, ratio = real.wald(name)
            ms = scenes.reduce(truth.astype(np.float32), ratio, mtf)
            texture = np.diff(ms).std(axis=(1, 2), keepdims=True)
            ms = ms + noise * texture * np.random.default_rng(0).normal(size=ms.shape)
            pan = ndimage.shift(pan, (shift, -shift), order=5, mode="nearest")
            plain = ergas(enlarged(pan, ms), truth, ratio)
            for method, found in shares.items():
                found.append(ergas(fuse_arrays(method, pan, ms, align=0), truth, ratio) / plain)
        cells = [f"{geometric_mean(found):.2f} ({max(found):.2f})" for found in shares.values()]
        rows.append([mtf, f"{noise:.0%}", shift, *cells])
    return table(["MTF gain", "Noise", "Shift", *(f"`{name}`" for name in shares)], rows, 0)


def picture():
    rows = []
    for name in FULL_SCENES:
        pan, ms = real.pair(name)
        makers = {
            "gdal_pansharpen": gdal_pansharpen((pan, ms)),
            "`sharpen`": fusion("sharpen", (pan, ms), ALIGN=1),
            "`sharpen`, FIDELITY=1": fusion("sharpen", (pan, ms), ALIGN=1, FIDELITY=1),
        }
        for maker, make in makers.items():
            OUTPUT.unlink(missing_ok=True)
            make()
            rho = panfuse.assess(OUTPUT, pan=pan, indexes=["drho"], ratio=4)["drho"]
            seen = scenes.reduce(files.read(OUTPUT).astype(np.float32), 4)
            errors = (
                f"{x:.2f}" for x in (ergas(seen, files.read(ms), 4), sam(seen, files.read(ms)))
            )
            rows.append([name, maker, f"{rho:.3f}", *errors])
    return table(["Scene", "Fused by", "D_rho", "ERGAS to the MS", "SAM to the MS"], rows, 2)


def methods():
    pair, rows = large_scenes.pair(), []
    for method in ALGORITHMS:
        if method.sharp_input != "PAN" or method.id == "hypersharpen":  # With PAN, it is sharpen.
            continue
        shares, angles, rhos = [], [], []
        for name in real.WALD_SCENES:
            pan, ms, truth, ratio = real.wald(name)
            fused = fuse_arrays(method, pan, ms)
            shares.append(ergas(fused, truth, ratio) / min(real.peers(name).values()))
            angles.append(sam(fused, truth))
        for name in FULL_SCENES:
            fused = panfuse.fuse(*real.pair(name), OUTPUT, method.id, align=1)
            rhos.append(panfuse.assess(fused, pan=real.pair(name)[0], indexes=["drho"])["drho"])
        numbers = [
            f"{geometric_mean(shares):.2f}",
            f"{geometric_mean(angles):.2f}",
            f"{mean(rhos):.3f}",
        ]
        rows.append([f"`{method.id}`", *numbers, _time(method.id, pair)])
    rows.sort(key=lambda row: float(row[1]))
    return table(["Method", "ERGAS / best peer's", "SAM", "D_rho", "Time / GDAL's"], rows)


def _time(method, pair):
    if method in _SLOWEST:
        return "below"
    costs = side_by_side({"gdal": gdal_pansharpen(pair), "ours": fusion(method, pair)}, 1)
    return f"{costs['ours'].seconds / costs['gdal'].seconds:.2f}"
