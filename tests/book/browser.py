"""Open a built site in headless Chromium, and say what a reader would find wrong with it."""

import os
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 375, "height": 750}

SETTLE = """async () => {
    await window.MathJax?.startup?.promise;
    const undrawn = () => document.querySelector(".plotly-figure:not(.drawn)");
    for (let i = 0; i < 300 && window.Plotly && undrawn(); i++)
        await new Promise(resume => setTimeout(resume, 100));
}"""

FAULTS = """() => {
    const all = selector => [...document.querySelectorAll(selector)];
    const prose = document.querySelector("article").cloneNode(true);
    prose.querySelectorAll("pre, code, script, style, .math, .plotly-figure")
        .forEach(element => element.remove());
    return [
        ...all("article .math").filter(e => !e.querySelector("mjx-container"))
            .map(e => `not typeset: ${e.textContent}`),
        ...all("mjx-assistive-mml :is(merror, [mathcolor=red])")
            .map(e => `bad TeX: ${e.textContent}`),
        ...(prose.textContent.match(/.{0,30}(\\$|\\{[a-z:]+\\}).{0,30}/g) ?? [])
            .map(text => `raw markup: ${text}`),
        ...all("img").filter(e => !e.naturalWidth).map(e => `image not loaded: ${e.src}`),
        // Sphinx fills a missing alt text with the file's name.
        ...all("article img").filter(e => !e.alt || /\\.(png|svg|jpe?g)$/.test(e.alt))
            .map(e => `no alt text: ${e.src}`),
        ...all(".plotly-figure").filter(e => !e.ariaLabel).map(() => "no alt text: a plot"),
        ...all(".plotly-figure:not(.drawn:has(.main-svg)), .plotly-figure:has(.no-webgl)")
            .map(e => `plot not drawn: ${e.ariaLabel}`),
    ];
}"""

# The theme lets the article scroll too, which would hide an overflow from the root.
OVERFLOW = """async () => {
    await new Promise(resume => setTimeout(resume, 300));
    const boxes = document.querySelectorAll("html, .bd-article-container, article");
    return Math.max(...[...boxes].map(e => e.scrollWidth - e.clientWidth));
}"""


def find_chromium():
    """Return the browser that CHROMIUM names, or one on the PATH, or None."""
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


class QuietHandler(SimpleHTTPRequestHandler):
    def do_GET(self):
        # Chromium asks every host for an icon, whatever the page says.
        if self.path == "/favicon.ico":
            self.send_response(204)
            self.end_headers()
        else:
            super().do_GET()

    def log_message(self, *_):
        pass


@contextmanager
def served(site):
    """Serve a folder on loopback, and yield its address."""
    handler = partial(QuietHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def page_faults(browser, address, name):
    """Load a page, at a phone's width, widen it to a desktop's, and list its faults."""
    faults = []

    def stay_inside(route):
        if route.request.url.startswith(address):
            route.continue_()
        else:
            faults.append(f"outside request: {route.request.url}")
            route.abort()

    def log(message):
        if message.type == "error":
            faults.append(f"console error: {message.text} {message.location['url']}")

    with browser.new_context(viewport=PHONE) as context:
        context.route("**/*", stay_inside)
        page = context.new_page()
        page.on("console", log)
        page.on("pageerror", lambda error: faults.append(f"console error: {error}"))
        page.goto(f"{address}{name}.html")
        page.evaluate(SETTLE)
        if (excess := page.evaluate(OVERFLOW)) > 1:
            faults.append(f"scrolls sideways on a phone, by {excess} px")
        page.set_viewport_size(DESKTOP)
        faults += page.evaluate(FAULTS)
    return faults


def search(browser, address, word):
    """Return the pages that the site's search finds for a word."""
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{address}search.html?q={word}")
        page.wait_for_selector("text=Search finished")
        return page.eval_on_selector_all("ul.search li a", "links => links.map(a => a.pathname)")


class Page(HTMLParser):
    """The anchors and the links of a file."""

    def __init__(self, file):
        super().__init__()
        self.anchors, self.links = set(), []
        self.feed(file.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.anchors.add(attributes.get("id"))
        if tag == "a" and "href" in attributes:
            self.links.append(attributes["href"])


def dead_links(site, names):
    """List the links on the named pages whose file or anchor is not in the site."""
    pages, dead = {file.resolve(): Page(file) for file in site.rglob("*.html")}, []
    for name in names:
        file = Path(site, f"{name}.html").resolve()
        for link in dict.fromkeys(pages[file].links):
            url = urlsplit(link)
            if url.scheme:
                continue
            target = (file.parent / unquote(url.path)).resolve() if url.path else file
            anchor = unquote(url.fragment)
            if not target.exists() or (anchor and anchor not in pages[target].anchors):
                dead.append(f"{name}: {link}")
    return dead
