"""Functions and paths on a group, with or without rates."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp._support.checks import Array
from liedp.groups import SO3
from liedp.plot.curves import lines
from liedp.plot.look import axes, panels
from liedp.problem import StateSpace
from liedp.simulation.trajectory import Trajectory

OfState = Callable[[Array], ArrayLike]


def ball_slice(
    function: OfState,
    *,
    plane: str = "xy",
    label: str = "value",
    title: str = "",
    limits: tuple[float, float] | None = None,
    resolution: int = 24,
    ax: Axes | None = None,
) -> Axes:
    """A function on SO(3), (n, 4) → (n,), on a disc through the ball of rotation vectors.

    The centre is the identity and the rim holds the half turns. `plane` is "xy", "xz" or "yz",
    `limits` fixes the colour scale, and `resolution` counts the rings of samples.
    """
    checks.choice("plane", plane, ("xy", "xz", "yz"))
    rings = checks.count("resolution", resolution)
    disc = np.concatenate(
        [[0j]] + [k * np.exp(2j * np.pi * np.arange(6 * k) / (6 * k)) for k in range(1, rings + 1)]
    ) * (np.pi / rings)
    vectors = np.zeros((len(disc), 3))
    vectors[:, ["xyz".index(name) for name in plane]] = np.column_stack([disc.real, disc.imag])
    values = checks.finite_array("the function's result", function(SO3().exp(vectors)))

    ax = axes(ax)
    low, high = limits or (values.min(), values.max())
    filled = ax.tricontourf(
        disc.real, disc.imag, values.clip(low, high), np.linspace(low, max(high, low + 1e-9), 21)
    )
    ax.figure.colorbar(filled, ax=ax, label=label, ticks=MaxNLocator(6))
    ax.set(aspect="equal", title=title)
    ax.set(xlabel=f"rotation vector, {plane[0]} (rad)", ylabel=f"{plane[1]} (rad)")
    ax.grid(False)
    return ax


def along_geodesic(
    group: StateSpace,
    functions: Mapping[str, OfState],
    direction: ArrayLike,
    *,
    through: ArrayLike | None = None,
    reach: float = np.pi,
    points: int = 241,
    ylabel: str = "value",
    ax: Axes | None = None,
) -> Axes:
    """Labelled functions, (n, size) → (n,), along the geodesic with the tangent `direction` (dim,).

    It runs the distance `reach` both ways from the element `through`, by default the identity.
    On a `Phase`, `through` is a state, by default at rest, whose angular velocity is held fixed.
    """
    tangent = checks.vectors("direction", direction, group.group.dim, "a tangent vector")
    tangent = tangent / checks.positive("the length of direction", np.linalg.norm(tangent))
    tangent = np.pad(tangent, (0, group.dim - len(tangent)))
    s = np.linspace(-reach, reach, points)
    g = group.retract(group.origin if through is None else through, s[:, None] * tangent)
    series = {label: function(g) for label, function in functions.items()}
    return lines(s, series, xlabel="distance along the geodesic (rad)", ylabel=ylabel, ax=ax)


def trajectory(path: Trajectory, group: StateSpace) -> list[Axes]:
    """A new figure with a trajectory's states, as logarithms, beside its controls.

    If the states include angular velocities, those take a third panel, between the two.
    """
    elements = group.group
    size = path.states.shape[1] - path.rates
    if size != elements.size or path.rates not in (0, elements.dim):
        raise ValueError(
            f"path has states of {size} entries and {path.rates} rates, which do not fit "
            f"{elements!r}; pass the group or the Phase that it was planned on"
        )
    left, *middle, right = row = panels(3 if path.rates else 2)
    dots: dict[str, Any] = {"marker": ".", "markersize": 3} if len(path.times) < 200 else {}
    for index, column in enumerate(elements.log(path.states[:, :size]).T):
        # The logarithm jumps at the cut locus, and a line across the jump would be no motion.
        jumps = np.flatnonzero(np.abs(np.diff(column)) > np.pi / 2) + 1
        times, column = np.insert(path.times, jumps, np.nan), np.insert(column, jumps, np.nan)
        left.plot(times, column, label=f"$v_{{{index + 1}}}$", **dots)
    for index, column in enumerate(path.states[:, size:].T):
        middle[0].plot(path.times, column, label=f"$w_{{{index + 1}}}$", **dots)
    for index, column in enumerate(path.controls.T):
        right.stairs(column, path.times, baseline=None, linewidth=1.5, label=f"$u_{{{index + 1}}}$")
    labels = ["state, as $v = \\log g$ (rad)", *["rate"] * len(middle), "control"]
    # Narrow panels, and torques that switch, leave no room for a legend inside.
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 3, "handlelength": 1}
    for ax, label in zip(row, labels, strict=True):
        ax.set(xlabel="time", ylabel=label)
        ax.legend(**(above if path.rates else {}))
    return row
