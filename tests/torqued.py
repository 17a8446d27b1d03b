"""Problems with rates as states, and slow checks that share no code with their step."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import RegularGridInterpolator

import liedp as ld
from liedp.api.solution import levels_of

G = ld.SO3()
SWING = ld.Phase(ld.Circle(), ld.Box(-10, 10))


def pendulum(g, w, u):
    return (u - 0.1 * w - 4.905 * np.sin(g)) / 0.25


def arm(g, w, u):
    """Two uniform links of unit mass and length, in a level plane."""
    c, s, (p, q) = np.cos(g[..., 1]), np.sin(g[..., 1]), np.moveaxis(w, -1, 0)
    m11, m12, m22 = 5 / 3 + c, 1 / 3 + c / 2, 1 / 3
    f1, f2 = u[..., 0] + s / 2 * (2 * p * q + q**2), u[..., 1] - s / 2 * p**2
    pushes = np.broadcast_arrays(m22 * f1 - m12 * f2, m11 * f2 - m12 * f1)
    return np.stack(pushes, axis=-1) / (m11 * m22 - m12**2)[..., None]


def euler(inertia):
    matrix = np.diag(inertia) if np.ndim(inertia) == 1 else np.array(inertia)
    return lambda g, w, u: np.linalg.solve(matrix, u - np.cross(w, matrix @ w))


def effort(space, a=2.0, b=2.0, horizon=2.0, **changes):
    """A problem, and its value from rest as a function of the angle, while no limit binds."""
    group, T = space.group, horizon
    usual = {
        "controls": ld.Ball(2.5, group.dim),
        "running_cost": lambda g, w, u: (u**2).sum(-1) / 2,
        "terminal_cost": lambda g, w: (
            (a * group.distance(g, group.identity) ** 2 + b * (w**2).sum(-1)) / 2
        ),
    }
    gain = np.linalg.inv(np.diag([1 / a, 1 / b]) + np.array([[T**3 / 3, T**2 / 2], [T**2 / 2, T]]))
    return ld.Problem(space, horizon=T, **usual | changes), lambda angle: gain[0, 0] * angle**2 / 2


def flown(space, path, acceleration, samples=20):
    """The states (intervals · samples, size) along a path's controls, integrated by SciPy."""
    size = space.group.size

    def slope(_, y, u):
        g, w = y[:size], y[size:]
        turn = w if size < 4 else np.append(g[3] * w + np.cross(g[:3], w), -g[:3] @ w) / 2
        return np.append(turn, acceleration(g if size < 4 else g / np.linalg.norm(g), w, u))

    y, states = path.states[0], []
    for u, step in zip(path.controls, np.diff(path.times), strict=True):
        at = np.linspace(0, step, samples)
        leg = solve_ivp(slope, (0, step), y, "DOP853", at, args=(u,), rtol=1e-12, atol=1e-12).y.T
        y = leg[-1]
        states.append(leg)
    x = np.vstack(states)
    return space.state(x[:, :size], x[:, size:])


def apart(space, x, y):
    (g, v), (h, w) = space.split(x), space.split(y)
    return max(space.group.distance(g, h).max(), np.abs(v - w).max())


def dense_values(solution):
    """The first level of a monotone solve: by a kernel matrix for each rate, and plain loops."""
    problem, steps, markov = solution.problem, solution.steps, solution.filter
    group, limit, step = problem.group.group, problem.group.rates, problem.horizon / steps
    cubature = group.transform(solution.band, lean=True)
    g, price = cubature.nodes, levels_of(solution).space.grid.penalty_weight
    ball = isinstance(limit, ld.Ball)
    high = np.full(group.dim, limit.radius) if ball else limit.high
    low = -high if ball else limit.low
    axes = np.linspace(low, high, 2 * limit.resolution + 1).T
    w = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, group.dim)
    discount_factor = np.exp(-problem.discount * step)
    weight = (1 - discount_factor) / problem.discount if problem.discount else step
    pairs = g[:, None], w[None]
    toll = weight / 2 * problem.state_cost(*pairs) if problem.state_cost else 0

    def beyond(rates):
        scaled = (2 * rates - low - high) / (high - low)
        return np.linalg.norm(scaled, 2 if ball else np.inf, axis=-1) - 1

    def read(values, rates):
        rates = np.broadcast_to(rates, (len(g), *w.shape)).clip(low, high)
        tables = values.reshape(len(g), *map(len, axes))
        each = zip(tables, rates, strict=True)
        return np.array([RegularGridInterpolator(axes, table)(at) for table, at in each])

    def drifted(values):
        columns = []
        for rate, column in zip(w, values.T, strict=True):
            there = group.multiply(g, group.exp(step * rate))[:, None]
            kernel = markov.kernel(group.multiply(group.inverse(there), g))
            columns.append(kernel @ (cubature.weights * column))
        return np.column_stack(columns)

    ahead = problem.terminal_cost(group.multiply(g[:, None], group.exp(step / 2 * w)), w[None])
    for _ in range(steps):
        arriving, options = discount_factor * ahead + toll, []
        if problem.disturbance:
            arriving = np.max([read(arriving, w + step * d) for d in problem.disturbance.mesh], 0)
        for u in problem.mesh[:, None, None]:
            middle = w + step / 2 * problem.acceleration(*pairs, u)
            end = w + step * problem.acceleration(g[:, None], middle, u)
            charge = discount_factor * price * np.maximum(beyond(end) - np.maximum(beyond(w), 0), 0)
            running = weight * problem.running_cost(g[:, None], middle, u)
            options.append(running + charge + read(arriving, end))
        values = toll + np.min(options, axis=0)
        ahead = drifted(values)
    return values.ravel()
