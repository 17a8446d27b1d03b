"""Sharing work between threads."""

import contextlib
import contextvars
import functools
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from liedp._support import cgroups

Item = TypeVar("Item")
Result = TypeVar("Result")
_CALLBACK_LOCK: contextvars.ContextVar[Any] = contextvars.ContextVar("turn")
_BORROWED: contextvars.ContextVar[int] = contextvars.ContextVar("threads")
_BORROWER = threading.Lock()


@functools.cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@functools.cache
def _quota() -> float:
    return cgroups.processors()


def threads() -> int:
    """As many threads as BLAS may use, within the process's share of the processors.

    So the usual switches limit liedp too.
    """
    if borrowed := _BORROWED.get(0):
        return borrowed
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [own or 1, _quota()]
    # A library that does not say how many it may use reports None.
    limits += [library.num_threads or math.inf for library in _blas().lib_controllers]
    for variable in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        if os.environ.get(variable, "").isdigit():
            limits.append(int(os.environ[variable]))
    return max(1, math.ceil(min(limits)))


@contextlib.contextmanager
def borrowing_threads() -> Iterator[None]:
    """Hold BLAS to one thread, and give its others to `in_threads`.

    After each product its idle threads spin for a while, on the cores that ours need. The limit is
    the whole process's, so of solves that overlap only the first sets it, and puts it back.
    """
    with contextlib.ExitStack() as stack:
        if (count := threads()) > 1 and _BORROWER.acquire(blocking=False):
            stack.callback(_BORROWER.release)
            stack.callback(_BORROWED.reset, _BORROWED.set(count))
            stack.enter_context(_blas().limit(limits=1))
        yield


def in_threads(work: Callable[[Sequence[Item]], Result], items: Sequence[Item]) -> list[Result]:
    """Deal `items` out to the threads, and return what `work` makes of each share.

    Plain threads around kernels that release the GIL stay safe inside users' own thread pools
    and forked processes, which Numba's parallel back ends do not.
    """
    workers = min(threads(), len(items)) if len(items) > 1 else 1
    if workers == 1:
        return [work(items)]
    context = contextvars.copy_context()  # which carries NumPy's errstate too
    context.run(_CALLBACK_LOCK.set, threading.RLock())
    shares = [items[first::workers] for first in range(workers)]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(lambda share: context.copy().run(work, share), shares))


def callback_lock() -> contextlib.AbstractContextManager[Any]:
    """What the threads of one `in_threads` hold, one at a time, while they run a user's code."""
    return _CALLBACK_LOCK.get(contextlib.nullcontext())
