"""What a solve returns: values and feedback. Planning and storage load when they are asked for."""

import os
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp._support.checks import Array
from liedp.filters import Filter
from liedp.problem import Integrator, Problem, model_of
from liedp.schemes.base import Scheme
from liedp.schemes.discretisation import discretise
from liedp.schemes.functions import FunctionSpace
from liedp.solver.bounds import error_bound
from liedp.solver.levels import Levels
from liedp.solver.run import levels_from
from liedp.solver.step import Step

if TYPE_CHECKING:
    from liedp.planning.trajectory import Trajectory


class Solution:
    """The cost to go on the whole group, at every time in [0, T]. Get one from `solve` or `load`.

    Methods take states g of shape (..., size) and one time t. U is the value before the filter,
    and Z what the scheme stores of it; U at one level is one Bellman step from Z at the next.
    Inside `keep_out` neither means anything. With a `discount`, costs are valued at t.

    Attributes
    ----------
    problem : Problem
    scheme : Scheme
    integrator : LieEuler or CommutatorFree
    band : float
    steps : int
        With an infinite horizon, the steps in the time that it takes to cross the group at top
        speed, or in 1/discount if that is less.
    times : array (steps + 1,)
        With an infinite horizon, just zero: one level serves every time.
    """

    def __init__(
        self,
        scheme: Scheme,
        space: FunctionSpace,
        bellman: Step,
        values: Array,
        steps: int | None = None,
    ) -> None:
        self.problem: Problem = bellman.model.problem
        self.scheme = scheme
        self.integrator: Integrator = bellman.integrator
        self.band = discretise(bellman.model, scheme).band
        self.steps = steps or len(values) - 1
        self.times = checks.frozen(np.linspace(0, bellman.model.span, len(values)))
        self._space, self._levels = space, levels_from(scheme, bellman, values, self.steps)
        self._error_estimate: float | None = None

    @property
    def nodes(self) -> Array:
        """The cubature's nodes, shape (J, size)."""
        return self._levels.model.switch_frame(self._space.nodes)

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
        g, (level, step) = self._inward(g), self._levels.after(t)
        if not step:
            return self._levels.model.terminal_cost(g).copy()[()]
        checks.warn(self._levels.bellman.warning)
        return self._best(g, level, step)[0].reshape(g.shape[:-1])[()]

    def control(self, g: ArrayLike, t: float = 0.0) -> Array:
        """The feedback: the control that attains `value`, shape (..., m).

        At t = T, where no step is left, it is the feedback of the last step.
        """
        g, (level, step) = self._inward(g), self._levels.after(t)
        _, u = self._best(g, level, step or self._levels.step)
        return u.reshape(*g.shape[:-1], u.shape[-1])

    def nodal_values(self, t: float = 0.0) -> Array:
        """U at the `nodes`, as the backward loop has it, shape (J,).

        The loop searches a `Ball` or `Box` less than `value` does, so `value` at the nodes may be
        lower.
        """
        return self._levels.at_nodes(*self._levels.after(t)).copy()

    def continuation(self, g: ArrayLike, t: float = 0.0) -> Array:
        """The stored function Z, shape (...): `nodal_values`, filtered or interpolated.

        A scheme with an exact first step stores the terminal cost itself at t = T. With
        `exact_state_cost`, half a step of the state cost is in it unfiltered.
        """
        return np.array(self._levels.complete(t)(self._inward(g)))[()]

    def gradient(self, g: ArrayLike, t: float = 0.0) -> Array:
        """Z's gradient in the problem's frame, (..., dim); exact where Z is band-limited."""
        gradient = self._levels.complete(t).gradient(self._inward(g))
        return -gradient if self._levels.model.inverted else gradient

    def rollout(self, g: ArrayLike, *, duration: float | None = None) -> "Trajectory":
        """The closed loop from the start g (size,), on the solution's own time grid.

        Each control is held for one step. With `noise` or a `disturbance`, the path is the one
        without them. With a `stop_cost`, it ends where stopping is best, and pays for that.

        An infinite horizon needs a `duration`. The path then lasts that long, unless it stops, and
        its cost is what it has paid by then.

        Raises
        ------
        NoRouteError
            If the start is forbidden, or the loop enters `keep_out`, which only steers it.
        """
        from liedp.planning.closed_loop import rollout

        return rollout(self._levels, g, duration)

    def rollouts(self, g: ArrayLike, *, duration: float | None = None) -> list["Trajectory"]:
        """`rollout` from each of the starts g (n, size), all advanced together."""
        from liedp.planning.closed_loop import rollouts

        return rollouts(self._levels, g, duration)

    def plan(
        self, g: ArrayLike, *, intervals: int | None = None, duration: float | None = None
    ) -> "Trajectory":
        """The closed loop from the start g (size,) and its rivals, optimised on a finer grid.

        Controls move freely within a `Ball` or `Box`, and are exchanged within an array.
        `keep_out` is a hard constraint, between the time points too. The result is never worse
        than a feasible `rollout`, but it is a local optimum. The rest, `duration` included, is as
        for `rollout`.

        Parameters
        ----------
        g : array (size,)
        intervals : int, optional
            How many controls to choose; by default between 24 and 48, or more if it takes more to
            follow a drift. It warns if they are too few for that.

        Raises
        ------
        NoRouteError
            If the start is forbidden, or no route was found that stays out of `keep_out`.
        """
        from liedp.planning.planner import plan

        return plan(self._levels, g, intervals, duration)

    @property
    def error_estimate(self) -> float:
        """About the largest error of `value` at t = 0, over the states that `keep_out` allows.

        It counts the band, the time step and the mesh of a `Ball` or `Box` together. It is found on
        first use, by comparing solves at some thousands of states, and then the value with what
        real paths cost. That takes a few times as long as the solve did. It is no proof: for that,
        see `error_bound`.
        """
        if self._error_estimate is None:
            from liedp.accuracy import estimate

            self._error_estimate = estimate(self._levels)
        return self._error_estimate

    def error_bound(self, terminal_lipschitz: float, running_lipschitz: float = 0.0) -> float:
        """A proven bound on how far the filters move `value` at t = 0, at any state.

        The comparison is with unfiltered dynamic programming that has the same steps and controls:
        the errors of the time step and of the control mesh are not in it. For a `Ball` or `Box`,
        the value is at most the bound above that on the mesh, and at most the bound below that on
        the whole set. For `Sharpened` it adds the sizes of the corrections that were made.

        Parameters
        ----------
        terminal_lipschitz, running_lipschitz : float
            Lipschitz constants in the state of φ, and of ℓ for each control.

        Raises
        ------
        ValueError
            Naming the premise that fails: a Markov filter; a velocity free of the state; no noise;
            no `keep_out`, `stop_cost` or `disturbance`; a finite horizon; SO(3), SU(2) or a torus;
            constants that sampled states do not refute.
        """
        return error_bound(self._levels, terminal_lipschitz, running_lipschitz)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the solution to exactly `path`, as an .npz file without pickle, for `load`.

        An existing file is replaced only once the new one is whole. Every later release of liedp
        will open the file.
        """
        from liedp.storage import write

        write(path, self._levels)

    def _best(self, g: Array, level: int, step: float) -> tuple[Array, Array]:
        return self._levels.best(g.reshape(-1, g.shape[-1]), level, step)

    def _inward(self, g: ArrayLike) -> Array:
        return self._levels.model.switch_frame(self.problem.group.element(g))

    def __repr__(self) -> str:
        return (
            f"<Solution on {self.problem.group!r} by {type(self.scheme).__name__} at band "
            f"{self.band}: {self._levels.values.shape[1]:,} nodes, "
            f"{len(self._levels.model.mesh)} controls, "
            f"{self.steps} steps>"
        )


def load(path: str | os.PathLike[str], problem: Problem) -> Solution:
    """Open a file that `Solution.save` wrote, in this release or any earlier one.

    A file holds no code, so the problem is passed in again. It is recognised by its group,
    horizon, noise and controls, and by what its callbacks return at stored points.

    Raises
    ------
    ValueError
        If the file is no saved solution, is truncated or damaged, has a newer format, or was
        saved for another problem. The message names the file and says what differs.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be the liedp.Problem that was solved, got {problem!r}")
    from liedp.storage import read

    return solution_of(read(path, model_of(problem)))


def solution_of(levels: Levels, error_estimate: float | None = None) -> Solution:
    """The levels as a user sees them, with any warnings from their solve."""
    for warning in levels.warnings:
        checks.warn(warning)
    solution = Solution(levels.scheme, levels.space, levels.bellman, levels.values, levels.steps)
    solution._error_estimate = error_estimate
    return solution


def levels_of(solution: Solution) -> Levels:
    """The solution as the rest of the library sees it."""
    if not isinstance(solution, Solution):
        raise TypeError(f"solution must be what liedp.solve returns, got {solution!r}")
    return solution._levels
