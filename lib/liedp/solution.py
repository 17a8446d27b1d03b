"""What a solve returns: values, feedback and trajectories."""

import math
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from liedp import _checks, file_format, planning
from liedp._checks import Array
from liedp.bellman import Bellman
from liedp.bounds import error_bound
from liedp.filters import Filter
from liedp.integrators import Integrator
from liedp.problem import Problem
from liedp.schemes.base import Continuation, Scheme, Space
from liedp.trajectory import Trajectory


class Solution:
    """The cost to go on the whole group, at every time in [0, T]. Get one from `solve` or `load`.

    Methods take states g of shape (..., size) and one time t. U is the value before the filter,
    and Z what the scheme stores of it; U at one level is one Bellman step from Z at the next.
    With `keep_out`, both include its penalty.

    Attributes
    ----------
    problem : Problem
    scheme : Scheme
    integrator : LieEuler or CommutatorFree
    band : float
    steps : int
    times : array (steps + 1,)
    """

    def __init__(self, scheme: Scheme, space: Space, bellman: Bellman, values: Array) -> None:
        self.problem: Problem = bellman.problem
        self.scheme = scheme
        self.integrator: Integrator = bellman.integrator
        self.band = scheme._band_on(self.problem.group)
        self.steps = len(values) - 1
        self.times = _checks.frozen(np.linspace(0, self.problem.horizon, len(values)))
        self._step = self.problem.horizon / self.steps
        self._space, self._bellman, self._values = space, bellman, values
        self._recent: dict[tuple[int, float], Continuation] = {}

    @property
    def nodes(self) -> Array:
        """The cubature's nodes, shape (J, size)."""
        return self._space.nodes

    @property
    def weights(self) -> Array:
        """The cubature's Haar weights, shape (J,)."""
        return self._space.weights

    @property
    def filter(self) -> Filter | None:
        """The filter of each step, with its viscosity and noise; None for a chart scheme."""
        return self._space.filter

    def value(self, g: ArrayLike, t: float = 0.0) -> Array:
        """The cost to go U, shape (...).

        Between levels it is one shorter step to the next level, and at t = T the terminal cost.
        Within a `Ball` or `Box` the step's control is refined, which can only lower the value.
        """
        g, (level, step) = self.problem.group.element(g), self._next_level(t)
        if not step:
            return self.problem._of_state("terminal_cost", g).copy()[()]
        values, _ = self._bellman.at_points(self._stored(level), g.reshape(-1, g.shape[-1]), step)
        return values.reshape(g.shape[:-1])[()]

    def control(self, g: ArrayLike, t: float = 0.0) -> Array:
        """The feedback: the control that attains `value`, shape (..., m).

        At t = T, where no step is left, it is the feedback of the last step.
        """
        g, (level, step) = self.problem.group.element(g), self._next_level(t)
        points = g.reshape(-1, g.shape[-1])
        _, u = self._bellman.at_points(self._stored(level), points, step or self._step)
        return u.reshape(*g.shape[:-1], u.shape[-1])

    def nodal_values(self, t: float = 0.0) -> Array:
        """U at the `nodes`, as the backward loop has it, shape (J,).

        Apart from an exact first step, the loop keeps to the mesh of a `Ball` or `Box`, so `value`
        at the nodes may be lower.
        """
        level, step = self._next_level(t)
        if step in (0, self._step):
            return self._values[level - 1 if step else level].copy()
        return self._bellman.at_nodes(self._stored(level), self.nodes, step)

    def continuation(self, g: ArrayLike, t: float = 0.0) -> Array:
        """The stored function Z, shape (...): `nodal_values`, filtered or interpolated.

        A scheme with an exact first step stores the terminal cost itself at t = T.
        """
        return np.array(self._continuation(t)(self.problem.group.element(g)))[()]

    def gradient(self, g: ArrayLike, t: float = 0.0) -> Array:
        """The body-frame gradient of Z, shape (..., dim); exact where Z is band-limited."""
        return self._continuation(t).gradient(self.problem.group.element(g))

    def rollout(self, g: ArrayLike) -> Trajectory:
        """The closed loop from the start g (size,), on the solution's own time grid.

        Each control is held for one step. With `noise`, the path is the noise-free one.

        Raises
        ------
        NoRouteError
            If the start is forbidden, or the loop enters `keep_out`, which only steers it.
        """
        return planning.rollout(self, g)

    def rollouts(self, g: ArrayLike) -> list[Trajectory]:
        """`rollout` from each of the starts g (n, size), all advanced together."""
        return planning.rollouts(self, g)

    def plan(self, g: ArrayLike, *, intervals: int | None = None) -> Trajectory:
        """The closed loop from the start g (size,) and its rivals, optimised on a finer time grid.

        Controls move freely within a `Ball` or `Box`, and are exchanged within an array.
        `keep_out` is a hard constraint, between the time points too. The result is never worse
        than a feasible `rollout`, but it is a local optimum. With `noise`, the path and its cost
        are the noise-free ones.

        Parameters
        ----------
        g : array (size,)
        intervals : int, optional
            How many controls to choose; by default between 24 and 48.

        Raises
        ------
        NoRouteError
            If the start is forbidden, or no route was found that stays out of `keep_out`.
        """
        return planning.plan(self, g, intervals)

    def error_bound(self, terminal_lipschitz: float, running_lipschitz: float = 0.0) -> float:
        """A proven bound on how far the filters move `value` at t = 0, at any state.

        The comparison is with unfiltered dynamic programming that has the same steps and controls:
        the errors of the time step and of the control mesh are not in it. For a `Ball` or `Box`,
        the value is at most the bound above that on the mesh, and at most the bound below that on
        the whole set.

        Parameters
        ----------
        terminal_lipschitz, running_lipschitz : float
            Lipschitz constants in the state of φ, and of ℓ for each control.

        Raises
        ------
        ValueError
            Naming the premise that fails: a Markov filter; a velocity free of the state; no noise;
            no `keep_out`; SO(3), SU(2) or a torus; constants that sampled states do not refute.
        """
        constants = terminal_lipschitz, running_lipschitz
        return error_bound(self.problem, self.scheme, self._space, self.steps, *constants)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the solution to exactly `path`, as an .npz file without pickle, for `load`.

        An existing file is replaced only once the new one is whole. Every later release of liedp
        will open the file.
        """
        file_format.write(path, self.scheme, self._space, self._bellman, self._values)

    def _next_level(self, t: float) -> tuple[int, float]:
        """The first level after t, and the time to it; at the horizon, that level and zero."""
        position = _checks.number("t", t) / self._step
        # A time that misses a level by rounding, float32's included, means that level.
        rounding = 1e-7 * self.steps
        if not -rounding <= position <= self.steps + rounding:
            raise ValueError(f"t must lie in [0, {self.problem.horizon}], got {t}")
        if abs(position - round(position)) <= rounding:
            position = round(position)
        level = min(math.floor(position) + 1, self.steps)
        return level, (level - position) * self._step

    def _continuation(self, t: float) -> Continuation:
        level, step = self._next_level(t)
        return self._stored(level - 1) if step == self._step else self._stored(level, step)

    def _stored(self, level: int, earlier: float = 0.0) -> Continuation:
        """Z at a level, or so much `earlier`. The latest few are kept, ready to be read."""
        found = self._recent.get((level, earlier))
        if found is None:
            values = self._values[level]
            if earlier:
                values = self._bellman.at_nodes(self._stored(level), self.nodes, earlier)
            terminal = level == self.steps and not earlier
            found = self._bellman.continuation(self._space, values, self._step, terminal)
            kept = list(self._recent.items())[-max(2, 2**21 // len(values)) :]
            self._recent = dict([*kept, ((level, earlier), found)])
        return found

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recent": {}}

    def __repr__(self) -> str:
        return (
            f"<Solution on {self.problem.group!r} by {type(self.scheme).__name__} at band "
            f"{self.band}: {len(self.nodes):,} nodes, {len(self.problem.mesh)} controls, "
            f"{self.steps} steps>"
        )
