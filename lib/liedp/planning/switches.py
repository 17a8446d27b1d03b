"""Changes to a schedule that a gradient method could not make by itself."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from liedp.planning.simulate import Schedule
from liedp.problem import Model


def perturbed_copies(schedule: Schedule, model: Model) -> Iterator[Schedule]:
    """Eight schedules half way between this one and random ones.

    One route has several optima, which wobble differently. Their times differ by a per cent or so,
    which is less than the grid can tell.
    """
    u, durations, _ = schedule
    generator = np.random.default_rng(0)
    for _ in range(8):
        others = generator.choice(model.mesh, 4)[4 * np.arange(len(u)) // len(u)]
        yield Schedule((u + others) / 2, 1.1 * durations)


def with_switches(schedule: Schedule, model: Model) -> Schedule:
    """Where one interval blends the controls on either side of it, put the jump that it blurs."""
    u, durations, _ = schedule
    controls: Any = model.controls
    # Where a path coasts, its first and last intervals blur a short push at full strength.
    first, last = controls.project(u[[0, -1]] + 1e6 * (u[[0, -1]] - u[[1, -2]]))
    before, after = np.vstack([first, u[:-1]]), np.vstack([u[1:], last])
    jumps = np.abs(after - before) > 0.3 * np.ptp(model.mesh, axis=0)
    shares = (u - after) / np.where(jumps, before - after, np.inf)
    blurred = (shares > 1e-6) & (shares < 1 - 1e-6)
    # Each interval is cut wherever one of its components jumps.
    cuts = np.sort(np.column_stack([0 * durations, np.where(blurred, shares, 0), np.ones(len(u))]))
    early = (cuts[:, :-1] + cuts[:, 1:])[..., None] / 2 < shares[:, None]
    sharp = np.where(blurred[:, None], np.where(early, before[:, None], after[:, None]), u[:, None])
    sharp = controls.project(sharp.reshape(-1, u.shape[1]))
    return Schedule(sharp, (np.diff(cuts) * durations[:, None]).ravel())
