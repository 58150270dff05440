"""A worker's arrays share memory over time, and never at the same time."""

import numpy as np

from panfuse.algorithms.core.feedback import Feedback
from panfuse.algorithms.core.stream import gather
from panfuse.algorithms.core.workspace import blank

LARGE = (2, 512, 512)


def in_a_worker(work):
    return gather(lambda _: work(), [0], Feedback(), 1)[0]


def test_memory_is_used_again_once_no_view_of_it_lives():
    def work():
        first = blank(LARGE)
        place, view = first.ctypes.data, first[1, 5:].T.view(np.int32)
        del first
        while_viewed = blank(LARGE).ctypes.data
        del view
        return place, while_viewed, blank(LARGE).ctypes.data

    place, while_viewed, afterwards = in_a_worker(work)
    assert while_viewed != place == afterwards


def test_arrays_keep_their_values_whatever_comes_and_goes_and_outlive_the_thread():
    def work():
        random, held = np.random.default_rng(0), {}
        for number in range(150):  # At times, they are more than a workspace holds.
            held[number] = blank((random.integers(1, 2**23),), random.choice(["u1", "i2"]))
            held[number].fill(number)
            if len(held) > 20:
                del held[random.choice(list(held))]
        return held

    assert all((values == number).all() for number, values in in_a_worker(work).items())
