"""The memory that the machine offers, and work in pieces that fit it."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import psutil

from liedp._support import cgroups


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


def chunks(length: int, size: int) -> Iterator[slice]:
    """Slices of at most `size` (and at least one) that cover `range(length)`."""
    size = max(1, size)
    return (slice(first, min(first + size, length)) for first in range(0, length, size))
