"""Work on tiles in a thread pool: in order, a few at a time, and quick to stop."""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from itertools import islice
from typing import Generic, TypeVar

import numpy as np

from .blas import single_threaded_blas
from .errors import Cancelled
from .feedback import Feedback
from .limits import MIN_TILE_SIZE
from .workspace import keep_freed_memory, open_workspace

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_LEFT = 3  # Results that may wait for a busy consumer
_POLL_SECONDS = 0.05
_LONG_RUN_SECONDS = 30
USUAL_THREADS, _MOST_THREADS = 4, 8  # Beyond the most, memory grows and speed does not.
USUAL_SIDE = 512
_MOST_BANDS = {1024: 4, 768: 8, 512: 12, 256: 48, 128: 192}  # By the side of a tile
_worker = threading.local()


def default_threads(affordable: int = 0) -> int:
    """One per core, but more than four only as far as memory makes them `affordable`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, max(affordable, USUAL_THREADS), _MOST_THREADS)


def tile_size(bands: int, wanted: int | None = None, largest: int = USUAL_SIDE) -> int:
    """The side of a tile: the user's, in whole file blocks, or one that shrinks as bands grow."""
    if wanted is not None:
        return wanted // MIN_TILE_SIZE * MIN_TILE_SIZE
    fitting = (side for side, most in _MOST_BANDS.items() if side <= largest and bands <= most)
    return next(fitting, MIN_TILE_SIZE)


def checkpoint() -> None:
    """Give up the current tile if its run has ended. Slow loops call this on every round."""
    stop = getattr(_worker, "stop", None)
    if stop is not None and stop.is_set():
        raise Cancelled


def stream(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    consume: Callable[[Item, Result], object] | None,
    feedback: Feedback,
    threads: int | None = None,
    advice: str = "",
) -> None:
    """Run `work` on each item in the pool, and `consume` on each result here, in order.

    A run that will be long logs its expected time once, followed by `advice`.
    """
    threads = threads or default_threads()
    started, announced = time.monotonic(), False
    with closing(_results(work, items, feedback, threads)) as results:
        for done, (item, result) in enumerate(zip(items, results), start=1):
            if consume is not None:
                consume(item, result)
            feedback.progress(done / len(items))
            elapsed = time.monotonic() - started
            if not announced and done >= threads and elapsed > 2:
                expected = elapsed * len(items) / done
                announced = expected > _LONG_RUN_SECONDS
                if announced:
                    feedback.info(f"Expected time: about {_duration(expected)}. {advice}".strip())


def gather(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    feedback: Feedback,
    threads: int | None = None,
) -> list[Result]:
    """The results of `work` on all items, for when they are small."""
    results: list[Result] = []
    stream(work, items, lambda _, result: results.append(result), feedback, threads)
    return results


def in_turn(
    work: Callable[[Item], Result], items: Sequence[Item], feedback: Feedback
) -> list[Result]:
    """`gather` on this thread, for work in so short steps that threads would only share the GIL."""
    results = []
    with single_threaded_blas(), np.errstate(all="ignore"):
        for item in items:
            feedback.check()
            results.append(work(item))
    return results


class InOrder(Generic[Item, Result]):
    """Lets the pool's own threads consume their results, one at a time and in the items' order.

    A result is then still in that core's cache, and no further thread competes for the GIL.
    """

    def __init__(self, items: Sequence[Item], consume: Callable[[Item, Result], object]) -> None:
        self._waiting, self._consume = deque(items), consume
        self._ready: dict[Item, Result] = {}
        self._change, self._busy = threading.Condition(), False

    def put(self, item: Item, result: Result) -> None:
        """If another thread is consuming, leave the result to it, unless too many wait already."""
        with self._change:
            self._ready[item] = result
            self._change.wait_for(lambda: not self._busy or len(self._ready) <= _MOST_LEFT)
            if self._busy:
                return
            self._busy = True
            try:
                self._consume_due()
            finally:
                self._busy = False
                self._change.notify_all()

    def _consume_due(self) -> None:
        while self._waiting and self._waiting[0] in self._ready:
            due = self._waiting[0]
            result = self._ready.pop(due)
            self._change.notify_all()
            self._change.release()
            try:
                self._consume(due, result)  # If it fails, nothing more comes due.
            finally:
                self._change.acquire()
            self._waiting.popleft()


def _results(
    work: Callable[[Item], Result], items: Sequence[Item], feedback: Feedback, threads: int
) -> Generator[Result, None, None]:
    stop = threading.Event()

    def run(item: Item) -> Result:
        _worker.stop = stop
        checkpoint()
        # Pixels far inside NoData hold arbitrary values, and are masked afterwards.
        with np.errstate(all="ignore"):
            return work(item)

    keep_freed_memory()
    waiting = iter(items)
    with single_threaded_blas(), ThreadPoolExecutor(threads, "panfuse", open_workspace) as pool:
        try:
            in_flight: deque[Future[Result]] = deque(
                pool.submit(run, item) for item in islice(waiting, threads + 2)
            )
            while in_flight:
                feedback.check()
                if wait([in_flight[0]], _POLL_SECONDS).done:
                    in_flight.extend(pool.submit(run, item) for item in islice(waiting, 1))
                    yield in_flight.popleft().result()
        finally:
            stop.set()


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{round(seconds, -1):.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"
