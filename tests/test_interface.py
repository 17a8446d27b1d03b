"""A program written against a release keeps working.

The files in tests/data stand for users' programs and saved solutions: never write them again.
"""

import hashlib
import json
from pathlib import Path

import pytest

from interface import describe

DATA = Path(__file__).parent / "data"
RELEASES = {
    version: json.loads((DATA / f"interface-{version}.json").read_text("utf-8"))
    for version in ("0.1.0", "0.3.0")
}


@pytest.fixture(scope="module")
def today():
    return describe(Path(__file__).parent.parent)


def accepts_every_call(now, then):
    """The old parameters are there, in order and with their defaults; new ones are optional."""
    if now is None or then is None:
        return now is then
    # A parameter that was required may have become optional.
    required = {name for name, _, default in then if default is None}
    now = [[name, kind, None if name in required else default] for name, kind, default in now]
    positional = [p for p in then if p[1] != "KEYWORD_ONLY"]
    added = [p for p in now if p not in then]
    return (
        now[: len(positional)] == positional
        and all(p in now for p in then)
        and all(default is not None for _, _, default in added)
    )


def test_the_comparison_notices_a_break():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert accepts_every_call([a, b], [a])
    for now in ([b, a], [a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY", None]]):
        assert not accepts_every_call(now, [a, b])


@pytest.mark.parametrize(
    ("version", "module"), [(v, module) for v in RELEASES for module in RELEASES[v]["modules"]]
)
def test_every_released_name_takes_its_released_parameters(today, version, module):
    now, then = today["modules"][module], RELEASES[version]["modules"][module]
    assert [n for n in then if n not in now or not accepts_every_call(now[n], then[n])] == []


@pytest.mark.parametrize("version", RELEASES)
def test_the_make_targets_and_the_chapters_parameters_remain(today, version):
    assert set(RELEASES[version]["targets"]) <= set(today["targets"])
    for chapter, names in RELEASES[version]["notebooks"].items():
        assert set(names) <= set(today["notebooks"][chapter]), chapter


@pytest.mark.parametrize(
    ("version", "digest"),
    [(1, "57a6a958c482adcb"), (2, "cab58af5d5a633ac"), (3, "573c801a80829307")],
)
def test_the_files_of_each_format_are_the_released_ones(version, digest):
    """tests/test_storage.py holds them to their answers."""
    files = b"".join(file.read_bytes() for file in sorted(DATA.glob(f"*-v{version}.npz")))
    assert hashlib.sha256(files).hexdigest().startswith(digest)
