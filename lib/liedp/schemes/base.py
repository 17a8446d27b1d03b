"""What every scheme provides: a function space, and the options of its step."""

import functools
from abc import ABC, abstractmethod
from typing import NamedTuple

from liedp import filters
from liedp._support import checks
from liedp._support.archive import Archive
from liedp.groups import Group
from liedp.groups.base import dual
from liedp.problem import Model, Problem, model_of
from liedp.schemes.functions import FunctionSpace


class StepOptions(NamedTuple):
    """What a step does beyond the paper's. None of it depends on how a function is stored."""

    #: The first step evaluates the terminal cost itself.
    exact_first_step: bool = False
    #: Costs of the state are evaluated along each step, and never stored.
    exact_state_cost: bool = False
    #: Every step searches a ball or a box between the points of its mesh.
    refine_controls: bool = False


class Scheme(ABC):
    """A way to discretise space, for `solve`."""

    band: float | None

    @property
    @abstractmethod
    def monotone(self) -> bool:
        """Whether f ≤ g before a step implies f ≤ g after it, so that it cannot amplify errors."""

    def default_steps(self, problem: Problem) -> int:
        """The number of steps that `solve` takes unless told: round(T·N), at least one.

        N is `liedp.filters.fejer_scale`, so this is the paper's coupling δ ≈ 1/N.
        """
        return default_steps(model_of(problem), self)

    @abstractmethod
    def _space(self, model: Model, steps: int) -> FunctionSpace: ...

    def _saved_space(self, model: Model, steps: int, archive: Archive) -> FunctionSpace:
        """The space whose `record` is in a file."""
        return self._space(model, steps)

    @abstractmethod
    def _working_bytes(self, model: Model, band: float) -> float:
        """The memory of the space and its steps; a problem that is not supported is refused."""

    def _steps(self, model: Model) -> int:
        scale = filters.fejer_scale(model.group, self._band_on(model.group))
        return max(1, round(model.span * scale))

    def _estimated_steps(self, model: Model, band: float) -> float:
        """About what `default_steps` would be at this band, found at once even for a huge one."""
        return 1 + model.span * band / 4

    @property
    def _lean(self) -> bool:
        """Whether the nodes are those of the reduced quadrature; see `Group.transform`."""
        return False

    def _options(self, model: Model) -> StepOptions:
        return StepOptions(*(getattr(self, name, False) for name in StepOptions._fields))

    def _check_options(self) -> None:
        for name in StepOptions._fields:
            if hasattr(self, name):
                object.__setattr__(self, name, checks.flag(name, getattr(self, name)))

    def _band_on(self, group: Group) -> float:
        """The band, checked against the group."""
        assert self.band is not None
        return dual(group).check_band(self.band)


@functools.singledispatch
def default_steps(model: Model, scheme: Scheme) -> int:
    """The scheme's own rule, unless the model's state space has registered another."""
    return scheme._steps(model)


def steps_for_data(model: Model) -> float:
    """So many steps that the data change little within one; for the discount, up to fifty."""
    return max(min(2 * model.discount * model.span, 50), model.scales.frequency * model.span)
