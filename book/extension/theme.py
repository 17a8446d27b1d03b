"""Take Thebe, which Jupyter Book always loads, out of the pages.

It would fetch its code from outside the site if it were used, and unused it logs an error.
"""

from typing import Any

from sphinx.application import Sphinx


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], *_: Any) -> None:
    """Remove Thebe's scripts from a page."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes.get('body')}".lower()
    ]


def setup(app: Sphinx) -> None:
    """Run after every other extension has added its scripts."""
    app.connect("html-page-context", drop_thebe, priority=900)
