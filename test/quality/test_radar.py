import numpy as np
import pytest
from scipy import ndimage, stats
from support import scenes
from support.running import enlarged

from panfuse.algorithms.quality.radar import optical_detail, radar_shown


def test_radar_shown_is_spearman_s_correlation(scene):
    radar = scenes.speckle(scene.pan.T)[None]
    fused = scene.truth * np.random.default_rng(0).uniform(1, 2, radar.shape) * radar**0.1
    after, before, backscatter = (
        ndimage.uniform_filter(image.mean(axis=0), 5)[2:-2, 2:-2].ravel()
        for image in (fused, scene.truth, radar)
    )
    expected = stats.spearmanr(after / before, backscatter)[0]
    assert radar_shown(fused, scene.truth, radar).value == pytest.approx(expected, abs=1e-5)
    assert radar_shown(scene.truth, scene.truth, radar).value == 0


def test_finer_detail_than_the_optical_image_s_is_no_loss_but_blur_is(scene):
    optical = enlarged(scene.pan, scene.ms)
    chequer = 50 * (-1.0) ** np.add.outer(*map(np.arange, scene.pan.shape))
    assert optical_detail(optical + chequer, optical, 4).value > 0.99
    assert optical_detail(ndimage.gaussian_filter(optical, (0, 8, 8)), optical, 4).value < 0.7
