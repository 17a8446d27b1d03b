"""The file of a saved solution: what goes into it, and how its parts are rebuilt.

A file must open whole in every later release. So it holds the numbers that the answers depend on,
even those that today's code would compute again, and they take precedence when it is read. A
change of layout or of meaning needs a new `VERSION`, and a reader for the old one. The book's page
"Saved solutions and studies" is the specification.
"""

import dataclasses
import os
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from liedp import _checks, recognition
from liedp._archive import Archive, DamageError
from liedp._checks import Array
from liedp.bellman import Bellman
from liedp.filters import Filter
from liedp.groups import Group
from liedp.groups.base import transform_class
from liedp.integrators import CommutatorFree, LieEuler
from liedp.penalty import Penalty
from liedp.problem import Problem
from liedp.schemes import (
    FejerMarkov,
    Filtered,
    Galerkin,
    HeatFiltered,
    NearestNode,
    OptimalMarkov,
    Scheme,
    Trilinear,
)
from liedp.schemes.bandlimited import SpectralSpace
from liedp.schemes.base import Space
from liedp.schemes.spectral import Spectral

FORMAT, VERSION = "liedp solution", 1

# The keys are part of the format, whatever the classes come to be called.
_SCHEMES = {
    "Galerkin": Galerkin,
    "HeatFiltered": HeatFiltered,
    "FejerMarkov": FejerMarkov,
    "OptimalMarkov": OptimalMarkov,
    "NearestNode": NearestNode,
    "Trilinear": Trilinear,
}
_INTEGRATORS = {"LieEuler": LieEuler, "CommutatorFree": CommutatorFree}


def write(
    path: str | os.PathLike[str], scheme: Scheme, space: Space, bellman: Bellman, values: Array
) -> None:
    """Save the parts of a solution, whose nodal `values` have shape (steps + 1, J)."""
    problem = bellman.problem
    entry, arrays = recognition.record(problem, space.nodes)
    at_nodes = arrays["probe_terminal_cost"][-len(space.nodes) :]
    if recognition.worst_change(values[-1], at_nodes) is not None:
        raise ValueError(
            "terminal_cost no longer returns the values that were solved for, so the file would "
            "describe another problem; restore the variables that it reads, and save again"
        )
    # Any other spectral scheme is told in full by its filters.
    custom = isinstance(scheme, Spectral) and type(scheme) not in _SCHEMES.values()
    header = {
        "format": FORMAT,
        "version": VERSION,
        "problem": entry,
        "scheme": {"name": "Filtered"} if custom else _entry("scheme", scheme, _SCHEMES),
        "band": scheme._band_on(problem.group),
        "integrator": _entry("integrator", bellman.integrator, _INTEGRATORS),
        "penalty": dataclasses.asdict(bellman.penalty),
        "spectral": None,
    }
    times = np.linspace(0, problem.horizon, len(values))
    arrays |= {"times": times, "nodes": space.nodes, "weights": space.weights, "values": values}
    if isinstance(space, SpectralSpace):
        assert isinstance(scheme, Spectral)
        header["spectral"] = {
            "filter": str(space.filter.name),
            "markov": space.filter.markov,
            "lean": space.transform.lean,
            "exact_first_step": space.exact_first_step,
        }
        arrays |= {
            "labels": space.filter.spectrum.labels,
            "multipliers": space.filter.multipliers,
            "terminal_multipliers": space.terminal_filter.multipliers,
        }
        if custom:
            arrays["chosen_multipliers"] = scheme.filter(problem.group).multipliers
    Archive(header, arrays).write(path)


def rebuild(archive: Archive, problem: Problem) -> tuple[Scheme, Space, Bellman, Array]:
    """The parts that `write` was given, for a `problem` that has been recognised."""
    header, group = archive.header, problem.group
    nodes, times = archive.array("nodes", None, group.size), archive.array("times", None)
    values = archive.array("values", len(times), len(nodes))
    if len(times) < 2 or not np.allclose(times / problem.horizon, np.linspace(0, 1, len(times))):
        raise DamageError("its times are not equal steps from zero to the horizon")

    band, spectral = group._check_band(header["band"]), header["spectral"]
    lean = spectral is not None and spectral["lean"]
    # Before anything is built at that band.
    count = transform_class(group)._footprint(group, min(band, len(nodes)), lean).nodes
    if count != len(nodes):
        raise DamageError(f"it declares band {band}, which does not fit its {len(nodes):,} nodes")

    scheme: Scheme
    if header["scheme"]["name"] == "Filtered":
        scheme = Filtered(_filter(archive, group, "chosen_multipliers"))
    else:
        scheme = _instance(header["scheme"], _SCHEMES)
        if scheme._band_on(group) != band:  # the default band has changed since
            scheme = _instance(header["scheme"], _SCHEMES, band=band)
    if isinstance(scheme, Spectral):
        each, last = (_filter(archive, group, n) for n in ("multipliers", "terminal_multipliers"))
        space: Space = SpectralSpace(group.transform(band, lean=lean), each, last)
        space.exact_first_step = _checks.flag("exact_first_step", spectral["exact_first_step"])
    else:
        space = scheme._space(problem, float(times[1]))

    order = _order("nodes", nodes, space.nodes)
    if not np.allclose(archive.array("weights", len(nodes))[order], space.weights, 1e-8, 0):
        raise DamageError("its weights are not those of its scheme")
    bellman = Bellman(
        recognition.on_saved_mesh(problem, archive),
        _instance(header["integrator"], _INTEGRATORS),
        Penalty(**{name: _checks.number(name, x) for name, x in header["penalty"].items()}),
    )
    return scheme, space, bellman, values[:, order]


def _entry(what: str, instance: Any, known: dict[str, Any]) -> dict[str, Any]:
    """The name and the options of one of the `known` dataclasses."""
    names = {kind: name for name, kind in known.items()}
    if type(instance) not in names:
        raise TypeError(
            f"a file cannot hold the code of the {what} {type(instance).__name__}; "
            f"it can name one of {', '.join(known)}"
        )
    fields = (field.name for field in dataclasses.fields(instance) if field.init)
    options = {name: np.asarray(getattr(instance, name)).item() for name in fields}
    return {"name": names[type(instance)], "options": options}


def _instance(entry: dict[str, Any], known: dict[str, Any], **changes: Any) -> Any:
    if entry["name"] not in known:
        raise DamageError(f"it names {entry['name']!r}, which is none of {', '.join(known)}")
    return known[entry["name"]](**entry["options"] | changes)


def _filter(archive: Archive, group: Group, name: str) -> Filter:
    band, spectral = archive.header["band"], archive.header["spectral"]
    labels = group.spectrum(band).labels
    order = _order("labels", archive.array("labels", *labels.shape), labels)
    result = Filter(group, band, archive.array(name, len(labels))[order], spectral["filter"])
    vars(result).update(markov=_checks.flag("markov", spectral["markov"]))
    return result


def _order(name: str, saved: Array, ours: Array) -> Array | slice:
    """The index that puts the `saved` rows (n, k) in the order that this release keeps them in."""
    if np.abs(saved - ours).max() <= 1e-10:
        return slice(None)
    distances, order = KDTree(saved).query(ours)
    if distances.max() > 1e-10:
        raise DamageError(f"its {name} are not those of its scheme")
    return order
