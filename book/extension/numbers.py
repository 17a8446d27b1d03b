"""Give glued numbers a true minus sign and a power of ten."""

from docutils import nodes
from sphinx.application import Sphinx

from book.pipeline.glued import typeset


def typeset_numbers(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """Rewrite each glued number of a page."""
    for node in doctree.findall(nodes.inline):
        if "pasted-text" in node["classes"]:
            node[:] = [nodes.Text(typeset(node.astext()))]


def setup(app: Sphinx) -> None:
    """Run once the glued values are in place."""
    app.connect("doctree-resolved", typeset_numbers)
