"""What can be checked of the real book without running it. `make book` runs it."""

import pytest

from book.pipeline.chapter import load_chapter
from book.pipeline.project import Project

BOOK = Project()


def test_every_chapter_in_the_folder_is_in_the_book():
    assert {file.stem for file in BOOK.root.glob("notebooks/*.md")} == set(BOOK.chapters)


@pytest.mark.parametrize(
    "file", sorted(BOOK.root.glob("book/profiles/quick/*")), ids=lambda f: f.stem
)
def test_a_quick_profile_sets_parameters_that_its_chapter_has(file):
    assert load_chapter(BOOK, file.stem, "quick").parameters
