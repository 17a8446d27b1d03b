"""Fixtures for the tests of the book: throwaway books, the real one, and a browser."""

import os
import shutil
import subprocess
import sys

import pytest
import yaml

from book.build import build
from book.pipeline.execute import KERNEL_ENVIRONMENT
from book.pipeline.project import CHECKOUT, Project

from .browser import find_chromium
from .sample import write_example


def make_project(root, chapters):
    """Make a book with the real configuration and reference pages, and no chapters yet."""
    shutil.copytree(CHECKOUT / "book" / "static", root / "book" / "static")
    pages = ["book/ledger", "book/api", "book/bibliography"]
    for name in ["book/references.bib", *(f"{page}.md" for page in pages)]:
        shutil.copy(CHECKOUT / name, root / name)
    # The whole API reference would take most of each build, and `make book` builds it anyway.
    circle = "```{py:class} liedp.Circle\n```\n"
    (root / "book" / "api.md").write_text(f"# API reference\n\n{circle}\n<!-- generated -->\n")
    config = yaml.safe_load((CHECKOUT / "_config.yml").read_text("utf-8"))
    config["sphinx"]["config"]["book_api_modules"] = ["liedp.filters"]
    (root / "_config.yml").write_text(yaml.safe_dump(config))
    for folder in ("notebooks/data", "book/ledger", "book/profiles/quick", "lib"):
        (root / folder).mkdir(parents=True)
    shutil.copy(CHECKOUT / "notebooks" / "jupytext.toml", root / "notebooks")
    (root / "book" / "index.md").write_text("# Front\n")
    # The real glossary links to the real chapters.
    glossary = "# Glossary\n\n```{glossary}\norder of convergence\n  An exponent.\n```\n"
    (root / "book" / "glossary.md").write_text(glossary)
    pages.append("book/glossary")
    files = [{"file": f"notebooks/{name}"} for name in chapters] + [{"file": p} for p in pages]
    toc = {"format": "jb-book", "root": "book/index", "parts": [{"chapters": files}]}
    (root / "_toc.yml").write_text(yaml.safe_dump(toc))
    return Project(root)


@pytest.fixture
def project(tmp_path):
    return make_project(tmp_path / "source", ["first", "second"])


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """A book whose one chapter is the example of the page 'Writing a chapter'."""
    project = make_project(tmp_path_factory.mktemp("example"), ["name"])
    write_example(project)
    return project


@pytest.fixture(scope="session")
def real_site():
    """The site of `make book`, if no source has changed since; otherwise a quick one."""
    output = CHECKOUT / "_build"
    front = output / "html" / "book" / "index.html"
    patterns = "_*.yml", "book/**/*.*", "notebooks/*.md", "notebooks/data/*", "lib/**/*.py"
    sources = (file for pattern in patterns for file in CHECKOUT.glob(pattern))
    changed = max(file.stat().st_mtime for file in sources if file.suffix != ".pyc")
    if front.exists() and front.stat().st_mtime > changed and not is_partial(output / "html"):
        return output / "html"
    return build(Project(), output, "quick", site=output / "tested")


def is_partial(site):
    pages = (site / f"{page}.html" for page in Project().pages)
    return any("Not in this build." in page.read_text("utf-8") for page in pages)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright  # `make test` does not install it

    chromium = find_chromium()
    if chromium is None:
        stop = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        stop("no browser: install Chromium, or set CHROMIUM to its path")
    with sync_playwright() as playwright:
        # The flag lets 3D plots draw on a machine without a graphics card.
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--enable-unsafe-swiftshader"]
        )


@pytest.fixture
def run_alone(tmp_path):
    """A function that executes a download in an empty folder, without the book's tools."""
    blocked = tmp_path / "blocked"
    blocked.mkdir()
    for module in ("myst_nb", "myst_parser", "sphinx", "jupytext", "papermill", "book", "dask"):
        (blocked / f"{module}.py").write_text(f"raise ModuleNotFoundError('{module} is absent')")
    environment = os.environ | KERNEL_ENVIRONMENT | {"PYTHONPATH": str(blocked)}

    def run(download):
        folder = tmp_path / download.stem
        folder.mkdir()
        command = [sys.executable, "-m", "nbconvert", "--to", "notebook", "--execute"]
        return subprocess.run(
            [*command, shutil.copy(download, folder)],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
        )

    return run
