"""Seeded problems with no known answer, for laws that hold for every problem.

They are long, unstable, underactuated and badly scaled, by turns. No cost is negative, and the
origin is an equilibrium at which doing nothing is free.
"""

from dataclasses import dataclass

import numpy as np

import liedp as ld

_SPACES = {
    "circle": (ld.Circle(), 64),
    "torus": (ld.Torus(2), 24),
    "SO3": (ld.SO3(), 10),
    "pendulum": (ld.Phase(ld.Circle(), ld.Ball(4, 1, resolution=16)), 48),
}


@dataclass(frozen=True)
class Drawn:
    """A family of problems that differ in their units, and in the arguments that are changed."""

    name: str
    band: int
    horizon: float
    #: Of the drift at the origin, which is unstable where this is positive.
    growth: np.ndarray
    #: From controls to velocities or accelerations; it may lack a direction.
    gains: np.ndarray
    effort: float
    obstacle: np.ndarray
    second: float
    coin: float

    @property
    def space(self):
        return _SPACES[self.name][0]

    @property
    def scheme(self):
        return ld.Sharpened(self.band)

    def states(self, n=200):
        """Random states in the problem's own units, the origin first."""
        x = np.vstack([self.space.origin, self.space.sample(n, seed=1)])
        x[:, self.space.group.size :] /= 2 * self.second
        return x

    def problem(self, **changes):
        group, second, coin = self.space.group, self.second, self.coin
        spinning = self.space is not group

        def push(g, u):
            return self.growth * _sines(group, g) + u @ self.gains

        def cost(g, w=None):
            spin = 0 if w is None else 0.1 * ((w * second) ** 2).sum(-1)
            return group.distance(g, group.identity) ** 2 + spin

        parts = {
            "controls": ld.Ball(1, len(self.gains), resolution=2),
            "running_cost": lambda *x: coin / second * self.effort * (x[-1] ** 2).sum(-1),
            "state_cost": lambda *x: coin / second * cost(*x),
            "terminal_cost": lambda *x: coin * cost(*x),
            "horizon": self.horizon * second,
        }
        if not spinning:
            return ld.Problem(group, velocity=lambda g, u: push(g, u) / second, **parts | changes)
        space = ld.Phase(group, ld.Ball(4 / second, 1, resolution=16))
        parts["acceleration"] = lambda g, w, u: push(g, u) / second**2
        return ld.Problem(space, **parts | changes)

    def keep_out(self, g, *rate):
        return 0.6 - self.space.group.distance(g, self.obstacle)


def draw(seed):
    generator = np.random.default_rng(seed)
    name = list(_SPACES)[seed % len(_SPACES)]
    space, band = _SPACES[name]
    group = space.group
    inputs = generator.integers(max(1, group.dim - 1), group.dim + 1)
    direction = generator.normal(size=group.dim)
    second, coin = 10.0 ** generator.uniform(-4, 4, 2)
    return Drawn(
        name,
        band,
        horizon=float(np.exp(generator.uniform(np.log(0.5), np.log(4 if group.dim == 3 else 12)))),
        growth=generator.uniform(-0.5, 1.2, group.dim),
        gains=np.linalg.qr(generator.normal(size=(group.dim,) * 2))[0][:inputs]
        * generator.uniform(0.4, 1.5, (inputs, 1)),
        effort=10 ** generator.uniform(-2, 0),
        obstacle=group.exp(2 * direction / np.linalg.norm(direction)),
        second=second,
        coin=coin,
    )


def _sines(group, g):
    """A smooth vector that is about log g near the identity."""
    return np.sin(g) if isinstance(group, ld.Torus) else 2 * g[..., 3:] * g[..., :3]
