"""Threads for kernels that release the GIL.

Work is cut into pieces whose size does not depend on the number of threads, and results are
taken in order, so the output is the same bytes with any number of jobs.
"""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import lru_cache, partial
from typing import ParamSpec, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_Parameters = ParamSpec("_Parameters")

_DEFAULT_MOST = 8
_worker = threading.local()
_jobs: int | None = None


def set_jobs(jobs: int | None) -> None:
    """Set the number of threads; None means the available cores, eight at most."""
    global _jobs
    _jobs = jobs


def thread_count() -> int:
    if _jobs is not None:
        return _jobs
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _DEFAULT_MOST)


def ordered_map(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """Like ``map``, on threads, with a bounded number of items in flight.

    The threads get the caller's context, which holds numpy's allocator.
    """
    threads = 1 if getattr(_worker, "busy", False) else thread_count()
    if threads == 1 or (isinstance(items, list | range) and len(items) < 2):
        yield from map(function, items)
        return
    pool = _pool(threads, os.getpid())
    pending: deque[Future[_Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(copy_context().run, function, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        wait([future for future in pending if not future.cancel()])


@lru_cache(maxsize=1)
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Starting threads takes as long as a small sweep. A forked `process` needs its own."""
    return ThreadPoolExecutor(threads, initializer=lambda: setattr(_worker, "busy", True))


@contextmanager
def in_background(
    function: Callable[_Parameters, _Result], *args: _Parameters.args, **kwargs: _Parameters.kwargs
) -> Iterator[Callable[[], _Result]]:
    """Run a function while the block runs. What is yielded gives its result, after the block.

    If both fail, the block's error is raised, with any number of jobs.
    """
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(partial(copy_context().run, function, *args, **kwargs))
        if thread_count() == 1:
            wait([future])
        yield future.result


def over_ranges(
    function: Callable[[int, int], _Result], start: int, stop: int, step: int = 1 << 18
) -> list[_Result]:
    """Call ``function(low, high)`` on consecutive pieces of ``range(start, stop)``."""
    lows = range(start, stop, step)
    return list(ordered_map(lambda low: function(low, min(low + step, stop)), lows))
