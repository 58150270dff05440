import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.core.moments import Moments, nonnegative_least_squares
from panfuse.algorithms.core.settings import Choice, Flag, Number, Numbers, OddWindow, Settings
from panfuse.algorithms.core.window import Window
from panfuse.algorithms.filters.kernels import Resampling


def test_pooled_moments_are_those_of_all_the_values_even_far_from_zero():
    values = np.random.default_rng(0).normal(30_000, 2, (3, 50_000)).astype(np.float32)
    pooled = Moments.of(values[:, :7]) + Moments.of(values[:, :0]) + Moments.of(values[:, 7:])
    np.testing.assert_allclose(pooled.covariance, np.cov(values, bias=True), atol=1e-9)
    assert (pooled.minimum == values.min(axis=1)).all()


@pytest.mark.parametrize("seed", range(10))
def test_nonnegative_least_squares_agrees_with_scipy(seed):
    random = np.random.default_rng(seed)
    design = random.random((60, 8)) * 10.0 ** random.integers(-2, 3, 8)
    target = design @ (random.normal(size=8) / design.mean(axis=0))
    ours = nonnegative_least_squares(design.T @ design, design.T @ target)
    np.testing.assert_allclose(ours, nnls(design, target)[0], rtol=1e-6, atol=1e-9)


@given(st.integers(1, 400), st.integers(1, 400), st.integers(1, 90), st.integers(1, 40))
def test_a_lattice_is_disjoint_and_inside(rows, cols, size, count):
    whole, covered = Window(0, 0, rows, cols), np.zeros((rows, cols), int)
    patches = whole.lattice(size, count)
    for patch in patches:
        assert patch.size and patch & whole == patch
        covered[patch.inside(whole)] += 1
    assert covered.max() == 1 and len(patches) <= count


@given(st.integers(1, 400), st.integers(1, 400), st.integers(1, 200_000))
def test_strips_cover_a_window_once_and_exceed_their_size_by_less_than_a_row(rows, cols, most):
    whole = Window(0, 0, rows, cols).move(7, -3)
    strips = whole.strips(most)
    assert [strip.top for strip in strips] + [whole.bottom] == [7] + [s.bottom for s in strips]
    assert all(whole.holds(strip) and strip.shape[1] == cols for strip in strips)
    assert max(strip.size for strip in strips) < most + cols


class Example(Settings):
    gain = Number("Gain", 1.0, 0, 2, "")
    window = OddWindow[int]("Window", 5, "")
    weights = Numbers("Weights", None, "")
    fast = Flag("Fast", False, "")
    kernel = Choice("Kernel", Resampling.CUBIC, "")


@pytest.mark.parametrize("text", ["0.5,1", " 0.5 , 1 ", "0.5;1", "0.5 1", "[0.5, 1]", (0.5, 1)])
def test_lists_of_numbers_as_people_type_them(text):
    assert Example(WEIGHTS=text).weights == (0.5, 1)


def test_values_come_back_as_processing_takes_them():
    settings = Example(gain="0.5", WINDOW=7.0, fast="true", kernel="lanczos", weights="")
    assert settings.plain() == {
        "GAIN": 0.5,
        "WINDOW": 7,
        "WEIGHTS": None,
        "FAST": True,
        "KERNEL": 3,
    }


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("GAIN", value) for value in (3, "nan", "much")],
        *[("WINDOW", value) for value in (4, 5.5, 257)],
        *[("WEIGHTS", value) for value in ("0,5; 0,5", "1,,2", "inf")],
        ("KERNEL", 4),
        ("FAST", "perhaps"),
    ],
)
def test_a_wrong_value_is_told_what_it_must_be(name, value):
    with pytest.raises(PanFuseError, match=rf"\({name}\) is .*, but must be"):
        Example(**{name: value})


@pytest.mark.parametrize(
    "given", [0, "0", 0.0, "NEAREST", " nearest neighbour", "Nearest_Neighbour"]
)
def test_an_option_by_position_name_or_label(given):
    assert Example(kernel=given).kernel is Resampling.NEAREST


@pytest.mark.parametrize("given", ["-1", "1.5", "(", True, "cub"])
def test_what_only_resembles_an_option_is_refused(given):
    with pytest.raises(PanFuseError, match=r"0 \(Nearest neighbour\), 1 "):
        Example(kernel=given)


@pytest.mark.parametrize(
    "given", [{"gain": "0,5"}, {"weights": "0,5; 0,5"}, {"weights": "1,5 2,5"}]
)
def test_a_decimal_comma_is_named_as_the_cause(given):
    with pytest.raises(PanFuseError, match="decimal comma"):
        Example(**given)
