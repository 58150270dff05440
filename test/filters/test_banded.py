import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from panfuse.algorithms.core.window import Window
from panfuse.algorithms.filters.banded import BandedMatrix


@given(
    size=st.integers(1, 150),
    taps=st.integers(1, 45),
    step=st.sampled_from([0.25, 0.4, 0.5, 1, 1, 2, 2.37, 4]),
    origin=st.integers(-25, 6),
    alike=st.booleans(),
    cropped=st.booleans(),
)
def test_both_passes_equal_the_dense_matrix(size, taps, step, origin, alike, cropped):
    random, count = np.random.default_rng(size), max(int(size / step), 1)
    starts = np.floor(origin + step * np.arange(count)).astype(np.intp)
    weights = random.normal(size=(1 if alike else count, taps))
    dense = np.zeros((count, size))
    for output, tap in np.ndindex(count, taps):
        dense[output, np.clip(starts[output] + tap, 0, size - 1)] += weights[
            output * (not alike), tap
        ]
    whole, part = random.normal(size=(3, size + 2, size + 3))[::2], Window(1, 3, size + 1, size + 3)
    image = whole[:, 1:-1, 3:]
    whole, image = (whole, image) if cropped else (whole.copy(), image.copy())
    matrix = BandedMatrix(starts, weights, size, image.dtype)
    np.testing.assert_allclose(matrix.down_rows(image), dense @ image, atol=1e-12)
    np.testing.assert_allclose(matrix.along_cols(image), image @ dense.T, atol=1e-12)
    np.testing.assert_allclose(matrix.down_rows(whole, part=part), dense @ image, atol=1e-12)
    np.testing.assert_allclose(matrix.along_cols(whole, part=part), image @ dense.T, atol=1e-12)
