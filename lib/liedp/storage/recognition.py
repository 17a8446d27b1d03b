"""Telling whether a problem is the one that was saved, although its functions cannot be stored.

The record holds the problem's numbers, and what its callbacks return at stored points.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from liedp._support import checks
from liedp._support.archive import Archive
from liedp._support.checks import Array
from liedp.groups import Group, Product, Torus
from liedp.problem import Model, sets
from liedp.problem.callbacks import CALLBACKS, OF_STATE
from liedp.problem.sets import Ball, Box, ControlSet, layers, remeshed

_STATES = 256
# What a problem has, or an older file means, where it says nothing.
_UNSAID: dict[str, Any] = {"frame": "body", "disturbance": None, "timed": [], "rates": None}
# A callback may move by this share of its range, which lets its formula be rewritten.
_SHARE = 1e-6
# Any number may move by this share of its size.
_ROUNDING = 1e-9


def record(model: Model, nodes: Array) -> Archive:
    """The part of a file that describes a problem, solved on the group's `nodes` (J, size)."""
    mesh, g = model.mesh, model.state_space.sample(_STATES, seed=1)
    nodes = _as_states(nodes, g)
    # Every mesh control meets some states, and the record grows as their sum, not their product.
    each = max(2, math.ceil(len(mesh) / _STATES))
    u = np.resize(mesh, (_STATES, each, mesh.shape[1]))
    if isinstance(model.controls, ControlSet):  # feedback and plans also leave the mesh
        low, high = mesh.min(axis=0), mesh.max(axis=0)
        between = np.random.default_rng(1).uniform(low, high, (_STATES, 1, len(low)))
        u = np.concatenate([u, model.controls.project(between)], axis=1)
    entry = {
        "group": _states_name(model),
        **_numbers(model),
        **_kinds(model),
        "controls": _set_entry(model.controls),
        "callbacks": model.declared,
    }
    answers = {f"probe_{name}": _probe(model, name, g, u, nodes) for name in model.declared}
    arrays = {"controls": mesh, "probe_states": g, "probe_controls": u, **answers}
    return Archive({"problem": entry}, arrays)


def differences(model: Model, archive: Archive) -> list[str]:
    """How the problem differs from the recorded one, a clause for each thing."""
    saved = archive.header["problem"]
    if saved["group"] != _states_name(model):
        return [f"the group was {saved['group']} and is now {_states_name(model)}"]
    saved = {"discount": 0.0} | _UNSAID | saved
    found = [
        f"{name} was {saved[name]} and is now {now}"
        for name, now in _numbers(model).items()
        if not _close(saved[name], now)
    ]
    found += [
        f"{name} was {saved[name]} and is now {now}"
        for name, now in (_UNSAID | _kinds(model)).items()
        if saved[name] != now
    ]
    found += _control_differences(model, archive)
    m = archive.array("controls", None, None).shape[1]
    g = archive.array("probe_states", None, model.state_space.size)
    nodes = _as_states(archive.array("nodes", None, model.group.size), g)
    u = archive.array("probe_controls", len(g), None, m)
    for name in CALLBACKS:
        had, has = name in saved["callbacks"], name in model.declared
        if had != has:
            found.append(
                f"it had {'a' if had else 'no'} {name} and now has {'none' if had else 'one'}"
            )
        elif had and (name in OF_STATE or m == model.mesh.shape[1]):
            try:
                now = _probe(model, name, g, u, nodes)
            except Exception as error:  # the callback's fault, and not the file's
                found.append(f"{name} now fails at a stored point, with {error!r}")
                continue
            before = archive.array(f"probe_{name}", *now.shape)
            if (index := worst_change(before, now)) is not None:
                where = (
                    f"g = {model.switch_frame(np.vstack([g, nodes])[index[0]]).round(4).tolist()}"
                )
                if name not in OF_STATE:
                    where += f", u = {u[index[:2]].round(4).tolist()}"
                found.append(
                    f"{name} was {before[index]:.9g} and is now {now[index]:.9g} at {where}"
                )
    return found


def worst_change(before: Array, now: Array) -> tuple[int, ...] | None:
    """The index of the largest change in a callback's values, if it is past the tolerance."""
    change = np.abs(now - before)
    if change.max() <= _SHARE * np.ptp(before) + _ROUNDING * np.abs(before).max():
        return None
    return tuple(map(int, np.unravel_index(change.argmax(), change.shape)))


def on_saved_mesh(model: Model, archive: Archive) -> Model:
    """`model` itself; or one with the saved mesh, if its set is now meshed in another way."""
    mesh = archive.array("controls", None, model.mesh.shape[1])
    if not isinstance(model.controls, Ball | Box) or _close(mesh, model.mesh):
        return model
    cells = checks.count("layers", archive.header["problem"]["controls"]["layers"])
    # `resolution` stays as the user gave it, so that a second save still describes their problem.
    return model.with_controls(remeshed(model.controls, mesh, cells))


def _probe(model: Model, name: str, g: Array, u: Array, nodes: Array) -> Array:
    """A callback's values at the states g (n, size), with the controls u (n, c, m) if it takes any.

    One of the state alone is also read at the nodes, which catches any narrow feature that the
    backward loop saw there.
    """
    if name in OF_STATE:
        g = np.vstack([g, nodes])
        return model.over_horizon(g).callback(name, g, u)
    trailing = () if name == "running_cost" else (model.group.dim,)
    values = model.over_horizon(g[:, None]).callback(name, g[:, None], u)
    return np.broadcast_to(values, (*u.shape[:2], *trailing))


def _numbers(model: Model) -> dict[str, float | str]:
    horizon = model.horizon if math.isfinite(model.horizon) else "infinite"
    return {"horizon": horizon, "noise": model.noise, "discount": model.discount}


def _kinds(model: Model) -> dict[str, Any]:
    """What must be just as it was."""
    disturbance = model.disturbance and sets.record(model.disturbance)
    kinds = {"frame": model.problem.frame, "timed": list(model.timed), "disturbance": disturbance}
    for constraint in model.constraints:
        kinds |= constraint.record()
    return kinds


def _as_states(nodes: Array, probes: Array) -> Array:
    """The group's nodes as whole states, with any further entries from the `probes` in turn."""
    rest = probes[:, nodes.shape[1] :]
    return np.hstack([nodes, rest[np.arange(len(nodes)) % len(rest)]])


def _states_name(model: Model) -> str:
    space, name = model.state_space, _group_name(model.group)
    return name if space is model.group else f"{type(space).__name__}({name})"


def _group_name(group: Group) -> str:
    """A name that is part of the format, and so cannot be left to `repr`."""
    if isinstance(group, Product):
        return f"Product({_group_name(group.first)}, {_group_name(group.second)})"
    return f"Torus({group.d})" if isinstance(group, Torus) else type(group).__name__


def _set_entry(controls: object) -> dict[str, Any]:
    if isinstance(controls, Ball | Box):
        return sets.record(controls) | {"layers": layers(controls)}
    return {"kind": type(controls).__name__ if isinstance(controls, ControlSet) else "array"}


def _control_differences(model: Model, archive: Archive) -> Iterator[str]:
    before, now = archive.header["problem"]["controls"], _set_entry(model.controls)
    mesh = archive.array("controls", None, None)
    if before["kind"] != now["kind"]:
        yield f"the kind of controls was {before['kind']} and is now {now['kind']}"
    elif "bounds" in now:
        for name, value in now["bounds"].items():
            if not _close(before["bounds"][name], value):
                yield f"the controls' {name} was {before['bounds'][name]} and is now {value}"
        # Asking for the default both times is no difference, even if the default has changed.
        if all(before[name] != now[name] for name in ("resolution", "layers")):
            yield f"the controls' resolution was {before['layers']} and is now {now['layers']}"
    elif mesh.shape != model.mesh.shape:
        yield f"the controls had shape {mesh.shape} and now have shape {model.mesh.shape}"
    elif not _close(mesh, model.mesh):
        row = np.abs(mesh - model.mesh).max(axis=1).argmax()
        yield f"controls[{row}] was {mesh[row].tolist()} and is now {model.mesh[row].tolist()}"


def _close(before: Any, now: Any) -> bool:
    if isinstance(before, str) or isinstance(now, str):
        return before == now
    if np.shape(before) != np.shape(now):
        return False
    return bool(np.abs(np.subtract(before, now)).max() <= _ROUNDING * np.abs(now).max())
