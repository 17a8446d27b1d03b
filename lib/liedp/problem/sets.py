"""Control sets: balls and boxes, and the meshes that stand for them."""

import copy
import dataclasses
import functools
import itertools
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp._support.checks import Array

_LARGEST_MESH = 100_000
_DEFAULT_LAYERS = {1: 10, 2: 5, 3: 3}  # by dimension


class Outline(NamedTuple):
    """A set as compiled code sees it. Either the `radius` or the ends are infinite.

    A tuple's length is known to the compiler, which then unrolls the loops over components.
    """

    low: tuple[float, ...]
    high: tuple[float, ...]
    radius: float
    #: The lengths of a cell of the mesh.
    cell: tuple[float, ...]


class ControlSet(ABC):
    """A convex set of controls. The solver tries its `mesh`, and searches between if it can."""

    dim: int
    resolution: int | None
    #: The cells of the mesh, from the centre to the boundary.
    _layers: int

    @functools.cached_property
    def mesh(self) -> Array:
        """The controls that every node tries, shape (n, dim)."""
        return checks.frozen(self._make_mesh())

    @abstractmethod
    def project(self, u: ArrayLike) -> Array:
        """The nearest point of the set: (..., dim) → (..., dim)."""

    @abstractmethod
    def _make_mesh(self) -> Array: ...

    @abstractmethod
    def _outline(self) -> Outline: ...

    def _choose_layers(self, free: int) -> None:
        """Set `_layers`, for a set with so many `free` dimensions."""
        if self.resolution is None:
            layers = _DEFAULT_LAYERS.get(free, 1)
        else:
            layers = checks.count("resolution", self.resolution)
        if (2 * layers + 1) ** free > _LARGEST_MESH:
            most = int((_LARGEST_MESH ** (1 / free) - 1) / 2)
            remedy = f"resolution={most} would do" if most else "pass an array of controls"
            raise ValueError(
                f"a {type(self).__name__} of resolution {layers} in {free} dimensions is past the "
                f"limit of {_LARGEST_MESH:,} grid points; {remedy}"
            )
        vars(self)["_layers"] = layers


@dataclass(frozen=True)
class Ball(ControlSet):
    """The controls with ``|u| ≤ radius``.

    Parameters
    ----------
    radius : float
    dim : int
        The number m of components of a control.
    resolution : int, optional
        The number of concentric shells in the control mesh, from the centre to the boundary. By
        default 10, 5 and 3 in one, two and three dimensions, and 1 beyond.
    """

    radius: float
    dim: int = 3
    resolution: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", checks.positive("radius", self.radius))
        object.__setattr__(self, "dim", checks.count("dim", self.dim))
        self._choose_layers(self.dim)

    def project(self, u: ArrayLike) -> Array:
        u = checks.vectors("u", u, self.dim, "a control")
        length = np.sqrt(np.einsum("...i,...i->...", u, u))[..., None]
        return u * (self.radius / np.maximum(length, self.radius))

    def _make_mesh(self) -> Array:
        shells = [k / self._layers * _sphere(self.dim, k) for k in range(1, self._layers + 1)]
        return self.radius * np.concatenate([np.zeros((1, self.dim)), *shells])

    def _outline(self) -> Outline:
        cell = self.radius / self._layers
        return Outline((-np.inf,) * self.dim, (np.inf,) * self.dim, self.radius, (cell,) * self.dim)


@dataclass(frozen=True, eq=False, init=False)
class Box(ControlSet):
    """The controls with ``low ≤ u ≤ high`` in each component.

    Parameters
    ----------
    low, high : arrays (m,)
        One of the two may be a number that serves every component. Equal ends fix a component.
    resolution : int, optional
        Mesh cells between the centre and each face; the defaults are those of `Ball`. On an axis
        that spans zero, the nearest inner point moves there, since it is often best to do nothing.
    """

    low: Array
    high: Array
    resolution: int | None

    def __init__(self, low: ArrayLike, high: ArrayLike, *, resolution: int | None = None) -> None:
        low = np.atleast_1d(checks.finite_array("low", low))
        high = np.atleast_1d(checks.finite_array("high", high))
        sizes = {low.size, high.size}
        if low.ndim > 1 or high.ndim > 1 or 0 in sizes or len(sizes - {1}) > 1:
            raise ValueError(
                f"low and high must be vectors of one length, got shapes {low.shape}, {high.shape}"
            )
        low, high = np.broadcast_arrays(low, high)
        if (low > high).any():
            raise ValueError(f"low must not exceed high, got low={low} and high={high}")
        vars(self).update(low=checks.frozen(low), high=checks.frozen(high))
        vars(self).update(resolution=resolution, dim=len(low))
        self._choose_layers(int(np.count_nonzero(high > low)))

    def project(self, u: ArrayLike) -> Array:
        return np.clip(checks.vectors("u", u, self.dim, "a control"), self.low, self.high)

    def _make_mesh(self) -> Array:
        axes = []
        for low, high in zip(self.low, self.high, strict=True):
            axis = np.unique(np.linspace(low, high, 2 * self._layers + 1))
            if low < 0 < high:
                axis[1 + np.abs(axis[1:-1]).argmin()] = 0
            axes.append(axis)
        return np.array(list(itertools.product(*axes)))

    def _outline(self) -> Outline:
        cell = (self.high - self.low) / (2 * self._layers)
        return Outline(tuple(self.low), tuple(self.high), np.inf, tuple(cell))


def support(controls: Ball | Box, slopes: Array) -> Array:
    """The most of u · slope over the set: (..., dim) → (...)."""
    if isinstance(controls, Ball):
        return controls.radius * np.linalg.norm(slopes, axis=-1)
    return np.maximum(slopes * controls.low, slopes * controls.high).sum(axis=-1)


def bounding_box(controls: Ball | Box) -> tuple[Array, Array]:
    """The lowest and the highest value along each axis."""
    if isinstance(controls, Box):
        return controls.low, controls.high
    return np.full(controls.dim, -controls.radius), np.full(controls.dim, controls.radius)


def record(controls: Ball | Box) -> dict[str, Any]:
    """The set as its user gave it, for a saved file."""
    if isinstance(controls, Ball):
        kind, bounds = "Ball", {"radius": controls.radius, "dim": controls.dim}
    else:
        kind, bounds = "Box", {"low": controls.low.tolist(), "high": controls.high.tolist()}
    asked = None if controls.resolution is None else int(controls.resolution)
    return {"kind": kind, "bounds": bounds, "resolution": asked}


def layers(controls: object) -> int:
    """The cells of a set's mesh from its centre to its boundary; zero for an array of controls."""
    return controls._layers if isinstance(controls, Ball | Box) else 0


def remeshed(controls: Ball | Box, mesh: Array, cells: int) -> Ball | Box:
    """A copy of the set with a given mesh of so many `layers`, and its `resolution` as it was."""
    result = copy.copy(controls)
    vars(result).update(mesh=checks.frozen(mesh), _layers=cells)
    return result


def at_resolution(controls: Ball | Box, cells: int) -> Ball | Box:
    """`remeshed`, with the mesh that this resolution would give."""
    return remeshed(controls, dataclasses.replace(controls, resolution=cells).mesh, cells)


def at_most(controls: Any, count: int) -> Any:
    """The set with the finest mesh of at most `count` points, or its coarsest. An array stays."""
    for cells in range(layers(controls) - 1, 0, -1):
        if len(controls.mesh) > count:
            controls = at_resolution(controls, cells)
    return controls


def vertices(controls: Ball | Box) -> Array:
    """Those (n, dim) of a box, or of a polytope that just holds a ball."""
    if isinstance(controls, Box):
        ends = zip(controls.low, controls.high, strict=True)
        return np.unique(list(itertools.product(*ends)), axis=0)
    cube = np.array([p for p in itertools.product((-1, 0, 1), repeat=controls.dim) if any(p)])
    inradius = np.linalg.norm(np.diff(np.sqrt(np.arange(controls.dim + 1)))) ** -1
    return controls.radius / inradius * cube / np.linalg.norm(cube, axis=1, keepdims=True)


def spiral(count: int) -> Array:
    """Fibonacci's evenly spread unit vectors, shape (count, 3)."""
    index = np.arange(count)
    z = 1 - (2 * index + 1) / count
    azimuth = index * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - z**2)
    return np.column_stack([ring * np.cos(azimuth), ring * np.sin(azimuth), z])


def _sphere(dim: int, layer: int) -> Array:
    """Unit vectors about 1/`layer` apart."""
    if dim == 2:
        angles = 2 * np.pi * np.arange(8 * layer) / (8 * layer)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    if dim == 3:
        return spiral(round(4 * np.pi * layer**2) - 1)
    cube = np.array(list(itertools.product(range(-layer, layer + 1), repeat=dim)), float)
    faces = cube[np.abs(cube).max(axis=1) == layer]
    return faces / np.linalg.norm(faces, axis=1, keepdims=True)
