"""From a value function to trajectories: the closed loop, rival routes, and a local optimiser."""
