"""Work on several threads. NumPy and Arrow release the GIL while they compute."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class kept(Generic[Result]):
    """A property that is computed once. Python 3.11's `cached_property` makes threads wait."""

    def __init__(self, compute: Callable[[Any], Result]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: type) -> Result:
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value


def usable_cores() -> int:
    """Those that the process may run on, and that its container's quota pays for."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    try:
        with open("/sys/fs/cgroup/cpu.max") as file:
            quota, period = map(int, file.read().split())
    except (OSError, ValueError):  # not Linux, or the quota is "max"
        return cores
    return min(cores, math.ceil(quota / period))


def in_order(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int | None
) -> Iterator[Result]:
    """The results in order. Only the next few are made while the caller uses this one."""
    threads = threads or usable_cores()
    if threads == 1:
        yield from map(work, items)
        return
    from concurrent.futures import ThreadPoolExecutor

    pool, waiting = ThreadPoolExecutor(threads), iter(items)
    try:
        pending = deque(pool.submit(work, item) for item in islice(waiting, threads))
        while pending:
            pending.extend(pool.submit(work, item) for item in islice(waiting, 1))
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


class _Blas:
    """The limit belongs to the whole process, so the last caller to leave is the one to lift it."""

    lock = threading.Lock()
    callers = 0
    limit: Any = None


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our matrices are small, so BLAS's own threads only fight ours, and other processes'."""
    with _Blas.lock:
        if _Blas.callers == 0:
            _Blas.limit = _thread_pools().limit(limits=1, user_api="blas")
        _Blas.callers += 1
    try:
        yield
    finally:
        with _Blas.lock:
            _Blas.callers -= 1
            if _Blas.callers == 0:
                _Blas.limit.restore_original_limits()
