"""The real book, in the quick profile: every chapter runs, and its checks and ledger rows hold."""

import pytest

from book.build import execute
from book.pipeline.chapter import code_cells
from book.pipeline.project import Project

BOOK = Project()


def test_every_chapter_in_the_folder_is_in_the_book():
    assert {file.stem for file in BOOK.root.glob("notebooks/*.md")} == set(BOOK.chapters)


@pytest.mark.slow
@pytest.mark.xdist_group("site")
def test_every_chapter_runs():
    executed = execute(BOOK, BOOK.root / "_build", "quick")
    assert list(executed) == BOOK.chapters
    for notebook in executed.values():
        assert all(cell.execution_count for cell in code_cells(notebook))
