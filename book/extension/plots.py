"""Draw Plotly outputs from one shared copy of plotly.js, loaded only by the pages that need it."""

import html
import json
import shutil
from importlib.resources import files
from pathlib import Path
from typing import Any

from docutils import nodes
from myst_nb.core.render import MimeData, NbElementRenderer, load_mime_renders
from sphinx.application import Sphinx

MIME = "application/vnd.plotly.v1+json"
OPENING = '<div class="plotly-figure"'


class PlotlyRenderer:
    """Puts a figure's JSON into the page, where ``plots.js`` finds it."""

    mime_priority_overrides = (("html", MIME, 1),)

    @staticmethod
    def handle_mime(
        renderer: NbElementRenderer, data: MimeData, inline: bool
    ) -> list[nodes.Element] | None:
        """Render a Plotly output, and decline any other."""
        if data.mime_type != MIME:
            return None
        alt = html.escape(data.cell_metadata.get("mystnb", {}).get("image", {}).get("alt", ""))
        # Plotly's labels hold HTML, which must not close the script element.
        figure = json.dumps(data.content, separators=(",", ":")).replace("<", r"\u003c")
        script = f'<script type="application/json">{figure}</script>'
        markup = f'{OPENING} role="group" aria-label="{alt}">{script}</div>'
        return [nodes.raw("", markup, format="html")]


def add_scripts(app: Sphinx, page: str, template: str, context: dict[str, Any], *_: Any) -> None:
    """Load plotly.js on a page that has a figure."""
    if OPENING in context.get("body", ""):
        app.add_js_file("plotly.min.js", loading_method="defer")
        app.add_js_file("plots.js", loading_method="defer")


def copy_plotly(app: Sphinx) -> None:
    """Copy the plotly.js that belongs to the installed Plotly into the site."""
    static = Path(app.outdir, "_static")
    static.mkdir(parents=True, exist_ok=True)
    shutil.copy(str(files("plotly") / "package_data" / "plotly.min.js"), static)


def setup(app: Sphinx) -> None:
    """Connect the renderer and its scripts to the build."""
    # MyST-NB finds renderers by entry point, which needs an installed package; it caches the list.
    renderers: list[Any] = load_mime_renders()
    renderers.append(PlotlyRenderer)
    app.connect("builder-inited", copy_plotly)
    app.connect("html-page-context", add_scripts)
