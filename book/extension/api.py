"""Fill the API page from the ``__all__`` of the modules in ``book_api_modules``."""

import importlib
import inspect
from collections.abc import Iterator
from typing import Any

from sphinx.application import Sphinx

from book.extension.executed import GENERATED

PAGE = "book/api"


def fill(app: Sphinx, docname: str, source: list[str]) -> None:
    """Put a section for each module into the page."""
    if docname == PAGE:
        source[0] = source[0].replace(GENERATED, "\n".join(_sections(app.config.book_api_modules)))


def _sections(modules: list[str]) -> Iterator[str]:
    # A class or function that two modules export is described under the first.
    described: set[object] = set()
    for module_name in modules:
        module = importlib.import_module(module_name)
        yield f"## {module_name}\n\n```{{eval-rst}}\n.. automodule:: {module_name}\n"
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.isclass(member) or inspect.isroutine(member):
                if member not in described:
                    yield _entry(name, member)
                described.add(member)
            elif not inspect.ismodule(member):
                yield f".. autodata:: {name}\n   :no-value:\n"
        yield "```\n"


def _entry(name: str, member: object) -> str:
    if not inspect.isclass(member):
        return f".. autofunction:: {name}\n"
    builtin_bases = "object, tuple, BaseException"
    return f".. autoclass:: {name}\n   :members:\n   :inherited-members: {builtin_bases}\n"


def drop_docstrings(app: Sphinx, *event: Any) -> None:
    """Keep just the names in a build of other pages, which only links to them."""
    if app.config.book_only and "api" not in app.config.book_only:
        event[-1][:] = ["Not in this build.", ""]


def setup(app: Sphinx) -> None:
    """Connect the API page to the build."""
    app.add_config_value("book_api_modules", [], "env")
    app.connect("source-read", fill)
    app.connect("autodoc-process-docstring", drop_docstrings)
