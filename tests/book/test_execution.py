"""What is rerun, what is refused before it runs, and what a failure leaves behind."""

import tempfile

import nbformat
import pytest

from book.build import build
from book.pipeline.chapter import load_chapter
from book.pipeline.execute import execute_all, library_fingerprint
from book.pipeline.project import BookError, Project
from book.run import run

from .sample import cell, write_chapter


def test_an_edit_to_prose_keeps_the_outputs_and_one_to_code_renews_them(project, tmp_path):
    def cells(*blocks):
        write_chapter(project, "first", *blocks)
        chapter = load_chapter(project, "first", "quick")
        return execute_all([chapter], tmp_path / "cache", "", jobs=1)["first"].cells

    project.overrides("first", "quick").write_text("size: 5")
    draw = cell("import uuid\nprint(size, uuid.uuid4())")
    first, reworded = cells(draw), cells("\nNew words.\n", draw)
    assert first[-1].outputs[0].text.startswith("5 ")
    assert reworded[-1].outputs == first[-1].outputs
    assert reworded[-2].source == "New words."
    assert cells(cell("size += 1"), draw)[-1].outputs[0].text.startswith("6 ")


@pytest.mark.parametrize(
    ("file", "reruns"),
    [
        ("book/profiles/quick/first.yml", True),
        ("notebooks/data/mine.txt", True),
        ("lib/module.py", True),
        ("requirements.txt", True),
        ("book/profiles/quick/second.yml", False),
        ("notebooks/data/other.txt", False),
    ],
)
def test_a_chapter_depends_on_its_own_inputs_only(project, file, reruns):
    def fingerprint(content):
        (project.root / file).write_text(content)
        return load_chapter(project, "first", "quick").fingerprint(library_fingerprint(project))

    write_chapter(project, "first", cell("open('data/mine.txt')"))
    assert (fingerprint("size: 1") != fingerprint("size: 2")) == reruns


def test_a_failing_cell_names_its_chapter_and_spares_the_site(project, tmp_path):
    write_chapter(project, "first", cell("print('so far')"), cell("1 / 0"))
    write_chapter(project, "second")
    old_page = tmp_path / "html" / "index.html"
    old_page.parent.mkdir()
    old_page.write_text("the last good site")
    with pytest.raises(BookError, match=r"(?s)chapter first failed.*ZeroDivisionError"):
        build(project, tmp_path)
    partial = nbformat.read(tmp_path / "executed/full/first.partial.ipynb", as_version=4)
    assert any(out.get("text") == "so far\n" for c in partial.cells for out in c.get("outputs", []))
    assert (tmp_path / "executed/full/second.ipynb").exists()
    assert old_page.read_text() == "the last good site"


def test_a_partial_build_links_to_an_unwritten_chapter_but_fails_on_a_warning(project, tmp_path):
    write_chapter(project, "first", "\n{doc}`second` has {ref}`lemma-1-1`.\n")
    page = build(project, tmp_path, only=["first"]) / "notebooks" / "first.html"
    good = page.read_bytes()
    write_chapter(project, "first", "\n{py:func}`liedp.no_such_name`\n")
    with pytest.raises(BookError, match="no_such_name"):
        build(project, tmp_path, only=["first"])
    assert page.read_bytes() == good


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("first.yml", "sise: 2", "unknown parameter 'sise'; did you mean 'size'"),
        ("frist.yml", "size: 2", "unknown chapter 'frist.yml'; did you mean 'first.yml'"),
        ("first.yaml", "size: 2", "unknown chapter 'first.yaml'"),
        ("first.yml", "size: 1e-3", "size takes numbers"),
        ("first.yml", "size = 2", "expected 'name: value'"),
    ],
)
def test_a_slip_in_a_profile_is_an_error(project, tmp_path, file, content, message):
    write_chapter(project, "first")
    (project.root / "book/profiles/quick" / file).write_text(content)
    with pytest.raises(BookError, match=message):
        build(project, tmp_path, "quick", only=["first"])


@pytest.mark.parametrize(
    ("blocks", "parameters", "message"),
    [
        ([], "size = 3  # L = 3", "papermill cannot read size"),
        ([cell("more = 1", "parameters")], "size = 3", "one cell tagged 'parameters', not 2"),
        ([cell("from myst_nb import glue")], "size = 3", "only in cells tagged"),
        ([cell("x = 1", "remove-cell"), cell("print(x)")], "size = 3", "a visible cell uses x"),
    ],
)
def test_a_chapter_that_would_break_later_is_refused(project, blocks, parameters, message):
    write_chapter(project, "first", *blocks, parameters=parameters)
    with pytest.raises(BookError, match=message):
        load_chapter(project, "first", "full")


def test_a_chapter_runs_alone_with_known_parameters_only(project, tmp_path):
    write_chapter(project, "first", cell("print(2 * size)"))
    output = tmp_path / "mine.ipynb"
    with pytest.raises(BookError, match="did you mean 'size'"):
        run(project, "first", output, {"sizes": 21})
    with pytest.raises(BookError, match="paired"):
        run(project, "first", project.source("first").with_suffix(".ipynb"), {})
    run(project, "first", output, {"size": 21})
    assert nbformat.read(output, as_version=4).cells[-1].outputs[0].text == "42\n"


def test_braces_in_a_path_are_only_braces(project, tmp_path, monkeypatch):
    """Papermill would fill in the first pair, halve the second, and stop at each of the others."""
    folder = tmp_path / "{size} {{a}} {b} {} }"
    folder.mkdir()
    write_chapter(project, "first", cell("print(2 * size)"))
    project = Project(project.root.rename(folder / "source"))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))  # for the build's workers

    output = folder / "{size}.ipynb"
    run(project, "first", output, {"size": 21})
    assert nbformat.read(output, as_version=4).cells[-1].outputs[0].text == "42\n"
    built = execute_all([load_chapter(project, "first", "full")], folder / "{output}", "", jobs=1)
    assert built["first"].cells[-1].outputs[0].text == "6\n"


def test_profiles_share_a_run_whose_parameters_are_the_same(project, tmp_path):
    def output(profile):
        chapter = load_chapter(project, "first", profile)
        executed = execute_all([chapter], tmp_path / profile, "", jobs=1)
        return executed["first"].cells[-1].outputs[0].text

    write_chapter(project, "first", cell("import uuid\nprint(uuid.uuid4())"))
    assert output("full") == output("quick")


def test_a_kernel_that_dies_is_reported_like_any_failure(project, tmp_path):
    write_chapter(project, "first", cell("import os\nos._exit(1)"))
    with pytest.raises(BookError, match=r"(?s)Kernel died.*as far as it ran"):
        run(project, "first", tmp_path / "mine.ipynb", {})
