"""Private members stay at home, and the paper's part stands alone. `make lint` checks imports."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "lib" / "liedp"
TREES = {
    file.relative_to(PACKAGE): ast.parse(file.read_text("utf-8")) for file in PACKAGE.rglob("*.py")
}


def imports(nodes):
    """The dotted names within liedp that some statements import."""
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = ((prefix + alias.name).split(".") for alias in node.names)
            yield from (name[1:] for name in names if name[0] == "liedp" and name[1:])


PAGE = (ROOT / "book/architecture.md").read_text("utf-8")


def test_the_papers_files_know_nothing_of_what_goes_beyond():
    table = PAGE.partition("## The paper's part")[2].partition("A few files join")[0]
    files = re.findall(r"`(\S+\.py)`", table)
    assert "solver/loop.py" in files
    beyond = re.compile(
        r"keep_out|obstacle|constraint|disturb|stop_|\b(game|rates|phase|plan)", re.I
    )
    assert [file for file in files if beyond.search((PACKAGE / file).read_text("utf-8"))] == []


def test_every_file_that_the_architecture_page_names_exists():
    named = re.findall(r"`(\S+\.py)`", PAGE)
    assert [file for file in named if not (PACKAGE / file).exists() | (ROOT / file).exists()] == []


def test_only_its_own_folder_and_the_slew_know_the_class_phase():
    users = {
        file.parts[0]
        for file, tree in TREES.items()
        if any(name[0] in ("phase", "Phase") for name in imports(ast.walk(tree)))
    }
    assert users == {"phase", "slew", "__init__.py"}


def private(name):
    return name.startswith("_") and not name.endswith("__")


def trespasses(trees):
    """Private names that a folder imports, reads or overrides, though they are another's."""
    defined, used, overridden, found = {}, {}, {}, set()
    for file, tree in trees.items():
        own, asked = defined.setdefault(file.parent, set()), used.setdefault(file.parent, set())
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                members = {n.name for n in node.body if isinstance(n, ast.FunctionDef)}
                bases = {ast.unparse(base) for base in node.bases}
                overridden[file.parent, node.name] = bases, set(filter(private, members))
                own |= members
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                own.add(node.id)
            elif isinstance(node, ast.Attribute):
                mine = isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
                (own if mine else asked).add(node.attr)
        for *module, name in imports(ast.walk(tree)):
            if module and private(name) and Path(*module).parent != file.parent:
                found.add((file.parent.name, name))
    for folder, asked in used.items():
        # A named tuple's own methods are public, whatever they look like.
        foreign = asked - defined[folder] - {"_replace", "_asdict", "_fields"}
        found |= {(folder.name, name) for name in foreign if private(name)}
    for (folder, _), (bases, members) in overridden.items():
        for (other, name), (_, theirs) in overridden.items():
            if name in bases and other != folder:
                found |= {(folder.name, member) for member in members & theirs}
    return found


def test_no_private_member_is_used_across_folders():
    assert trespasses(TREES) == set()


def test_the_benchmarks_and_the_book_use_none_either():
    for folder in ("benchmarks", "book"):
        files = (ROOT / folder).rglob("*.py")
        trees = {file.relative_to(ROOT): ast.parse(file.read_text("utf-8")) for file in files}
        assert trespasses(trees) == set()


@pytest.mark.parametrize(
    "source",
    ["thing._secret()", "from liedp.a.x import _secret", "class B(A):\n def _secret(self): ..."],
)
def test_a_trespass_would_be_noticed(source):
    owner, user = ast.parse("class A:\n def _secret(self): ..."), ast.parse(source)
    assert trespasses({Path("a/x.py"): owner, Path("b/y.py"): user}) == {("b", "_secret")}
    assert trespasses({Path("a/x.py"): owner, Path("a/y.py"): user}) == set()
