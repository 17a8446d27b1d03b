"""Find the executed chapters in MyST-NB's output folder, whichever tool executed them."""

import json
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from sphinx.application import Sphinx

from book.pipeline.glued import value_of
from book.pipeline.project import Project

# In the source of a prose page, where its generated part goes.
GENERATED = "<!-- generated -->"


def project(app: Sphinx) -> Project:
    """Return the sources that Sphinx is reading."""
    return Project(Path(app.srcdir))


def built_chapters(app: Sphinx) -> list[str]:
    """Return the chapters that this build holds, in reading order."""
    only = app.config.book_only
    return [name for name in project(app).chapters if not only or name in only]


def notebook(app: Sphinx, chapter: str) -> NotebookNode:
    """Return a chapter with its outputs."""
    executed: NotebookNode = nbformat.read(_folder(app) / f"{chapter}.ipynb", as_version=4)
    return executed


def glued(app: Sphinx, chapter: str) -> dict[str, Any]:
    """Return the values that a chapter glued, by key."""
    # The file may be left from an earlier build; the environment knows whether it is current.
    if not vars(app.env)["nb_metadata"][f"notebooks/{chapter}"].get("glue"):
        return {}
    outputs = json.loads((_folder(app) / f"{chapter}.glue.json").read_bytes())
    return {key: value_of(output) for key, output in outputs.items()}


def _folder(app: Sphinx) -> Path:
    return Path(vars(app.env)["mystnb_config"].output_folder, "notebooks")
