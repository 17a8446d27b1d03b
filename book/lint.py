"""Run Ruff on the code cells of the chapters: ``python -m book.lint``."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import jupytext
import nbformat

from book.pipeline.chapter import code_cells
from book.pipeline.project import Project

# A chapter imports glue in whichever hidden cell needs it, and Plotly's idiom is dict(...).
NOT_FOR_NOTEBOOKS = "E402,F811,C408"


def lint(project: Project, names: list[str], fix: bool) -> bool:
    """Check, or with `fix` repair, the named chapters. Return whether they are clean."""
    check = ["check", "--ignore", NOT_FOR_NOTEBOOKS]
    commands = [["format"], [*check, "--fix"]] if fix else [check, ["format", "--diff"]]
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            nbformat.write(jupytext.read(project.source(name)), Path(folder, f"{name}.ipynb"))
        settings = ["--config", str(project.root / "pyproject.toml"), "--no-cache", folder]
        codes = [
            subprocess.call([sys.executable, "-m", "ruff", *command, *settings], cwd=project.root)
            for command in commands
        ]
        for name in names if fix else []:
            _write_back(project.source(name), Path(folder, f"{name}.ipynb"))
    return not any(codes)


def _write_back(source: Path, fixed: Path) -> None:
    """Replace only the code, since jupytext would also rewrap the cells' captions."""
    text, position = source.read_text(encoding="utf-8"), 0
    before, after = jupytext.read(source), nbformat.read(fixed, as_version=4)
    for old, new in zip(code_cells(before), code_cells(after), strict=True):
        position = text.index(old.source, text.index("{code-cell}", position))
        text = text[:position] + new.source + text[position + len(old.source) :]
    source.write_text(text, encoding="utf-8")


def main() -> None:
    """Lint the chapters that the command line names, or all."""
    project = Project()
    parser = argparse.ArgumentParser(prog="python -m book.lint", description=__doc__)
    parser.add_argument("chapters", nargs="*", default=project.chapters)
    parser.add_argument("--fix", action="store_true", help="format the cells and apply safe fixes")
    given = parser.parse_args()
    if missing := [name for name in given.chapters if not project.source(name).exists()]:
        parser.error(f"no such chapter: {', '.join(missing)}")
    sys.exit(0 if lint(project, given.chapters, given.fix) else 1)


if __name__ == "__main__":
    main()
