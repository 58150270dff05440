from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import nnls
from support import real, scenes
from support.running import Log, enlarged, ergas, fuse_arrays, scene_of

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.core.placement import Axis, Placement
from panfuse.algorithms.core.window import Window
from panfuse.algorithms.fusion.methods.nndiffuse import NnDiffuse
from panfuse.algorithms.fusion.sample import Sample
from panfuse.algorithms.jobs.fitting import fuse_window


def literal(pan, ms, ratio, smoothness, wide):
    pan, ms = pan.astype(np.float64), ms.astype(np.float64)
    reduced = pan.reshape(ms.shape[1], ratio, ms.shape[2], ratio).mean(axis=(1, 3))
    contributions = nnls(ms.reshape(len(ms), -1).T, reduced.ravel())[0]
    fused = np.empty((len(ms), *pan.shape))
    pan, ms = np.pad(pan, ratio, "edge"), np.pad(ms, ((0, 0), (1, 1), (1, 1)), "edge")

    def cell(index):
        return range(index * ratio, (index + 1) * ratio)

    def way(pixel, step):
        own = cell(pixel // ratio)
        level = own if wide else [pixel]
        return {-1: range(own.start, pixel + 1), 0: level, 1: range(pixel, own.stop)}[step]

    for y, x in product(*(range(ratio, size - ratio) for size in pan.shape)):
        factors, distances, spectra = [], [], []
        for down, across in product((-1, 0, 1), repeat=2):
            v, u = y // ratio + down, x // ratio + across
            region = {*product(cell(v), cell(u)), *product(way(y, down), way(x, across))}
            factors.append(sum(abs(pan[y, x] - pan[q]) for q in region))
            distances.append(np.hypot(np.mean(cell(v)) - y, np.mean(cell(u)) - x))
            spectra.append(ms[:, v, u])
        weights = np.exp(-np.array(factors) / max(min(factors), 1e-9))
        weights *= np.exp(-np.square(distances) / (smoothness * ratio) ** 2)
        mixed = weights @ spectra
        fused[:, y - ratio, x - ratio] = pan[y, x] * mixed / (mixed @ contributions)
    return fused


@pytest.mark.parametrize(("ratio", "smoothness"), [(4, 0.62), (3, 1.5), (2, 0.3)])
@pytest.mark.parametrize("wide", [0, 1])
def test_it_follows_its_equations(ratio, smoothness, wide):
    scene = scenes.generate((24, 36), ratio)
    fused = fuse_arrays(
        "nndiffuse", scene.pan, scene.ms, spatial_smoothness=smoothness, side_path=wide
    )
    np.testing.assert_allclose(
        fused, literal(scene.pan, scene.ms, ratio, smoothness, wide), rtol=2e-4
    )


@pytest.mark.parametrize(
    "placement",
    [
        Placement.scaled(4),
        Placement.scaled(4, -3, 2),
        Placement.scaled(2, -0.5, -0.5),
        Placement.scaled(1),
        Placement.scaled(1.5, 0.3, -0.2),
        Placement.scaled(3.95, -1.4, 0.7),
        Placement.scaled(13.3, -5, 0.5),
        Placement(Axis(0, 3), Axis(0.4, 4.4)),
    ],
)
def test_the_bands_add_up_to_pan_and_windows_agree_on_any_grid(placement):
    generated = scenes.generate((90, 300), placement.ratio)
    scene = replace(scene_of(generated.pan, generated.ms), placement=placement)
    method = NnDiffuse()
    method.fit(Sample.of(scene, Log()))
    fused = fuse_window(method, scene, scene.overlap).values
    pan = generated.pan[scene.overlap.inside(Window.of(generated.pan.shape))]
    np.testing.assert_allclose(np.tensordot(method.findings["contributions"], fused, 1), pan, 1e-5)
    window = Window(13, 201, 52, 290)
    crop = fused[(..., *window.inside(scene.overlap))]
    np.testing.assert_allclose(fuse_window(method, scene, window).values, crop, rtol=1e-5)


def test_colours_keep_to_their_side_of_an_edge():
    left = np.arange(32) < 16
    truth = np.where(left, [[[900.0]], [[300.0]]], [[[100.0]], [[500.0]]]).repeat(32, axis=1)
    fused = fuse_arrays("nndiffuse", truth.mean(axis=0), truth[:, ::4, ::4])
    np.testing.assert_allclose(fused, truth, rtol=1e-4)


@pytest.mark.parametrize("name", real.WALD_SCENES)
def test_it_beats_plain_enlargement_on_real_scenes(shared, name):
    pan, ms, truth, ratio = real.wald(name)
    fused = fuse_arrays("nndiffuse", pan, ms)
    assert ergas(fused, truth, ratio) < ergas(enlarged(pan, ms), truth, ratio)


def test_decibels_are_refused():
    scene = scenes.generate(48)
    with pytest.raises(PanFuseError, match="needs positive values"):
        fuse_arrays("nndiffuse", 10 * np.log10(scene.pan / 4096), scene.ms)
