"""Keeping results that are the same at every time step."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from liedp._support.checks import Array

Result = TypeVar("Result")

#: The most that is kept of a table over nodes and controls; the rest is computed at each step.
TABLE_BYTES = 2**28


class Memo(dict[str, tuple[Any, Any]]):
    """The latest result under each name. It is pickled empty."""

    def recall(self, name: str, arguments: Any, make: Callable[[], Result]) -> Result:
        """What `make` returns, which is computed again only if the `arguments` have changed."""
        found = self.get(name)
        if found is None or found[0] != arguments:
            found = self[name] = arguments, make()
        return found[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, ()


class Table(dict[Hashable, tuple[Array, ...]]):
    """The pieces of a large table, as far as they fit in `TABLE_BYTES`."""

    def piece(self, key: Hashable, make: Callable[[], tuple[Array, ...]]) -> tuple[Array, ...]:
        if (found := self.get(key)) is None:
            found = make()
            if (len(self) + 1) * sum(array.nbytes for array in found) <= TABLE_BYTES:
                self[key] = found
        return found
