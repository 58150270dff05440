"""BLAS's own threads stay out of a job, and the process is left as it was found."""

import pytest

from panfuse.algorithms.core.blas import single_threaded_blas, thread_controls
from panfuse.algorithms.core.feedback import Feedback
from panfuse.algorithms.core.stream import gather


@pytest.fixture
def count():
    """Tells BLAS's thread count, which starts at two."""
    get, put = thread_controls()
    before = get()
    put(2)
    if get() != 2:
        pytest.skip("numpy's BLAS is neither OpenBLAS nor MKL, or has no threads")
    yield get
    put(before)


def test_tiles_see_one_thread_and_a_failure_restores_the_count(count):
    assert gather(lambda _: count(), range(3), Feedback()) == [1, 1, 1]
    with pytest.raises(ZeroDivisionError):
        gather(lambda item: 1 / item, [0], Feedback())
    assert count() == 2


def test_the_last_of_two_overlapping_jobs_restores_it(count):
    first, second = single_threaded_blas(), single_threaded_blas()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert count() == 1
    second.__exit__(None, None, None)
    assert count() == 2
