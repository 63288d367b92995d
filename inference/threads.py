"""How fits use the cores: one BLAS thread each, with independent tasks side by side."""

import contextlib
import functools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it too)
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

MOST_THREADS = 4

_lock = threading.Lock()
_limits: list[Any] = []


@functools.cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextlib.contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, which is faster on thin matrices and makes sums independent of core count.

    The limit is process-wide, so only the last of several overlapping fits lifts it.
    """
    with _lock:
        _limits.append(None if _limits else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            if (first := _limits.pop()) is not None:
                first.restore_original_limits()


def side_by_side(task: Callable[[T], R], items: Iterable[T], worthwhile: bool = True) -> list[R]:
    """Map over threads, in order. On small arrays threads only fight over the interpreter, so say when."""
    items = list(items)
    workers = min(len(items), os.cpu_count() or 1, MOST_THREADS)
    if workers < 2 or not worthwhile:
        return [task(item) for item in items]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(task, items))
