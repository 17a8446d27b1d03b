"""What is to be solved. Everything is checked once, on entry."""

import functools
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from liedp import _checks
from liedp._checks import Array
from liedp.controls import ControlSet
from liedp.groups.base import Group, require_elements

OfState = Callable[[Array], Any]
OfStateAndControl = Callable[[Array, Array], Any]


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise ∫ ℓ(g, u) dt + φ(g(T)) along dg/dt = g ξ(g, u), over controls u(t).

    The callbacks are plain NumPy. The last axis of g is the element's and that of u the
    control's; the leading axes, of any number, broadcast against each other. A callback is probed
    with g of shape (n, 1, size) and u of shape (1, c, m). If its result lacks the n axis it cannot
    depend on the state, and the solver takes the fast, exact path.

    Parameters
    ----------
    group : Group
    controls : array (n, m), Ball or Box
        An array means exactly these controls.
    terminal_cost : function g → (...)
        The paper's φ.
    horizon : float
        The paper's T.
    velocity : function g, u → (..., dim), optional
        The body-frame velocity ξ; by default u.
    running_cost : function g, u → (...), optional
    state_cost : function g → (...), optional
        The two add up to ℓ. What depends on the state alone is far cheaper as `state_cost`.
    keep_out : function g → (...), optional
        Positive on forbidden states. It steers the solve by a penalty and binds `Solution.plan`.
    noise : float
        σ in dg = g ∘ (ξ dt + σ dW), so that the paper's ε is σ²/2.
    """

    group: Group
    _: KW_ONLY
    controls: ArrayLike | ControlSet
    terminal_cost: OfState
    horizon: float
    velocity: OfStateAndControl | None = None
    running_cost: OfStateAndControl | None = None
    state_cost: OfState | None = None
    keep_out: OfState | None = None
    noise: float = 0.0

    def __post_init__(self) -> None:
        require_elements(self.group)
        object.__setattr__(self, "horizon", _checks.positive("horizon", self.horizon))
        object.__setattr__(self, "noise", _checks.non_negative("noise", self.noise))
        if not isinstance(self.controls, ControlSet):
            object.__setattr__(self, "controls", _control_array(self.controls, self.group))
        if self.velocity is None and self.mesh.shape[1] != self.group.dim:
            raise ValueError(
                f"controls have {self.mesh.shape[1]} components and {self.group!r} has dimension "
                f"{self.group.dim}; match them, or pass a velocity(g, u) that maps one to the other"
            )
        for name in ("terminal_cost", "velocity", "running_cost", "state_cost", "keep_out"):
            function = getattr(self, name)
            if not callable(function) and (function is not None or name == "terminal_cost"):
                raise TypeError(f"{name} must be a function, got {function!r}")
            if function is not None:
                self._probe(name, function)

    @property
    def mesh(self) -> Array:
        """The controls that every node tries, shape (n, m), from the array or the set."""
        return (
            self.controls.mesh
            if isinstance(self.controls, ControlSet)
            else np.asarray(self.controls)
        )

    @functools.cached_property
    def _probes(self) -> tuple[Array, Array]:
        """States (n, 1, size) and controls (1, c, m), with n and c unlike any other axis."""
        taken = {self.group.size, self.group.dim, self.mesh.shape[1]}
        c, n = [length for length in (5, 7, 11, 13, 17) if length not in taken][:2]
        picks = np.linspace(0, len(self.mesh) - 1, c).round().astype(int)
        return self.group.sample(n, seed=0)[:, None], self.mesh[picks][None]

    def _probe(self, name: str, function: Callable[..., Any]) -> None:
        """Check a callback's result, and that it treats each state and control on its own."""
        arguments = self._probes if name in ("velocity", "running_cost") else self._probes[:1]
        trailing = (self.group.dim,) if name == "velocity" else ()
        together = call(name, function, *arguments, trailing=trailing)
        for end in (0, -1):
            one = [argument[end, end][None, None] for argument in arguments]
            alone = call(name, function, *one, trailing=trailing)[0, 0]
            if np.abs(alone - together[end, end]).max() > 1e-5 * np.abs(together).max() + 1e-12:
                raise ValueError(
                    f"{name} gave {together[end, end]} for one point among several and {alone} "
                    "for that point alone; a sum, norm or max in it probably lacks axis=-1"
                )

    @functools.cached_property
    def _invariant_velocity(self) -> bool:
        """Whether ξ is free of the state, so that a step is one right translation."""
        return self._velocity(*self._probes).shape[0] == 1

    @functools.cached_property
    def _invariant_running_cost(self) -> bool:
        return self._running_cost(*self._probes).shape[0] == 1

    @functools.cached_property
    def _top_speed(self) -> float:
        """The largest ``|ξ|`` over the mesh, at the probe states."""
        return float(
            np.linalg.norm(self._velocity(self._probes[0], self.mesh[None]), axis=-1).max()
        )

    def _velocity(self, g: Array, u: Array) -> Array:
        """ξ(g, u), checked. An axis along which it does not vary keeps length one."""
        if self.velocity is None:
            return u
        return call("velocity", self.velocity, g, u, trailing=(self.group.dim,))

    def _running_cost(self, g: Array, u: Array) -> Array:
        """`running_cost` alone, checked. An axis along which it does not vary keeps length one."""
        if self.running_cost is None:
            return np.zeros((1,) * (max(g.ndim, u.ndim) - 1))
        return call("running_cost", self.running_cost, g, u)

    def _of_state(self, name: str, g: Array) -> Array:
        """The callback `name` at g (..., size), checked, with shape (...); zero if it is absent."""
        function = getattr(self, name)
        return np.broadcast_to(0.0 if function is None else call(name, function, g), g.shape[:-1])


def call(
    name: str, function: Callable[..., Any], *arguments: Array, trailing: tuple[int, ...] = ()
) -> Array:
    """Call a user's function on g, or on g and u, and check the shape and values of its result."""
    names = "gu"[: len(arguments)]
    leading = np.broadcast_shapes(*(argument.shape[:-1] for argument in arguments))
    wanted = (*leading, *trailing)

    def given() -> str:
        return " and ".join(
            f"{n} of shape {a.shape}" for n, a in zip(names, arguments, strict=True)
        )

    try:
        # Copies, so that a callback that works in place cannot damage the nodes or the mesh.
        returned = function(*(argument.copy() for argument in arguments))
    except (TypeError, ValueError, IndexError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(
            f"{name}({', '.join(names)}) failed on {given()}: {error}. It must accept any leading "
            "axes: index with g[..., 0] and reduce with axis=-1"
        ) from error
    result = _checks.real_array(f"the result of {name}", returned)
    shape = (1,) * (len(wanted) - result.ndim) + result.shape
    fits = len(shape) == len(wanted) and shape[len(leading) :] == trailing
    if not fits or any(got not in (1, want) for got, want in zip(shape, wanted, strict=True)):
        raise ValueError(
            f"{name} returned shape {result.shape} for {given()}; "
            f"it must have shape {wanted}, or broadcast to it along the leading axes"
        )
    result = result.reshape(shape)
    if not np.isfinite(result).all():
        full = np.broadcast_to(result, wanted)
        index = tuple(np.argwhere(~np.isfinite(full))[0])
        place = (
            np.broadcast_to(a, (*leading, a.shape[-1]))[index[: len(leading)]] for a in arguments
        )
        where = ", ".join(
            f"{n} = {np.round(a, 6).tolist()}" for n, a in zip(names, place, strict=True)
        )
        value = "NaN" if np.isnan(full[index]) else full[index]
        raise ValueError(f"{name} returned {value} at {where}; it must be finite everywhere")
    return result


def _control_array(controls: ArrayLike, group: Group) -> Array:
    array = _checks.finite_array("controls", controls)
    if array.size == 0:
        raise ValueError(f"controls must hold at least one control, got shape {array.shape}")
    if array.ndim == 1 and group.dim == 1:
        array = array[:, None]
    if array.ndim != 2:
        raise ValueError(
            "controls must be a Ball, a Box or an array of shape (n, m) with one control a row, "
            f"got shape {array.shape}"
        )
    return _checks.frozen(array)
