"""Numba kernels, with a cache that cannot go stale. Importing this starts Numba.

Numba checks only the file that holds a kernel, though the constants, tuples and functions that it
imports are compiled in too. So a kernel's name, and with it the name of its cache files, carries a
digest of its file and of every file that this imports, directly or not.
"""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_SITE = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (liedp[\w.]*) import (\([^)]*|.*)", re.M)


def kernel(*, lanes: bool = False, **options: Any) -> Callable[[Function], Function]:
    """Like `numba.njit`, without the GIL. A kernel that uses `lanes` has no Python form."""

    def decorate(function: Function) -> Function:
        if numba.config.DISABLE_JIT:
            return cast(Function, _refuse) if lanes else function
        compiled = numba.njit(function, nogil=True, no_cfunc_wrapper=True, **options)
        with contextlib.suppress(RuntimeError):  # no folder is writable, or there is no source
            vars(compiled)["_cache"] = _Cache(function)  # where cache=True would put Numba's own
        return compiled

    return decorate


def inlined(**options: Any) -> Any:
    """For a part of a kernel. LLVM inlines it, which compiles quicker than Numba's own inlining."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(forceinline=True, _nrt=False, **wrappers, **options)


class _Cache(FunctionCache):
    """A file that is stale, damaged or cannot be written costs a compilation, and no more."""

    def __init__(self, function: Callable[..., Any]) -> None:
        name, digest = function.__qualname__, _digest(function.__module__)
        function.__qualname__ = f"{name}__{digest}"
        super().__init__(function)
        self._files = f"{function.__module__.rpartition('.')[2]}.{name}__*.nb?"
        self._delete(keep=digest)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            self._delete()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:
            self._delete()  # or the index would name a file that was never written

    def _delete(self, keep: str | None = None) -> None:
        for file in Path(self.cache_path).glob(self._files):
            if keep is None or keep not in file.name:
                with contextlib.suppress(OSError):
                    file.unlink()


def _refuse(*_: object) -> None:
    raise RuntimeError(
        "NUMBA_DISABLE_JIT is set, but the spectral schemes on SO(3) and SU(2) use vector "
        "instructions that exist only in compiled code; unset it"
    )


@functools.cache
def _digest(module: str) -> str:
    found, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name] = _source(name)
            for parent, names in _IMPORT.findall(found[name]):
                waiting += [parent, *(f"{parent}.{child}" for child in re.findall(r"\w+", names))]
    return hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()[:8]


@functools.cache
def _source(module: str) -> str:
    """The text of a module or of a package's ``__init__``; empty if the name is neither."""
    path = _SITE.joinpath(*module.split("."))
    files = path.with_suffix(".py"), path / "__init__.py"
    return next((file.read_text("utf-8") for file in files if file.is_file()), "")
