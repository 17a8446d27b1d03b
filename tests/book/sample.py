"""Throwaway chapters, and what no download may contain."""

import re

import nbformat

from book.pipeline.project import CHECKOUT

FRONT_MATTER = """\
---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {display_name: Python 3, language: python, name: python3}
---
"""

# Appended to the documented example, so that a data file and a 3D plot are tried too.
MORE = """
See {doc}`/book/ledger`, {py:class}`~liedp.Circle` and {cite:t}`liuqi`.
Also {cite:t}`broecker1985` and {cite:t}`barnett2019`.

```{code-cell} ipython3
---
mystnb:
  figure: {name: surface, caption: A surface.}
  image: {alt: A saddle.}
---
import plotly.graph_objects as go

go.Figure(go.Surface(z=np.loadtxt("data/saddle.txt")), {"title": {"text": "</script>"}})
```
"""

LEFT_OVER = re.compile(
    r"\{[\w:-]+\}`|```+\{|:::|^\(\S+\)=|^:\w+: |\$\$ *\(|\]\((?!http)\S+\.md", re.M
)


def cell(code, tag=""):
    return f"\n```{{code-cell}} ipython3\n:tags: [{tag}]\n\n{code}\n```\n"


def write_chapter(project, name, *blocks, parameters="size = 3"):
    text = f"{FRONT_MATTER}\n# Chapter {name}\n{cell(parameters, 'parameters')}{''.join(blocks)}"
    project.source(name).write_text(text, encoding="utf-8")


def write_example(project):
    page = (CHECKOUT / "book" / "authoring.md").read_text(encoding="utf-8")
    notebook = re.search(r"`````markdown\n(.*?)`````", page, re.DOTALL)[1]
    quick, ledger, neighbours = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    project.source("name").write_text(notebook + MORE, encoding="utf-8")
    project.overrides("name", "quick").write_text(quick, encoding="utf-8")
    project.ledger("name").write_text(ledger, encoding="utf-8")
    (project.root / "book" / "neighbours").mkdir()
    (project.root / "book" / "neighbours" / "name.yml").write_text(neighbours, encoding="utf-8")
    front = "# Front\n\n{glued}`name::error_8:.1e`\n\n```{gallery}\n```\n"
    (project.root / "book" / "index.md").write_text(front)
    (project.root / "notebooks" / "data" / "saddle.txt").write_text("0 1\n1 0\n")


def prose(download):
    cells = nbformat.read(download, as_version=4).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def left_overs(download):
    cells = nbformat.read(download, as_version=4).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    return LEFT_OVER.findall(prose(download)) + re.findall(r"myst_nb|\bglue\(", code)
