"""What a solve returns: values and feedback. Planning and storage load when they are asked for."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp._support.checks import Array
from liedp.filters import Filter
from liedp.groups.base import Seed
from liedp.problem import ControlSet, Integrator, Problem, model_of
from liedp.schemes.base import Scheme
from liedp.schemes.discretisation import discretise
from liedp.schemes.functions import FunctionSpace
from liedp.solver.bounds import error_bound
from liedp.solver.levels import Levels
from liedp.solver.run import levels_from
from liedp.solver.safety import MARGIN
from liedp.solver.safety_filter import safe_controls
from liedp.solver.step import Step

if TYPE_CHECKING:
    from liedp.simulation.trajectory import Trajectory

Disturbance = Literal["worst"] | Callable[..., Any] | None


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
        At a doomed state it is the cost of the least harmful course, and it warns; see `violation`.
        """
        g, (level, step) = self._inward(g), self._levels.after(t)
        if not step:
            return self._levels.model.terminal_cost(g).copy()[()]
        checks.warn(self._levels.bellman.warning)
        flat = g.reshape(-1, g.shape[-1])
        checks.warn(self._doomed(flat, t))
        return self._levels.best(flat, level, step)[0].reshape(g.shape[:-1])[()]

    def control(self, g: ArrayLike, t: float = 0.0) -> Array:
        """The feedback: the control that attains `value`, shape (..., m).

        At t = T, where no step is left, it is the feedback of the last step. With constraints it
        is safe to hold until the next of the `times`, or for a quarter of a step if that is longer.
        `Sharpened` chooses by a stricter limiter than its value has, so that no undershoot beside
        a steep rise can trap the state.
        """
        g = self._inward(g)
        u = self._levels.decide(g.reshape(-1, g.shape[-1]), t).controls
        return u.reshape(*g.shape[:-1], u.shape[-1])

    def violation(self, g: ArrayLike, t: float = 0.0) -> Array:
        """The least that the largest `keep_out` along the rest of the path can be made: (...).

        Zero or less means that the state can be kept safe, against the worst `disturbance`: it is
        in the viability kernel. A state where it is positive is *doomed*. It errs on the safe side,
        by about half the nodes' spacing, and by more beside a peak or a steep rise.

        A limit on the rates counts in, as the share by which it is passed, times the slope of any
        `keep_out`. Where a path may stop, or can always keep to the edge of the allowed set, this
        is just the state's own level. With no constraints it is zero.

        Raises
        ------
        ValueError
            If the problem has noise, or `keep_out` has no slope.
        """
        model = self._levels.model
        g, t = model.element(g), self._time(t)
        if not model.constraints:
            return np.zeros(g.shape[:-1])[()]
        return (model.constraints[0].slope * self._levels.safety.violation(g, t))[()]

    def safe_control(
        self, g: ArrayLike, u: ArrayLike, t: float = 0.0, *, hold: float | None = None
    ) -> Array:
        """The safety filter: u if it is safe, else the nearest control that is, else the safest.

        A control is safe if, while it is held, the path keeps to the constraints and ends where
        `violation` is not positive. One outside a `Ball` or `Box` is first moved into it.

        Parameters
        ----------
        g : array (..., size)
        u : array (..., m)
            Its leading axes broadcast against those of g, and the result has them all.
        t : float
        hold : float, optional
            The longest time until you choose again; by default one step of the solution. With a
            shorter one, the filter steps in later.

        Raises
        ------
        ValueError
            As for `violation`.
        """
        model, step = self._levels.model, self._levels.step
        g, t, m = model.element(g), self._time(t), model.mesh.shape[1]
        u = checks.vectors("u", u, m, "a control")
        hold = min(step if hold is None else checks.positive("hold", hold), model.horizon - t)
        try:
            shape = np.broadcast_shapes(g.shape[:-1], u.shape[:-1])
        except ValueError:
            raise ValueError(f"g and u must broadcast, got shapes {g.shape}, {u.shape}") from None
        g, u = (np.broadcast_to(x, (*shape, x.shape[-1])).reshape(-1, x.shape[-1]) for x in (g, u))
        u = model.controls.project(u) if isinstance(model.controls, ControlSet) else u.copy()
        if model.constraints and hold > 0:
            u = safe_controls(self._levels.safety, g, u, t, hold)
        return u.reshape(*shape, m)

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

    def rollout(
        self,
        g: ArrayLike,
        *,
        duration: float | None = None,
        intervals: int | None = None,
        disturbance: Disturbance = None,
        seed: Seed = None,
        check: bool = True,
    ) -> "Trajectory":
        """The closed loop from the start g (size,): choose by `control`, hold that, and repeat.

        With a `stop_cost`, it ends where stopping is best, and pays for that.

        Parameters
        ----------
        g : array (size,)
        duration : float, optional
            For an infinite horizon, which needs it. The path lasts that long, unless it stops, and
            its cost is what it has paid by then.
        intervals : int, optional
            How many times the loop chooses, at equal intervals; by default once in each step.
        disturbance : "worst", or function g, t → (..., dim), optional
            What is added to the velocity; on a `Phase` the function takes ``g, w, t``, and is added
            to the acceleration. It is sampled at least 128 times along the path. The worst of the
            problem's own `disturbance` breaks a constraint if it can, and else raises the cost.
            By default there is none.
        seed : int or numpy.random.Generator, optional
            With a seed, the path feels the problem's `noise`.
        check : bool
            If False, a path that breaks a constraint is returned too, with its
            `Trajectory.violation`.

        Raises
        ------
        NoRouteError
            If the start is forbidden or the path breaks a constraint, and `check` is True.
        """
        from liedp.simulation.closed_loop import one_element

        model = self._levels.model
        start = model.switch_frame(one_element(model, g, "g", "for many starts, use rollouts(g)"))
        return self.rollouts(
            start[None],
            duration=duration,
            intervals=intervals,
            disturbance=disturbance,
            seed=seed,
            check=check,
        )[0]

    def rollouts(
        self,
        g: ArrayLike,
        *,
        duration: float | None = None,
        intervals: int | None = None,
        disturbance: Disturbance = None,
        seed: Seed = None,
        check: bool = True,
    ) -> list["Trajectory"]:
        """`rollout` from each of the starts g (n, size), all at once. Each has its own noise."""
        from liedp.simulation.closed_loop import rollouts, time_grid
        from liedp.simulation.disturbances import Disturbances

        times = time_grid(self._levels, duration, intervals)
        pushes = Disturbances.of(self._levels, disturbance, seed)
        return rollouts(self._levels, g, times, pushes, checks.flag("check", check))

    def plan(
        self, g: ArrayLike, *, intervals: int | None = None, duration: float | None = None
    ) -> "Trajectory":
        """The closed loop from the start g (size,) and its rivals, optimised on a finer grid.

        Controls move freely within a `Ball` or `Box`. Within an array, the switching times do.
        The constraints hold between the time points too. The result never costs more than a
        feasible `rollout`, which is returned itself if nothing beats it, but it is a local optimum.
        As for a rollout, each control leads from its state to the next; on unstable dynamics it
        takes feedback to follow them all.

        Parameters
        ----------
        g : array (size,)
        intervals : int, optional
            How many controls to choose. By default the intervals are halved until about 0.05% is
            left to gain. They are equal, unless an array of controls, an obstacle or stopping makes
            it pay to shift them. It warns if they are too few to follow a drift.
        duration : float, optional
            As for `rollout`.

        Raises
        ------
        NoRouteError
            If the start is forbidden or doomed, or no route was found within the constraints.
        """
        from liedp.planning.planner import plan

        return plan(self._levels, g, intervals, duration)

    @property
    def error_estimate(self) -> float:
        """About the largest error of `value` at t = 0, over the states that `keep_out` allows.

        It counts the band, the time step and the mesh of a `Ball` or `Box` together. It is found on
        first use, by comparing the value with a smaller solve, and with what real paths cost. For
        `Sharpened` that takes once or twice as long as the solve did, and the result is typically
        one to two times the error. It is no proof: for that, see `error_bound`.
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

    def _doomed(self, g: Array, t: float) -> str | None:
        """A warning, if any of the model's states (n, size) is allowed and yet doomed."""
        model, safety = self._levels.model, self._levels.bellman.safety
        if safety is None or not len(safety.rows):
            return None
        depth = model.at(t).depth(g)
        if not (doomed := (depth <= 0) & (depth + safety.overshoot(g, t) > MARGIN)).any():
            return None
        return (
            "some of these states are doomed: no control keeps them within the constraints, so "
            "their value is the cost of the least harmful course. violation(g) is positive at "
            f"them, as at {model.switch_frame(g[doomed.argmax()]).round(3).tolist()}"
        )

    def _time(self, t: float) -> float:
        self._levels.after(t)  # which checks it
        return min(max(float(t), 0), self._levels.model.horizon)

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
