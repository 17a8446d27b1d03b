"""Run one chapter with papermill, refusing unknown parameters: ``python -m book.run``."""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import papermill
import yaml
from nbclient.exceptions import DeadKernelError

from book.pipeline.chapter import check_parameters, load_chapter
from book.pipeline.execute import literal_path
from book.pipeline.project import FULL, BookError, Project, read_mapping, require_known


def run(project: Project, name: str, output: Path, parameters: dict[str, Any]) -> None:
    """Execute a chapter in ``notebooks``, as JupyterLab would, and write it to `output`."""
    require_known([name], project.chapters, "chapter", "book.run")
    notebook = load_chapter(project, name, FULL).notebook
    check_parameters(notebook, parameters, name)
    if output.resolve() == project.source(name).with_suffix(".ipynb").resolve():
        raise BookError(f"{output} is paired with the chapter's source; choose another file")
    # A copy that kept its pairing would write a Markdown twin when it is opened and saved.
    notebook.metadata.pop("jupytext", None)
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, f"{name}.ipynb")
        nbformat.write(notebook, source)
        try:
            papermill.execute_notebook(
                literal_path(source),
                literal_path(output),
                parameters,
                cwd=project.source(name).parent,
            )
        except (papermill.PapermillExecutionError, DeadKernelError) as error:
            raise BookError(f"{error}\nThe notebook as far as it ran: {output}") from None


def main() -> None:
    """Run a chapter as the command line asks."""
    parser = argparse.ArgumentParser(prog="python -m book.run", description=__doc__)
    parser.add_argument("chapter")
    parser.add_argument("output", type=Path, help="the executed notebook to write")
    parser.add_argument("-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"))
    parser.add_argument("-f", type=Path, action="append", default=[], metavar="FILE.yaml")
    given = parser.parse_args()
    try:
        parameters = {key: value for file in given.f for key, value in read_mapping(file).items()}
        parameters |= {key: yaml.safe_load(value) for key, value in given.p}
        run(Project(), given.chapter, given.output, parameters)
    except (BookError, yaml.YAMLError) as error:
        sys.exit(f"error: {error}")
    print(f"Wrote {given.output}")


if __name__ == "__main__":
    main()
