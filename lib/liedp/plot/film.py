"""A body that turns among its cones, as a Plotly figure whose frames are computed beforehand."""

import html
import itertools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp._support.checks import Array
from liedp.groups import SO3
from liedp.plot.interactive import _figure, _without_rates
from liedp.plot.look import colour
from liedp.plot.motion import attitudes
from liedp.simulation.trajectory import Trajectory

if TYPE_CHECKING:
    from liedp.slew import Cone

_GROUP = SO3()
_CORNERS = np.array(list(itertools.product((-0.3, 0.3), (-0.2, 0.2), (-0.12, 0.12))))
_SHADES = {"out": "#C0392B", "in": "#1E8449"}
_AROUND = 36  # points on a cone's rim
# The axes are hidden, so coordinates may be whole numbers, which are short in a page.
_SCALE = 900
_SECONDS = 5  # that one showing takes


class _Part(NamedTuple):
    """A trace or a label, with its points: (n, 3) if it is still, (frames, n, 3) if it moves."""

    settings: dict[str, Any]
    points: Array

    @property
    def moves(self) -> bool:
        return self.points.ndim == 3

    def at(self, frame: int) -> dict[str, Any]:
        """The coordinates. Plotly packs an array into bytes, which pays only for a long one."""
        points = self.points[frame] if self.moves else self.points
        whole = np.rint(_SCALE * points).astype(np.int16).T
        if "text" in self.settings:
            whole = whole[:, 0]
        return dict(zip("xyz", whole if len(points) > 16 else whole.tolist(), strict=True))


def animation(
    path: Trajectory,
    *,
    cones: Mapping[str, "Cone"] | None = None,
    targets: Mapping[str, ArrayLike] | None = None,
    frames: int = 61,
    view: ArrayLike | None = None,
    time_unit: str = "",
) -> Any:
    """A body that follows a path on SO(3), with a play button and a slider for the time.

    Rays show the body's axes that the cones constrain, or else its own three, and curves show where
    they point along the path. Between time points the body turns steadily. That is exact if the
    velocity is the control, or depends on it alone and gives less than a half turn per interval.
    If the states include angular velocities, the interpolation matches those too, with an error of
    fourth order in the interval. All names are shown as typed.

    Parameters
    ----------
    path : Trajectory
        With or without angular velocities.
    cones : mapping from names to `liedp.slew.Cone`, optional
        Drawn as caps on the sphere of directions: red to keep out of, and green to keep in.
    targets : mapping from names to attitudes (4,) or states (7,), optional
        Each is marked where it would point the rays.
    frames : int
        How many, evenly spaced in time.
    view : array (3,), optional
        The direction to look from; by default, one that faces the curves and the cones.
    time_unit : str
        Written after the time.
    """
    cones, targets = _named("cones", cones), _named("targets", targets)
    _check(path, cones)
    count = checks.count("frames", frames, least=2)
    times = np.linspace(path.times[0], path.times[-1], count if path.duration else 1)
    turns = _GROUP.as_matrix(attitudes(path, times))
    fine = _GROUP.as_matrix(attitudes(path, np.linspace(times[0], times[-1], 400)))
    rays = _rays(cones)
    axes = np.array(list(rays.values()))

    box = {"type": "mesh3d", "alphahull": 0, "color": "#B8C2CF", "flatshading": True}
    parts = [_globe(), _Part(box, _CORNERS @ turns.swapaxes(1, 2))]
    for index, (name, axis) in enumerate(rays.items()):
        ray = _line(colour("", index), 9) | {"name": name, "showlegend": True}
        parts.append(_Part(ray, np.array([[0], [1.08]]) * (turns @ axis)[:, None]))
        parts.append(_Part(_line(colour("", index), 4), 1.005 * fine @ axis))
    for name, cone in cones.items():
        parts += _cone(name, cone, times)
    for name, state in targets.items():
        parts += _target(name, state, axes)

    scene = _scene(_facing(fine @ axes.T, cones) if view is None else view)
    return _film(parts, len(times)).update_layout(scene=scene, **_player(times, time_unit))


def _film(parts: list[_Part], count: int) -> Any:
    """A figure of all the parts, with frames that hold only what moves."""
    go, figure = _figure()
    traces = [part for part in parts if "text" not in part.settings]
    labels = [part for part in parts if "text" in part.settings]
    moving = [index for index, part in enumerate(traces) if part.moves]

    def labelled(k: int) -> dict[str, Any]:
        return {"scene": {"annotations": [label.settings | label.at(k) for label in labels]}}

    plain = {"hoverinfo": "skip", "showlegend": False}
    figure.add_traces([plain | part.settings | part.at(0) for part in traces])
    figure.frames = [
        go.Frame(
            name=str(k),
            traces=moving,
            data=[{"type": traces[i].settings["type"], **traces[i].at(k)} for i in moving],
            layout=labelled(k) if any(label.moves for label in labels) else None,
        )
        for k in range(count)
    ]
    return figure.update_layout(height=540, **labelled(0))


def _named(noun: str, given: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise TypeError(f"{noun} must map names to {noun}, as a dict does, got {given!r}")
    return given or {}


def _check(path: Trajectory, cones: Mapping[str, "Cone"]) -> None:
    if not isinstance(path, Trajectory):
        raise TypeError(f"path must be a liedp.Trajectory, got {path!r}")
    lengths = np.linalg.norm(path.states[:, :4], axis=1)
    if (path.states.shape[1], path.rates) not in ((4, 0), (7, 3)) or np.abs(
        lengths - 1
    ).max() > checks.ROUNDING:
        raise ValueError(
            "path must be on SO(3): each state a unit quaternion, with or without three rates, got "
            f"the first state {path.states[0].round(3).tolist()}"
        )
    for name, cone in cones.items():
        from liedp.slew import Cone  # which would take longer to import than all of `plot`

        if not isinstance(cone, Cone):
            raise TypeError(f"cones[{name!r}] must be a liedp.slew.Cone, got {cone!r}")


def _rays(cones: Mapping[str, "Cone"]) -> dict[str, Array]:
    """The body's axes to draw, each once, by their labels."""
    axes = [axis for cone in cones.values() for axis in np.atleast_2d(cone.body_axis)]
    rays = {}
    for axis in axes or np.eye(3):
        top = np.abs(axis).argmax()
        if np.count_nonzero(axis) == 1:
            label = "−" * int(axis[top] < 0) + "xyz"[top]
        else:
            label = "({:g}, {:g}, {:g})".format(*axis.round(2) + 0.0)
        rays[f"body {label}"] = axis
    return rays


def _globe() -> _Part:
    """The three great circles through the axes of space, in one stroke."""
    angle = np.linspace(0, 2 * np.pi, 73)
    ring = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    # The first goes a quarter further, to where the second begins, and so on.
    stroke = np.vstack([ring, ring[1:19]])
    return _Part(_line("#C9CFD8", 2), np.vstack([np.roll(stroke, k, axis=1) for k in range(3)]))


def _cone(name: str, cone: "Cone", times: Array) -> list[_Part]:
    """A cap, its rim and its name."""
    centre = cone.space_direction
    rings = math.ceil(cone.half_angle / 0.45)
    polar = np.linspace(0, cone.half_angle, rings + 1)[1:, None, None]
    around = np.linspace(0, 2 * np.pi, _AROUND, endpoint=False)
    across = np.column_stack([np.cos(around), np.sin(around)]) @ np.linalg.svd(centre[None])[2][1:]
    cap = np.vstack([centre, *(np.cos(polar) * centre + np.sin(polar) * across)])

    outer = 1 + np.arange(rings * _AROUND).reshape(rings, _AROUND)
    inner = np.vstack([0 * outer[0], outer[:-1]])
    outer_next, inner_next = np.roll(outer, -1, axis=1), np.roll(inner, -1, axis=1)
    triangles = np.concatenate(
        [np.stack([inner, outer, outer_next]), np.stack([inner, outer_next, inner_next])[:, 1:]], 1
    )
    shade = _SHADES[cone.keep]
    mesh = {"type": "mesh3d", "color": shade, "opacity": 0.25, "lighting": {"ambient": 1}}
    mesh |= dict(zip("ijk", triangles.reshape(3, -1).astype(np.int16), strict=True))
    parts = [
        _Part(mesh, cap),
        _Part(_line(shade, 4), cap[[*outer[-1], outer[-1, 0]]]),
        _Part(_label(f"{name}: keep {cone.keep}", shade), centre[None]),
    ]
    if not cone.moves:
        return parts
    turns = _GROUP.as_matrix(_GROUP.exp(np.outer(times, np.asarray(cone.rate))))
    return [_Part(settings, points @ turns.swapaxes(1, 2)) for settings, points in parts]


def _target(name: str, state: ArrayLike, axes: Array) -> list[_Part]:
    """A mark for each ray, and the name beside the first."""
    turn = _GROUP.as_matrix(_without_rates(state))
    if turn.shape != (3, 3):
        raise ValueError(f"targets[{name!r}] must be one attitude, got {turn.size // 9}")
    tips = axes @ turn.T
    marker = {"size": 4, "symbol": "diamond", "color": [colour("", i) for i in range(len(axes))]}
    return [
        _Part({"type": "scatter3d", "mode": "markers", "marker": marker}, 1.08 * tips),
        _Part(_label(name, "#222222") | {"yshift": 14}, 1.08 * tips[:1]),
    ]


def _facing(tips: Array, cones: Mapping[str, "Cone"]) -> Array:
    """A direction that faces the curves (n, 3, rays) and the cones, from a little to one side."""
    lengths = np.linalg.norm(np.diff(tips, axis=0), axis=1).sum(axis=0)
    middle = tips.mean(axis=0) @ lengths / (lengths.sum() or 1.0)
    middle += sum(cone.direction() for cone in cones.values()) / (2 * len(cones) or 1)
    azimuth = math.atan2(middle[1], middle[0]) + 0.3
    height = np.clip(math.atan2(middle[2], math.hypot(*middle[:2])) + 0.3, -1, 1)
    return np.array([math.cos(azimuth), math.sin(azimuth), math.tan(height)])


def _scene(view: ArrayLike) -> dict[str, Any]:
    eye = checks.vectors("view", view, 3, "a direction")
    eye = 1.25 * eye / checks.positive("the length of view", np.linalg.norm(eye))
    # Fixed ranges, or the picture would breathe as the body turns.
    axis = {"visible": False, "range": [-1.2 * _SCALE, 1.2 * _SCALE]}
    camera = {"eye": dict(zip("xyz", eye.tolist(), strict=True))}
    return {"aspectmode": "cube", "camera": camera, **{f"{name}axis": axis for name in "xyz"}}


def _player(times: Array, unit: str) -> dict[str, Any]:
    """The buttons and the slider."""
    jump = {"mode": "immediate", "frame": {"duration": 0}, "transition": {"duration": 0}}
    play = jump | {"frame": {"duration": 1000 * _SECONDS // len(times)}, "fromcurrent": True}
    buttons = [
        {"label": "Play", "method": "animate", "args": [None, play]},
        {"label": "Pause", "method": "animate", "args": [[None], jump]},
    ]
    digits = max(0, 1 - math.floor(math.log10(2 * (times[1] - times[0])))) if times[1:].size else 0
    steps = [
        {"label": f"{t:.{digits}f}", "method": "animate", "args": [[str(k)], jump]}
        for k, t in enumerate(times)
    ]
    shown = {"prefix": "time = ", "suffix": _text(f" {unit}"), "xanchor": "right"}
    place = {"x": 0, "y": 0, "xanchor": "left", "yanchor": "top"}
    menu = {"type": "buttons", "direction": "left", "showactive": False, "buttons": buttons}
    return {
        "updatemenus": [menu | place],
        "sliders": [{"steps": steps, "currentvalue": shown, "pad": {"t": 14}, "minorticklen": 0}],
    }


def _line(shade: str, width: int) -> dict[str, Any]:
    return {"type": "scatter3d", "mode": "lines", "line": {"color": shade, "width": width}}


def _label(name: str, shade: str) -> dict[str, Any]:
    backed = {"showarrow": False, "bgcolor": "rgba(255, 255, 255, 0.75)"}  # lines pass behind it
    return {"text": _text(name), "font": {"color": shade}, **backed}


def _text(name: str) -> str:
    """Plotly reads tags and entities in a label, and formulas between dollars."""
    return html.escape(str(name), quote=False).replace("$", "&#36;")
