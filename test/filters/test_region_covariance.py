import numpy as np
import pytest
from scipy import ndimage
from support import mspf_reference, scenes

from panfuse.algorithms.core.arrays import centre
from panfuse.algorithms.filters import region_covariance
from panfuse.algorithms.filters.region_covariance import StructureFilter


def vectors_of(shape):
    scene = scenes.generate(shape)
    return mspf_reference.features(scene.pan / np.float64(1000), scene.truth[1] / np.float64(1000))


def planes(vectors):
    return list(vectors[..., :5].transpose(2, 0, 1).astype(np.float32))


@pytest.mark.parametrize(
    ("k", "r", "sigma", "ridge"),
    [(3, 5, 0.5, 1e-4), (7, 10, 0.5, 1e-4), (5, 2, 3, 1e-5), (3, 4, 0.1, 0.1), (11, 2, 0.5, 1e-4)],
)
def test_it_equals_a_solve_for_every_neighbour(k, r, sigma, ridge):
    vectors = vectors_of((40, 47))
    expected = mspf_reference.structure(vectors, k, r, sigma, ridge)
    actual = StructureFilter(k, r, sigma, ridge)(planes(vectors))
    np.testing.assert_allclose(centre(actual, expected.shape), expected, rtol=0, atol=2e-5)


def test_strips_leave_no_trace(monkeypatch):
    features, smooth = planes(vectors_of((40, 47))), StructureFilter(3, 5, 0.5, 1e-4)
    whole = smooth(features)
    monkeypatch.setattr(region_covariance, "_STRIP", 101)
    np.testing.assert_allclose(smooth(features), whole, rtol=0, atol=1e-6)


def test_it_removes_texture_and_blurs_an_edge_less_than_its_spatial_weights_alone():
    step = np.zeros((48, 48))
    step[:, 24:] = 0.8
    image = step + np.random.default_rng(1).normal(0, 0.01, step.shape)
    smooth = StructureFilter(3, 5, 1, 1e-4)
    features = planes(mspf_reference.features(image))
    kept, blurred = smooth(features), smooth([features[0] / 1e4]) * 1e4
    truth = centre(step, kept.shape)
    assert (kept - truth)[:, :10].std() < 0.004
    assert np.abs(kept - truth).max() < 0.95 * np.abs(blurred - truth).max()


@pytest.mark.parametrize("origin", [(0, 0), (-7, 2), (5, 3)])
@pytest.mark.parametrize(("k", "r"), [(3, 5), (7, 10)])
def test_the_lattice_has_the_solved_weights_at_its_nodes_and_is_bilinear_between(k, r, origin):
    features, smooth = planes(vectors_of((120, 47))), StructureFilter(k, r, 0.5, 1e-4, sparse=True)
    flat = np.stack(features).reshape(5, -1)

    def fields(weights):
        found = {}
        for start, step, weight in weights:
            found.setdefault(step, np.zeros(120 * 47))[start : start + len(weight)] = weight
        return np.reshape(list(found.values()), (-1, 120, 47))

    top, left = (12 - first % 4 for first in origin)
    inner = np.s_[:, top : top + 97, left : left + 25]
    nodes = fields(smooth._pixel_weights(flat, 47))[inner][:, ::4, ::4]
    expected = [ndimage.zoom(field, (97 / 25, 25 / 7), order=1) for field in nodes]
    actual = fields(smooth._lattice_weights(flat, 47, origin))[inner]
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-5)


def test_the_sparse_filter_compares_a_sixth_as_many_pairs():
    exact, sparse = (
        sum(len(StructureFilter(k, r, 0.5, 1e-4, sparse).offsets) for k, r in ((3, 5), (7, 10)))
        for sparse in (False, True)
    )
    assert 6 * sparse <= exact
