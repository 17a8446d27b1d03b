"""The verdict that each kind of ledger row gives, and the page made of them."""

import re
from math import inf, nan

import pytest

from book.pipeline.ledger_page import ledger_page
from book.pipeline.project import BookError
from book.pipeline.rows import Result, read_ledger
from book.pipeline.verdicts import judge, judge_chapters

PINNED = "paper: 1, absolute: 0.1, disagreement: {reason: why, ours: 2, relative: 0.01}"


def rows(project, fields, key="x"):
    file = project.ledger("first")
    file.write_text(f"rows: [{{quantity: q, where: w, key: {key}, {fields}}}]")
    return read_ledger(file)[0]


@pytest.mark.parametrize(
    ("fields", "status", "inside", "outside"),
    [
        ("paper: 0.909, absolute: 1e-3", "agrees", [0.908, 0.910], [0.9079, 0.9101, nan, inf]),
        ("paper: -2, relative: 0.1", "agrees", [-1.8, -2.2], [-1.7, -2.3, 2]),
        ("paper: '1.0e-14', factor: 2", "agrees", [5e-15, 2e-14], [4e-15, 3e-14, 0]),
        ("paper: words, interval: [-14, -6]", "agrees", [-14, -6], [-14.1, -5.9]),
        ("paper: words, at_least: 0.38", "agrees", [0.38, 9], [0.379]),
        ("paper: words, at_most: 6", "agrees", [6, -1], [7]),
        ("paper: words, holds: true", "agrees", [True, 1.0], [False, 0.5, "np.True_"]),
        ("paper: words, report: true", "reported", [0, 1e9], [nan]),
        (PINNED, "disagrees", [2.01], [2.1, 1.0]),
    ],
)
def test_verdicts(project, fields, status, inside, outside):
    (row,) = rows(project, fields)
    assert {judge(row, {"x": x}, resized=False).status for x in inside} == {status}
    assert {judge(row, {"x": x}, resized=False).status for x in outside} == {"fails"}


def test_quick_compares_only_the_rows_that_it_runs_at_the_papers_size(project):
    rows(project, "over: [8, 16, 32], paper: [1, 2, 3], absolute: 0, quick: [8]", key="x_@")
    project.overrides("first", "quick").write_text("size: 1")
    values = {"first": {"x_8": 1, "x_16": 99}}
    verdicts = judge_chapters(project, "quick", values)
    assert [verdict.status for verdict in verdicts] == ["agrees", "skipped", "skipped"]
    with pytest.raises(BookError, match=r"(?s)x_16.*computed 99.*x_32.*no such key"):
        judge_chapters(project, "full", values)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("paper: 1, absolut: 1", "did you mean 'absolute'"),
        ("paper: 1", "exactly one of"),
        ("paper: 1, absolute: 1, relative: 1", "exactly one of"),
        ("absolute: 1", "'paper' is missing"),
        ("paper: 1, holds: false", "holds: true"),
        ("over: [1, 2], paper: [1], absolute: 1", "has 2 entries"),
        (f"over: [1, 2], {PINNED}", "'ours' maps"),
    ],
)
def test_a_malformed_row_is_refused(project, fields, message):
    with pytest.raises(BookError, match=message):
        rows(project, fields, key="x_@")


def test_the_page_leads_with_disagreements_and_sorts_results_by_number(project):
    verdict = judge(rows(project, PINNED)[0], {"x": 2.0}, resized=False)
    order = ["Theorem 3.1", "Theorem 5.2", "Lemma 5.11", "Proposition 6.1", "Algorithm 1"]
    page = ledger_page([verdict], [Result("first", name, "", []) for name in sorted(order)])
    assert "0 agree, 1 disagree" in page
    assert "why" in page.partition("## The paper's numbers")[0]
    assert re.findall(r"^\| (\w+ [\d.]+) \|", page, re.MULTILINE) == order
