"""A trajectory's controls, integrated again by SciPy with none of the library's flows."""

import numpy as np
from scipy.integrate import solve_ivp

import liedp as ld


def replay(group, trajectory, velocity=None, rate=None, samples=2):
    """The states at `samples` points of each interval, and the integral of ``rate(g, u)``."""

    def slope(_, y, u):
        g = group.element(y[:-1]) if isinstance(group, ld.Torus) else _unit(group, y[:-1])
        xi = u if velocity is None else velocity(g, u)
        return np.append(_tangent(group, y[:-1], xi), 0 if rate is None else rate(g, u))

    y, states = np.append(trajectory.states[0], 0), []
    for u, step in zip(trajectory.controls, np.diff(trajectory.times), strict=True):
        at = np.linspace(0, step, samples)
        leg = solve_ivp(slope, (0, step), y, "DOP853", at, args=(u,), rtol=1e-12, atol=1e-12).y
        y = leg[:, -1]
        states.append(leg[:-1].T)
    return group.element(np.array(states)), y[-1]


def _unit(group, g):
    if isinstance(group, ld.Product):
        first, second = group.split(g)
        return np.append(_unit(group.first, first), _unit(group.second, second))
    return g if isinstance(group, ld.Torus) else g / np.linalg.norm(g)


def _tangent(group, g, xi):
    if isinstance(group, ld.Product):
        (first, second), cut = group.split(g), group.first.dim
        return np.append(
            _tangent(group.first, first, xi[:cut]), _tangent(group.second, second, xi[cut:])
        )
    if isinstance(group, ld.Torus):
        return xi
    return np.append(g[3] * xi + np.cross(g[:3], xi), -g[:3] @ xi) / 2
