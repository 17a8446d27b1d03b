"""How the planner's searches are tuned for a `Phase`."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from liedp._support.checks import Array
from liedp.phase.model import PhaseModel
from liedp.phase.states import Phase, described
from liedp.planning.heuristics import Heuristics, MissCost, Stage
from liedp.planning.trajectory import NoRouteError
from liedp.problem import Ball, Box, ControlSet
from liedp.problem.problem import variant
from liedp.problem.sets import bounding_box
from liedp.solver.penalties import Penalty


class PhaseHeuristics(Heuristics):
    """States have twice the dimensions, the value is dear, and the rate smooths the controls."""

    model: PhaseModel

    beam_steps, beam_controls, approximate_guide = 12, 48, True
    # The terminal cost's kink must be closed in on more gently.
    fine_stages = (
        Stage(1e-3, 1e-8, 60, 0.7),
        Stage(1.5e-4, 1e-8, 60, 0.02),
        Stage(2e-5, 1e-8, 60, 0.003),
    )
    most_pieces, verification = 32, (16, 3)
    front_moves, front_in_step = 20_000, True
    coarse_effort, smooths_controls = (1e-5, 50), True
    guide_arc, guide_tolerance = 1.0, 3e-3

    @property
    def front_arc(self) -> float:
        return 0.6

    def narrowed(self, states: list[Array]) -> PhaseModel:
        """The search and its grid then do as well under a generous limit as a close one."""
        model, rates = self.model, self.model.rates
        g, _ = model.arguments(model.state_space.sample(64, seed=0)[:, None])
        low, high = bounding_box(rates)
        still = np.clip(0, low, high)[None, None]
        accelerations = model.over_horizon(g).acceleration(g, still, model.mesh[None])
        # The rate gained over half a turn. A strong axis can pass its rate on to a weak one.
        gained = np.sqrt(2 * np.pi * np.abs(accelerations).max(axis=(0, 1)))
        own = max(np.linalg.norm(w) for w in (still, *(model.arguments(x)[1] for x in states)))
        useful = np.hypot(np.maximum(gained, gained.max() / 2), 1.5 * own)
        if not useful.all():
            return model
        if isinstance(rates, Ball):
            radius = min(rates.radius, float(np.linalg.norm(useful)))
            rates = dataclasses.replace(rates, radius=radius)
        else:
            low, high = np.maximum(low, -useful), np.minimum(high, useful)
            rates = Box(low, high, resolution=rates.resolution)
        return PhaseModel(model.problem, Phase(model.group, rates))

    def miss_cost(self, blur: float) -> MissCost:
        """The slope that balances two errors, since no path can undo the last filter's `blur`.

        With the acceleration a, an angle θ takes 2√(θ/a). A cone of slope p is at most 1/(ap) below
        that, and its blurred tip is p · blur above zero. A rate w takes (1 + √2) w/a to take back.
        """
        model, d = self.model, self.model.group.dim
        accelerations = model.scales.velocities[..., d:] * model.state_space._half_widths
        reaches = np.median(np.ptp(accelerations, axis=1), axis=0) / 2
        if not reaches.any():
            return super().miss_cost(blur)
        weakest = reaches[reaches > 1e-4 * reaches.max()].min()
        slope = max(1 / math.sqrt(weakest * blur), 1 / model.scales.turning_speed)
        unit = Ball(slope * weakest / (1 + math.sqrt(2)), d)  # the rate that counts as a radian
        return MissCost(PhaseModel(model.problem, Phase(model.group, unit)), slope, 3 * blur, 3)

    def require_in_time(self, start: Array, goal: Array) -> None:
        """No torque turns the body faster than its highest rate."""
        model = self.model
        angle = float(model.group.distance(model.arguments(start)[0], model.arguments(goal)[0]))
        top = float(np.linalg.norm(model.rates.mesh, axis=1).max())
        if top * model.horizon < angle:
            error = NoRouteError(
                f"the goal is unreachable within max_duration={model.horizon:g}: it is {angle:.4g} "
                f"radians away, which under the limit {described(model.rates)} takes at least "
                f"{angle / top:.4g}; widen the rates of the Phase, or allow more time"
            )
            error.closest_approach = angle - top * model.horizon
            raise error

    def front_model(self, mesh: Array) -> tuple[PhaseModel, Array]:
        """Torques that would reach the limit in one move are weakened.

        Such a slew coasts for most of its time, so weaker torques take it along the same route.
        """
        model = self.model
        if isinstance(model.controls, ControlSet):
            accelerations = model.scales.velocities[..., model.group.dim :]
            unsteered = accelerations.mean(axis=1, keepdims=True)
            steered = np.abs(accelerations - unsteered).max()
            wanted = max(model.scales.turning_speed, 2 * np.abs(unsteered).max())
            middle = model.mesh.mean(axis=0)
            share = wanted / max(steered, wanted)
            mesh = model.controls.project(middle + (mesh - middle) * share)
        return PhaseModel(variant(model.problem, controls=mesh), model.state_space), mesh

    def guide_nodes(self, mesh: Array) -> float:
        return 1000 if self.model.kicks_alike else 400

    def guide_changes(self, stationary: bool) -> dict[str, Any]:
        """The grid spans the narrowed rates, and time passes four times as fast in `keep_out`.

        The search itself keeps out. A penalty high enough to forbid, once the grid has smeared it,
        would shut the gaps that quick paths take.
        """
        model = self.model
        changes: dict[str, Any] = {"group": model.state_space, "keep_out": None}
        if not model.obstacles:
            return changes
        penalty, on_w = Penalty(3.0, Penalty.for_model(model).depth), model.depends("keep_out")[1]

        def cost(g: Array, w: Array, t: Array | float) -> Array:
            x = model.state(g, w if on_w else np.zeros(w.shape[-1]))
            return penalty(model.at(t).keep_out(x))

        timed = any(obstacle.moves for obstacle in model.obstacles)
        return changes | {"state_cost": cost if timed else functools.partial(cost, t=0.0)}
