"""Say which unresolved references are not mistakes. Every other one fails the build."""

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from book.extension import api


def leave_as_text(
    app: Sphinx, env: BuildEnvironment, node: pending_xref, text: nodes.Element
) -> nodes.Element | None:
    """Return the text of a reference that may go without a link."""
    # Docstrings name types such as ndarray, and the site links to no other host's documentation.
    foreign = node.get("refdomain") == "py" and not node["reftarget"].startswith("liedp.")
    if foreign and node.get("refdoc", api.PAGE) == api.PAGE:
        return text
    # In a partial build, one of the absent pages may define the label.
    if app.config.book_only and node["reftype"] in ("ref", "numref", "eq"):
        return text
    return None


def setup(app: Sphinx) -> None:
    """Run after every other attempt to resolve a reference."""
    app.connect("missing-reference", leave_as_text, priority=900)
