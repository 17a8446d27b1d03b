"""Theorem blocks, in sphinx-proof's syntax, that carry the paper's numbers.

sphinx-proof counts the blocks itself and cannot be given a number, nor link to an unnumbered
block by its title. Here ``{prf:theorem} 5.2 Name`` is titled 'Theorem 5.2 (Name)' and labelled
``theorem-5-2``, and a ``{ref}`` to that reads 'Theorem 5.2'.
"""

from typing import Any, ClassVar, cast

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.domains import Domain
from sphinx.domains.std import StandardDomain
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective
from sphinx.util.typing import OptionSpec

from book.pipeline.flatten import split_number, statement_title

KINDS = (
    "algorithm",
    "assumption",
    "corollary",
    "definition",
    "example",
    "lemma",
    "proof",
    "proposition",
    "remark",
    "theorem",
)


class Statement(SphinxDirective):
    """A titled block whose argument is the paper's number, a name, or both."""

    has_content = True
    optional_arguments = 1
    final_argument_whitespace = True
    option_spec: ClassVar[OptionSpec] = {
        "label": directives.unchanged_required,
        "class": directives.class_option,
    }

    def run(self) -> list[nodes.Node]:
        """Return the block as an admonition."""
        kind, argument = self.name.removeprefix("prf:"), "".join(self.arguments)
        title, messages = self.state.inline_text(statement_title(kind, argument), self.lineno)
        block = nodes.admonition(classes=["statement", kind, *self.options.get("class", [])])
        block += nodes.title("", "", *title)
        self.state.nested_parse(self.content, self.content_offset, block)
        number, name = split_number(argument)
        link_text = f"{kind.capitalize()} {number}" if number else name or kind.capitalize()
        if label := self.options.get("label", nodes.make_id(link_text) if number else None):
            self._register(block, label, link_text)
        return [block, *messages]

    def _register(self, block: nodes.Element, label: str, link_text: str) -> None:
        labels = cast(StandardDomain, self.env.get_domain("std"))
        if label in labels.labels:
            logging.getLogger(__name__).warning(
                f"{label} is also stated in {labels.labels[label][0]}; give one another :label:",
                location=self.get_location(),
            )
        block["ids"].append(label)
        labels.note_hyperlink_target(label, self.env.docname, label, link_text)


class StatementDomain(Domain):
    """Gives the directives their prefix. Their labels are Sphinx's ordinary ones."""

    name = "prf"
    label = "Statements"

    def resolve_any_xref(self, *reference: Any, **options: Any) -> list[Any]:
        """Match nothing, when MyST asks every domain about a Markdown link."""
        return []


def setup(app: Sphinx) -> None:
    """Register a directive for each kind of statement."""
    app.add_domain(StatementDomain)
    for kind in KINDS:
        app.add_directive_to_domain("prf", kind, Statement)
