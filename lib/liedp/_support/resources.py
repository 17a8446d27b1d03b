"""What the machine offers: free memory and threads."""

import contextlib
import contextvars
import functools
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import psutil
from threadpoolctl import ThreadpoolController

from liedp._support import cgroups

Item = TypeVar("Item")
Result = TypeVar("Result")
_CALLBACK_LOCK: contextvars.ContextVar[Any] = contextvars.ContextVar("turn")


def free_memory() -> float:
    """Bytes that this process may still take, under any limit of its control groups or its own."""
    free = min(float(psutil.virtual_memory().available), cgroups.free_memory())
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        held = process.memory_info()
        # What ``ulimit -v`` and ``ulimit -d`` set.
        for resource, used in ((psutil.RLIMIT_AS, held.vms), (psutil.RLIMIT_DATA, held.data)):
            if (limit := process.rlimit(resource)[0]) != psutil.RLIM_INFINITY:
                free = min(free, max(limit - used, 0))
    return free


def require_memory(what: str, *sizes: tuple[str, float, Callable[[Any], float]]) -> None:
    """Refuse work that needs more memory than is free, and say which of its sizes would fit.

    A size is a label, such as "band ", its value, and the bytes that are needed at any value.
    """
    needed = _bytes(sizes[0][2], sizes[0][1])
    if needed < 1e7 or needed <= (free := free_memory()):
        return
    remedies = []
    for label, value, estimate in sizes:
        fits, fails = 0, int(min(value, 1e308)) + 1
        while fails - fits > 1:
            middle = (fits + fails) // 2
            # The margin keeps the advice true when free memory moves a little before the next try.
            if _bytes(estimate, middle) <= 0.9 * free:
                fits = middle
            else:
                fails = middle
        if fits:
            remedies.append(f"{label}{fits} would fit")
    asked = ", ".join(f"{label}{value:.6g}" for label, value, _ in sizes)
    raise ValueError(
        f"{what} at {asked} needs about {needed / 1e9:.3g} GB of memory and {free / 1e9:.3g} GB is "
        f"free; {', or '.join(remedies) or 'no change to one of these alone would do'}"
    )


def _bytes(estimate: Callable[[Any], float], size: float) -> float:
    try:
        return float(estimate(size))
    except OverflowError:
        return math.inf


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
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [own or 1, _quota()]
    # A library that does not say how many it may use reports None.
    limits += [library.num_threads or math.inf for library in _blas().lib_controllers]
    for variable in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        if os.environ.get(variable, "").isdigit():
            limits.append(int(os.environ[variable]))
    return max(1, math.ceil(min(limits)))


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


def chunks(length: int, size: int) -> Iterator[slice]:
    """Slices of at most `size` (and at least one) that cover `range(length)`."""
    size = max(1, size)
    return (slice(first, min(first + size, length)) for first in range(0, length, size))
