"""The example of 'Writing a chapter', through both ways of building, to its page and download."""

import os
import re
import shutil
import subprocess
import sys

import jupytext
import nbformat
import pytest
from bs4 import BeautifulSoup

from book.build import build
from book.pipeline.export import install_cell
from book.pipeline.project import CHECKOUT, BookError
from book.pipeline.repository import Repository
from book.pipeline.site import JUPYTER_BOOK

from .browser import dead_links, page_faults, served
from .sample import left_overs, prose, write_chapter

PAGE = "notebooks/name"
REPOSITORY = Repository("https://github.com/owner/name")
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("example")]


def sync(file):
    subprocess.run([sys.executable, "-m", "jupytext", "--quiet", "--sync", file], check=True)


def read(site, page):
    return (site / f"{page}.html").read_text(encoding="utf-8")


def buttons(site, page):
    links = BeautifulSoup(read(site, page), "html.parser").select("a.launch")
    return {link.text.removeprefix("Run on "): link["href"] for link in links}


@pytest.fixture(scope="module")
def site(example, tmp_path_factory):
    """Built from a checkout whose remote holds a password."""
    remote = REPOSITORY.address.replace("//", "//user:password123@")
    for command in (["init", "--quiet"], ["remote", "add", "origin", remote]):
        subprocess.run(["git", "-C", example.root, *command], check=True)
    with pytest.MonkeyPatch.context() as patch:
        for name in ("BOOK_REPOSITORY", "GITHUB_REPOSITORY"):
            patch.delenv(name, raising=False)
        return build(example, tmp_path_factory.mktemp("output"), "quick")


def test_a_chapter_is_launched_and_installed_from_the_remote(site):
    assert buttons(site, PAGE) == REPOSITORY.launch_links("name")
    assert buttons(site, "book/index") == {}
    first = nbformat.read(site / f"{PAGE}.ipynb", as_version=4).cells[0]
    assert first.source == install_cell(REPOSITORY).source
    assert [f for f in site.rglob("*") if f.is_file() and b"password123" in f.read_bytes()] == []


def test_a_quick_site_says_so_and_skips_rows(site):
    assert "quick profile" in read(site, PAGE)
    assert "5 rows in all, the table leaves out 0 reported and 3 skipped" in read(
        site, "book/ledger"
    )


def test_a_prose_page_quotes_a_chapter(site):
    assert ">8.0×10⁻²<" in read(site, "book/index")


def test_the_gallery_shows_a_chapter_by_its_first_figure(site):
    (link,) = BeautifulSoup(read(site, "book/index"), "html.parser").select(".gallery a")
    assert (link["href"], link.text) == (f"../{PAGE}.html", "Polygons and the circle")
    assert link.img["alt"].startswith("A hexagon")
    assert (site / "book" / link.img["src"]).is_file()


def test_a_term_is_a_link_on_the_page_and_plain_in_the_download(site):
    assert "glossary.html#term-order-of-convergence" in read(site, PAGE)
    assert "Its\norder of convergence is two" in prose(site / f"{PAGE}.ipynb")


def test_a_partial_build_excuses_an_absent_chapter_but_not_a_misspelt_one(project, tmp_path):
    write_chapter(project, "first")
    quotes = "{glued}`second::absent` {glued}`secnd::x` {glued}`first::lost:.2f`"
    (project.root / "book" / "index.md").write_text(f"# Front\n\n{quotes}\n\n```{{gallery}}\n```\n")
    with pytest.raises(BookError, match=r"(?s)did you mean 'second'.*glued as 'lost'") as error:
        build(project, tmp_path / "output", only=["index", "first"], jobs=1)
    assert "absent" not in str(error.value)
    assert str(error.value).count("the gallery needs a Matplotlib figure") == 1


def test_the_download_reads_and_runs_alone(site, run_alone):
    download = site / f"{PAGE}.ipynb"
    assert left_overs(download) == []
    text = prose(download)
    assert "as Lemma 9.1 says" in text
    assert "The slope in Fig. 2 is 1.99, as (1) predicts" in text
    assert "See *The ledger*, `Circle` and Liu and Qi" in text
    assert "Bröcker and tom Dieck (1985) and Barnett et al. (2019)" in text
    result = run_alone(download)
    assert result.returncode == 0, result.stderr


def test_plain_jupyter_book_builds_the_same_beside_a_paired_notebook(example, tmp_path):
    sync(example.source("name"))
    assert example.source("name").with_suffix(".ipynb").exists()
    options = ["build", example.root, "-W", "-n", "-q", "--path-output", tmp_path]
    nowhere = os.environ | {"BOOK_REPOSITORY": ""}
    subprocess.run([*JUPYTER_BOOK, *options], check=True, cwd=CHECKOUT, env=nowhere)
    site = tmp_path / "_build" / "html"
    assert buttons(site, PAGE) == {}
    assert "git+" not in (site / f"{PAGE}.ipynb").read_text(encoding="utf-8")
    ledger = re.sub("<.*?>", "", read(site, "book/ledger")).replace("\xa0", " ")
    assert "printed digits 4 · within 2% 0 · within 10% 0 · further 1" in ledger
    assert "plotly-figure" in read(site, PAGE)
    assert ">8.0×10⁻²<" in read(site, "book/index")
    assert "quick profile" not in read(site, PAGE)
    assert "is 2.00, as" in prose(site / f"{PAGE}.ipynb")


def test_an_edit_to_either_side_of_a_pair_reaches_the_other(project):
    source = project.source("first")
    paired = source.with_suffix(".ipynb")
    write_chapter(project, "first")
    sync(source)
    notebook = nbformat.read(paired, as_version=4)
    notebook.cells[1].source = "size = 4"
    nbformat.write(notebook, paired)
    os.utime(source, (0, 0))
    sync(source)
    assert jupytext.read(source).cells[1].source == "size = 4"
    write_chapter(project, "first", parameters="size = 5")
    os.utime(paired, (0, 0))
    sync(source)
    assert nbformat.read(paired, as_version=4).cells[1].source == "size = 5"


def test_the_browser_passes_the_page_and_notices_each_kind_of_damage(site, browser, tmp_path):
    damaged = shutil.copytree(site, tmp_path / "damaged")
    with served(damaged) as address:
        assert page_faults(browser, address, PAGE) == []
        # Outside the site's address, yet on the test's own server.
        elsewhere = address.replace("127.0.0.1", "localhost")
        damage = {
            r"bad TeX: \nomacro": r'<span class="math">\(\nomacro\)</span>',
            "bad TeX: Double": r'<span class="math">\(a^b^c\)</span>',
            "not typeset": '<span class="math">x</span>',
            "raw markup": "<p>$x$</p>",
            "image not loaded": '<img src="absent.png" alt="Absent">',
            "no alt text": '<img src="../_static/file.png">',
            "plot not drawn": '<div class="plotly-figure drawn"></div>',
            "console error: undefinedName": "<script>undefinedName()</script>",
            "outside request": f'<script src="{elsewhere}x.js"></script>',
            "scrolls sideways": '<p style="width: 600px"><a href="#nowhere">Wide</a></p>',
        }
        page = read(site, PAGE).replace("</article>", "".join(damage.values()) + "</article>")
        (damaged / f"{PAGE}.html").write_text(page, encoding="utf-8")
        faults = page_faults(browser, address, PAGE)
    assert [kind for kind in damage if not any(kind in fault for fault in faults)] == []
    assert dead_links(damaged, [PAGE]) == [f"{PAGE}: #nowhere"]
