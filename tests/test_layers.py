"""Private members stay at home, and the paper's part stands alone. `make lint` checks imports."""

import ast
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
