import numpy as np
import pytest
from support import real, scenes
from support.running import Log, enlarged, ergas, fuse_arrays

SCENE = scenes.generate(64)


def posterior(pan, ms, weight, ridge=0.0):
    """The most probable spectra, from the precision matrices. `ridge` is Orfeo ToolBox's."""
    bands = enlarged(pan, ms)
    m, p = bands.reshape(len(ms), -1), pan.ravel().astype(float)
    design = np.vstack([np.ones_like(p), m]).T
    (constant, *slopes), (squares,), *_ = np.linalg.lstsq(design, p, rcond=None)
    from_pan = 2 * weight * np.array(slopes) / (squares / p.size)
    from_ms = 2 * (1 - weight) * np.linalg.inv(np.cov(m, bias=True))
    precision = np.outer(from_pan, slopes) + from_ms + np.diag([0] + [ridge] * (len(ms) - 1))
    known = np.outer(from_pan, p - constant) + from_ms @ m
    return np.linalg.solve(precision, known).reshape(bands.shape)


@pytest.mark.parametrize("weight", [0, 0.1, 0.5, 0.9999])
def test_it_is_the_most_probable_spectrum(weight):
    fused = fuse_arrays("bayes", SCENE.pan, SCENE.ms, pan_weight=weight)
    np.testing.assert_allclose(fused, posterior(SCENE.pan, SCENE.ms, weight), atol=0.02)


def test_it_warns_of_a_pan_that_the_bands_do_not_explain():
    log = Log()
    fuse_arrays("bayes", np.random.default_rng(1).normal(500, 50, (64, 64)), SCENE.ms, log=log)
    assert "PAN_WEIGHT" in log.text


@pytest.mark.parametrize("name", real.WALD_SCENES)
def test_it_equals_orfeo_toolbox_but_for_the_ridge_which_only_harms(shared, name):
    pan, ms, truth, ratio = real.wald(name)
    theirs = real.peers(name)["otoolbox-bayes"]
    with_ridge = ergas(posterior(pan, ms, 0.9999, 1e-12), truth, ratio)
    assert with_ridge == pytest.approx(theirs, rel=0.002)
    assert ergas(fuse_arrays("bayes", pan, ms), truth, ratio) < 1.002 * theirs
