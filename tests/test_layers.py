"""Imports point one way, as the table in book/architecture.md says."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "lib" / "liedp"
TABLE = re.findall(
    r"^\| (\d+) \| (.*?) \|", (ROOT / "book/architecture.md").read_text("utf-8"), re.M
)
LAYER = {name: int(row) for row, names in TABLE for name in re.findall(r"`(\w+)`", names)}


def imported_by(part):
    files = (
        (PACKAGE / part).rglob("*.py") if (PACKAGE / part).is_dir() else [PACKAGE / f"{part}.py"]
    )
    for file in files:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = ((prefix + alias.name).split(".") for alias in node.names)
                yield from (name[1] for name in names if name[0] == "liedp")


def test_the_table_names_every_part():
    parts = {
        file.relative_to(PACKAGE).parts[0].removesuffix(".py") for file in PACKAGE.rglob("*.py")
    }
    assert parts - {"__init__"} == set(LAYER)


@pytest.mark.parametrize("part", LAYER)
def test_a_part_imports_nothing_from_a_later_layer(part):
    assert {name for name in imported_by(part) if LAYER[name] > LAYER[part]} == set()


def test_filters_know_no_grid():
    assert "transforms" not in set(imported_by("filters"))
