"""The planner's tuning, which was found by experiment and differs between state spaces."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from liedp._support.checks import Array
from liedp.problem import Model


class Stage(NamedTuple):
    """One run of the optimiser. A short `stride` keeps each route in its own basin."""

    #: The radius over which the terminal cost's kink is spread.
    blur: float
    tolerance: float
    iterations: int
    stride: float


class MissCost(NamedTuple):
    """A miss, as the `model` measures it, costs `slope` times its size up to the `knee`."""

    model: Model
    slope: float
    knee: float = math.inf
    #: How many times steeper the cost is past the knee.
    steepening: float = 1.0


class Heuristics:
    """The tuning for a group. Get a model's own from `heuristics`."""

    #: The beam search of `plan`: its least number of steps, the controls that each path tries,
    #: and whether it is led by approximate values.
    beam_steps, beam_controls, approximate_guide = 4, 256, False
    fine_stages: tuple[Stage, ...] = (Stage(1e-3, 1e-8, 60, 0.7), Stage(2e-5, 1e-7, 30, 0.7))
    #: The most pieces into which the optimiser cuts a path for the sake of its cost.
    most_pieces = 256
    #: A path is verified in runs of so many pieces, each searched on so many ever finer grids.
    verification = 1, 4
    #: The wavefront of `minimum_time`: its moves in a round, and whether all last equally long.
    front_moves, front_in_step = 100_000, False
    #: The tolerance and the iterations of a route's first optimisation.
    coarse_effort = 1e-6, 70
    #: Whether the controls act through an integrator, so that their average does nearly as well.
    smooths_controls = False
    #: The length of a step, and the tolerance, of the solve that leads the wavefront.
    guide_arc, guide_tolerance = 0.6, 3e-4

    def __init__(self, model: Model) -> None:
        self.model = model

    @property
    def front_arc(self) -> float:
        """The length of one of the wavefront's moves."""
        return {1: 0.1, 2: 0.15, 3: 0.35}.get(self.model.state_space.dim, 0.6)

    def narrowed(self, states: list[Array]) -> Model:
        """The model, on the part of its space that a quick path through the `states` can use."""
        return self.model

    def miss_cost(self, blur: float) -> MissCost:
        """What `time_to_go` pays for a miss, under a filter whose width is `blur`.

        The filter would raise the tip of a steep cone, and every path would pay for that. So within
        half its width, a miss costs only twice the time that the weakest control takes to cover
        it. Beyond, the slope is four times that, and more than even a slow drift would need.
        """
        control, least = slowest(self.model, drifting=False), slowest(self.model)
        return MissCost(self.model, 2 / control, blur / 2, max(4, control / least))

    def require_in_time(self, start: Array, goal: Array) -> None:
        """Refuse a goal (size,) that a bound on the speed shows to be out of reach."""

    def front_model(self, mesh: Array) -> tuple[Model, Array]:
        """The model in which the wavefront spreads, and its controls, in place of the `mesh`."""
        return self.model, mesh

    def guide_nodes(self, mesh: Array) -> float:
        """The nodes on the group of the solve that leads the wavefront."""
        # A velocity that depends on the state is evaluated off the grid, at many times the cost.
        return min(6000, (3e5 if self.model.invariant_velocity else 2e4) / len(mesh))

    def guide_changes(self, stationary: bool) -> dict[str, Any]:
        """What that solve changes in the problem.

        If nothing takes the time, paths run at unit speed, so that one step suits every control.
        """
        model, floor = self.model, slowest(self.model)

        def pace(g: Array, u: Array) -> Array:
            speed = np.linalg.norm(model.velocity(model.switch_frame(g), u), axis=-1)
            return 1 / np.maximum(speed, floor)

        def unit_velocity(g: Array, u: Array) -> Array:
            velocity = model.velocity(model.switch_frame(g), u) * pace(g, u)[..., None]
            return -velocity if model.inverted else velocity

        return {"velocity": unit_velocity, "running_cost": pace} if stationary else {}


@functools.singledispatch
def heuristics(model: Model) -> Heuristics:
    """A group's, unless the model's state space has registered others."""
    return Heuristics(model)


def slowest(model: Model, drifting: bool = True) -> float:
    """The least speed that a path may have to make do with, by its controls or by `drifting`."""
    middle = model.scales.velocities.mean(axis=1, keepdims=True)
    spread = model.scales.velocities - middle
    axes = np.linalg.svd(spread, full_matrices=False)[2]
    reaches = np.median(np.abs(spread @ axes.swapaxes(1, 2)).max(axis=1), axis=0)
    speeds = reaches[reaches > 1e-4 * model.scales.top_speed].tolist()
    # Where the controls lack a direction, the drift may be all that leads along it.
    drift = float(np.median(np.linalg.norm(middle, axis=-1)))
    if drifting and len(speeds) < model.state_space.dim and drift > 1e-4 * model.scales.top_speed:
        speeds.append(drift)
    return min(speeds, default=model.scales.top_speed) or 1.0
