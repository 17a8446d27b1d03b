"""Make of an executed chapter a notebook that reads and runs outside the book."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from book.pipeline.chapter import HIDDEN, tags
from book.pipeline.flatten import Flattener

PREFACE = """\
*This notebook is a chapter of the liedp book. It needs `liedp[notebooks]`: in a checkout of the
project, run `pip install ".[notebooks]"`. The numbers in its text are those of the stored outputs,
and do not follow a rerun.*"""

# Papermill looks for these, so that a download can be rerun with other parameters.
KEPT_TAGS = ("parameters", "injected-parameters")


def export(executed: NotebookNode, flatten: Flattener, data: Sequence[Path]) -> NotebookNode:
    """Return `executed` in plain Markdown, without its hidden cells, carrying its `data` files."""
    cells = [new_markdown_cell(PREFACE), *map(_data_cell, data)]
    for cell in executed.cells:
        if HIDDEN in tags(cell):
            continue
        if cell.cell_type == "code":
            cells += _code_and_caption(cell, flatten)
        elif text := flatten(cell.source):
            cells.append(new_markdown_cell(text))
    kept = {key: executed.metadata[key] for key in ("kernelspec", "language_info")}
    return new_notebook(cells=cells, metadata=kept)


def _code_and_caption(cell: NotebookNode, flatten: Flattener) -> Iterator[NotebookNode]:
    kept = [tag for tag in tags(cell) if tag in KEPT_TAGS]
    yield new_code_cell(
        cell.source,
        execution_count=cell.execution_count,
        outputs=[output for output in cell.outputs if output.get("name") != "stderr"],
        metadata={"tags": kept} if kept else {},
    )
    figure = cell.metadata.get("mystnb", {}).get("figure", {})
    if "caption" in figure:
        number = flatten.wording("numref", figure["name"]) if "name" in figure else "Figure"
        yield new_markdown_cell(f"**{number}.** {flatten(figure['caption'])}")


def _data_cell(file: Path) -> NotebookNode:
    """Write a cell that recreates a text file, unless the reader already has an edited one."""
    lines = file.read_text(encoding="utf-8").splitlines(keepends=True)
    source = [
        "from pathlib import Path",
        "",
        f"data_file = Path({f'data/{file.name}'!r})",
        "if not data_file.exists():",
        "    data_file.parent.mkdir(exist_ok=True)",
        "    data_file.write_text(",
        *(f"        {line!r}" for line in lines or [""]),
        '        , encoding="utf-8"',
        "    )",
    ]
    return new_code_cell("\n".join(source), metadata={"jupyter": {"source_hidden": True}})
