"""A chapter's source with the parameters of one profile, checked before anything runs."""

import ast
import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jupytext
import yaml
from IPython.core.inputtransformer2 import TransformerManager
from nbformat import NotebookNode
from papermill.translators import PythonTranslator

from book.pipeline.project import BookError, Project, read_mapping, require_known

# The tag of the cells that record numbers. They run, but pages and downloads drop them.
HIDDEN = "remove-cell"


def tags(cell: NotebookNode) -> list[str]:
    """Return the tags of a cell."""
    return list(cell.metadata.get("tags", []))


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    """Return the code cells of a notebook."""
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@dataclass(frozen=True)
class Chapter:
    """A notebook that is ready to run.

    Attributes
    ----------
    name
        The stem of its file.
    notebook
        Its cells, without outputs.
    parameters
        The values that replace those of its ``parameters`` cell.
    data
        The files of ``notebooks/data`` that it names.
    """

    name: str
    notebook: NotebookNode
    parameters: dict[str, Any]
    data: list[Path]

    def fingerprint(self, library: str) -> str:
        """Hash everything that its outputs depend on. Prose and captions are not among that."""
        code = [(cell.source, tags(cell)) for cell in code_cells(self.notebook)]
        digest = hashlib.sha256(json.dumps([code, self.parameters, library], default=str).encode())
        for file in self.data:
            digest.update(file.read_bytes())
        return digest.hexdigest()


def load_chapter(project: Project, name: str, profile: str) -> Chapter:
    """Read a chapter and its file in a profile, and refuse what would go wrong quietly."""
    source = project.source(name)
    if not source.exists():
        raise BookError(f"{source} does not exist; --only builds the chapters that you name")
    try:
        notebook = jupytext.read(source, fmt="md:myst")
        _check_hidden_cells(notebook, source)
    except (SyntaxError, ValueError, jupytext.myst.MystMetadataParsingError) as error:
        line = (getattr(error, "text", None) or "").strip()
        raise BookError(f"{source}: {error} {line}") from None
    file = project.overrides(name, profile)
    parameters = read_mapping(file) if file.exists() else {}
    check_parameters(notebook, parameters, file if parameters else source)
    code = "\n".join(cell.source for cell in code_cells(notebook))
    return Chapter(name, notebook, parameters, project.data(code + yaml.safe_dump(parameters)))


def check_parameters(notebook: NotebookNode, given: Mapping[str, Any], where: object) -> None:
    """Refuse a parameter that the notebook lacks; papermill would warn and run the default."""
    cells = [cell for cell in code_cells(notebook) if "parameters" in tags(cell)]
    if len(cells) != 1:
        raise BookError(f"{where}: a chapter has one cell tagged 'parameters', not {len(cells)}")
    defaults = {found.name: found.default for found in PythonTranslator.inspect(cells[0])}
    if missed := sorted(_names(cells)[0] - set(defaults)):
        raise BookError(
            f"{where}: papermill cannot read {', '.join(missed)} in the parameters cell; "
            "write one 'name = value' a line, with no second '=', not even in its comment"
        )
    require_known(given, defaults, "parameter", where)
    for name, value in given.items():
        if re.match(r"[-\[(\s]*\d", defaults[name]) and _holds_text(value):
            raise BookError(
                f"{where}: {name} takes numbers, got {value!r} (YAML reads 1e-3 as text; "
                "write 1.0e-3)"
            )


def _holds_text(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and isinstance(value[0], str)
    return isinstance(value, str)


def _check_hidden_cells(notebook: NotebookNode, source: Path) -> None:
    """Make sure that the notebook still runs once its hidden cells are dropped."""
    shown = [cell for cell in code_cells(notebook) if HIDDEN not in tags(cell)]
    hidden = [cell for cell in code_cells(notebook) if HIDDEN in tags(cell)]
    if any("myst_nb" in cell.source for cell in shown):
        raise BookError(f"{source}: import and call glue only in cells tagged '{HIDDEN}'")
    defined, used = _names(shown)
    if lost := sorted((_names(hidden)[0] - defined) & used):
        raise BookError(
            f"{source}: a visible cell uses {', '.join(lost)}, which only a '{HIDDEN}' cell "
            "defines; the download drops those cells"
        )


def _names(cells: Iterable[NotebookNode]) -> tuple[set[str], set[str]]:
    """Return the names that some cells bind, and those that they read."""
    defined: set[str] = set()
    used: set[str] = set()
    for cell in cells:
        for node in ast.walk(ast.parse(TransformerManager().transform_cell(cell.source))):
            if isinstance(node, ast.Name):
                (used if isinstance(node.ctx, ast.Load) else defined).add(node.id)
            elif isinstance(node, ast.alias):
                defined.add((node.asname or node.name).split(".")[0])
            elif isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined.add(node.name)
            elif isinstance(node, ast.arg):
                defined.add(node.arg)
    return defined, used
