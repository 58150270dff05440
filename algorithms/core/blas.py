"""Keeping BLAS to one thread while a job runs, and leaving it as it was found.

Tiles already occupy every core. BLAS's own threads would compete with them, and spin between calls.
"""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

import numpy as np

# How builds of OpenBLAS and MKL name the functions that get and set the thread count
_FUNCTIONS = [
    (f"{prefix}openblas_get_num_threads{suffix}", f"{prefix}openblas_set_num_threads{suffix}")
    for prefix in ("", "scipy_")
    for suffix in ("", "64_")
] + [("MKL_Get_Max_Threads", "MKL_Set_Num_Threads")]


class _Limit:
    """Jobs can overlap: the first one sets the limit, and the last one lifts it."""

    def __init__(self) -> None:
        self._lock, self._jobs, self._before = threading.Lock(), 0, 1

    @contextmanager
    def __call__(self) -> Iterator[None]:
        get, put = thread_controls()
        with self._lock:
            if not self._jobs:
                self._before = get()
                put(1)
            self._jobs += 1
        try:
            yield
        finally:
            with self._lock:
                self._jobs -= 1
                if not self._jobs:
                    put(self._before)


single_threaded_blas = _Limit()


@lru_cache(maxsize=1)
def thread_controls() -> tuple[Callable[[], int], Callable[[int], object]]:
    """Functions that get and set the thread count of numpy's BLAS; idle ones if it has none."""
    for library in _libraries():
        for get, put in _FUNCTIONS:
            if hasattr(library, get) and hasattr(library, put):
                return getattr(library, get), getattr(library, put)
    return (lambda: 1), (lambda count: None)


def _libraries() -> Iterator[ctypes.CDLL]:
    """Only what numpy has loaded already."""
    if sys.platform == "win32":  # It does not look for a function in a library's dependencies.
        folder, kernel = Path(np.__file__).parent, ctypes.WinDLL("kernel32")
        bundled = [*folder.glob(".libs/*blas*.dll"), *folder.parent.glob("numpy.libs/*blas*.dll")]
        kernel.GetModuleHandleW.restype = ctypes.c_void_p
        usual = ["libopenblas.dll", "openblas.dll", "mkl_rt.2.dll"]
        for name in [path.name for path in bundled] + usual:
            if handle := kernel.GetModuleHandleW(name):
                yield ctypes.CDLL(name, handle=handle)
        return
    for name in ("numpy._core._multiarray_umath", "numpy.core._multiarray_umath"):
        if path := getattr(sys.modules.get(name), "__file__", None):
            with suppress(OSError):
                yield ctypes.CDLL(path)
