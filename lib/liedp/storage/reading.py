"""Opening a saved solution."""

import contextlib
import os
from collections.abc import Iterator

from liedp._support import archive as archives
from liedp._support.archive import DamageError
from liedp.problem import Model, model_of
from liedp.problem.problem import variant
from liedp.solver.levels import Levels
from liedp.storage import file_format, recognition


def read(path: str | os.PathLike[str], model: Model) -> Levels:
    """See `liedp.load`."""
    with _blaming(path):
        archive = archives.read(path, file_format.FORMAT, file_format.VERSION)
    with _blaming(path, TypeError, ValueError, AttributeError, OverflowError):
        changes = recognition.differences(model, archive)
        if not changes:
            return file_format.rebuild(archive, model)
        # A stop cost of the library's own may have had another form when the file was saved.
        if earlier := getattr(model.problem.stop_cost, "predecessor", None):
            model = model_of(variant(model.problem, stop_cost=earlier))
            if not recognition.differences(model, archive):
                return file_format.rebuild(archive, model)
    raise ValueError(f"{os.fspath(path)!r} was saved for another problem: {'; '.join(changes)}")


@contextlib.contextmanager
def _blaming(path: str | os.PathLike[str], *also: type[Exception]) -> Iterator[None]:
    """Put the file's name on damage, and on the exceptions that an unsound header would cause."""
    try:
        yield
    except DamageError as error:
        raise ValueError(f"{os.fspath(path)!r} is damaged: {error}") from None
    except KeyError as error:
        raise ValueError(f"{os.fspath(path)!r} is damaged: its header lacks {error}") from error
    except also as error:
        raise ValueError(f"{os.fspath(path)!r} cannot be loaded: {error}") from error
