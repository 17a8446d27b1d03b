"""A Fourier series in up to three angles, read at many points by FINUFFT."""

import math
from collections.abc import Sequence

import finufft
import numpy as np

from liedp._support.checks import Array
from liedp._support.resources import chunks
from liedp._support.threads import in_threads, threads


def read_series(modes: Array, lowest: Sequence[float], angles: Array, accuracy: float) -> Array:
    """Re Σₖ modes[k] exp(−i (lowest + k) · x) at the points x in `angles` (modes.ndim, n)."""
    # FINUFFT centres each axis on zero; the true centre comes back as a phase.
    centre = np.add(lowest, np.array(modes.shape) // 2)
    values = np.empty(angles.shape[1])
    # A rounded angle shifts the phase of a high mode, and FINUFFT refuses to promise better.
    accuracy = max(accuracy, 2 * math.ulp(1.0) * max(modes.shape))

    def read(parts: Sequence[slice]) -> None:
        # One thread a plan: FINUFFT's own OpenMP threads would hang a process forked later.
        plan = finufft.Plan(2, modes.shape, eps=accuracy, isign=-1, nthreads=1)
        for part in parts:
            x = np.ascontiguousarray(angles[:, part])
            plan.setpts(*x)
            values[part] = (plan.execute(modes) * np.exp(-1j * (centre @ x))).real

    # Each share repeats the FFT of the modes, so a share is never much smaller than they are.
    share = max(-(-len(values) // threads()), modes.size // 8, 4096)
    in_threads(read, list(chunks(len(values), share)))
    return values
