import numpy as np
import pytest
from scipy import ndimage

from panfuse.algorithms.filters.spikes import Fence


@pytest.mark.parametrize("share", [0.01, 0.3])
def test_a_spike_is_what_opening_or_closing_takes_away_outside_the_fence(share):
    random = np.random.default_rng(0)
    values = random.random((3, 40, 50), np.float32)
    values[1:] += random.choice([-9, 9], (2, 40, 50)) * (random.random((2, 40, 50)) < share)
    values[1, 10:14, 10:14], values[2, 0, 0] = 9, 9
    low, high = np.full((2, 3, 1, 1), [[[[-1]]], [[[2]]]], np.float32)

    padded, inner = np.pad(values, ((0, 0), (2, 2), (2, 2)), "edge"), np.s_[:, 2:-2, 2:-2]
    peaks = ndimage.white_tophat(padded, (1, 3, 3))[inner] * (values > 2)
    pits = ndimage.black_tophat(padded, (1, 3, 3))[inner] * (values < -1)
    expected = np.where(peaks + pits > 0.75, peaks - pits, 0)
    assert not expected[1, 10:14, 10:14].any()
    np.testing.assert_array_equal(Fence(low, high, True, low).spikes(values), expected)
