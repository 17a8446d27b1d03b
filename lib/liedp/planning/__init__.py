"""From a value function to trajectories: the closed loop, rival routes, and a local optimiser."""

from liedp.planning.closed_loop import rollout, rollouts
from liedp.planning.planner import plan

__all__ = ["plan", "rollout", "rollouts"]
