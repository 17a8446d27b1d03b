"""Calling users' functions. Every result is checked, so a mistake is named where it happens."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from liedp._support import checks
from liedp._support.checks import Array
from liedp._support.threads import callback_lock

#: The arguments of `Problem` that are functions: of the state alone, and all of them.
OF_STATE = ("terminal_cost", "state_cost", "keep_out", "stop_cost")
CALLBACKS = (*OF_STATE, "velocity", "acceleration", "running_cost")


def with_time(function: Callable[..., Any], others: int) -> Callable[..., Any] | None:
    """The function with the time passed by name, if it takes one beside so many `others`.

    That is a parameter t with no default. With one, as in ``t=t``, it is a closure; and where no
    parameter is left over, t is the user's name for an angle.
    """
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):  # one of C's
        return None
    time = parameters.get("t")
    if time is None or time.default is not time.empty:
        return None
    if time.kind is time.KEYWORD_ONLY:
        return function
    required = [
        p for p in parameters.values() if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD
    ]
    if len(required) <= others or time not in required:
        return None
    return functools.partial(_in_its_place, function, required.index(time))


def _in_its_place(function: Callable[..., Any], place: int, *arguments: Array, t: Array) -> Any:
    return function(*arguments[:place], t, *arguments[place:])


def call(
    name: str,
    function: Callable[..., Any],
    *arguments: Array,
    names: str = "gu",
    trailing: tuple[int, ...] = (),
    t: Array | float | None = None,
) -> Array:
    """Call a user's function and check the shape and values of its result.

    Messages call the arguments by the letters of `names`. A time `t` is passed by name, with as
    many axes as the others have leading ones.
    """
    names = names[: len(arguments)]
    leading = np.broadcast(0 if t is None else t, *(one[..., 0] for one in arguments)).shape
    time = {} if t is None else {"t": np.array(t, float, ndmin=len(leading))}
    wanted = (*leading, *trailing)

    def given() -> str:
        pairs = [*zip(names, arguments, strict=True), *time.items()]
        return " and ".join(f"{n} of shape {a.shape}" for n, a in pairs)

    # Copies both ways, since a callback may work in place, or return the same array each time.
    copies = [argument.copy() for argument in arguments]
    with callback_lock():
        try:
            returned = function(*copies, **time)
        except (TypeError, ValueError, IndexError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(
                f"{name}({', '.join([*names, *time])}) failed on {given()}: {error}. It must "
                "accept any leading axes: index with g[..., 0] and reduce with axis=-1"
                + ", and write t[..., None] beside a vector"
                * len(time)
            ) from error
        result = checks.real_array(f"the result of {name}", returned).copy()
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


def require_pointwise(name: str, function: Callable[..., Array], *arguments: Array) -> None:
    """Check that a function treats each state and control on its own."""
    together = function(*arguments)
    for end in (0, -1):
        one = [argument[end, end][None, None] for argument in arguments]
        alone = function(*one)[0, 0]
        if np.abs(alone - together[end, end]).max() > 1e-5 * np.abs(together).max() + 1e-12:
            raise ValueError(
                f"{name} gave {together[end, end]} for one point among several and {alone} "
                "for that point alone; a sum, norm or max in it probably lacks axis=-1"
            )
