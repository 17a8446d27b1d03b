"""Hold what the chapters computed against their ledger rows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from book.pipeline.project import BookError, Project
from book.pipeline.rows import Row, read_ledger


class Status(StrEnum):
    """What became of a row."""

    AGREES = "agrees"
    DISAGREES = "disagrees"
    REPORTED = "reported"
    SKIPPED = "skipped"
    FAILS = "fails"


@dataclass(frozen=True)
class Verdict:
    """A row, the value computed for it and, if it fails, why."""

    row: Row
    status: Status
    value: float | None = None
    fault: str = ""


def judge(row: Row, values: Mapping[str, Any], resized: bool) -> Verdict:
    """Judge a row by its chapter's glued `values`; `resized` if a profile changed parameters."""
    if resized and not (row.quick and row.key in values):
        return Verdict(row, Status.SKIPPED)
    if row.key not in values:
        return Verdict(row, Status.FAILS, fault="the chapter glued no such key")
    value = values[row.key]
    if not isinstance(value, int | float):
        return Verdict(row, Status.FAILS, fault=f"glue a float() or a bool(), not {value}")
    agrees = row.agreement.accepts(value)
    if pin := row.disagreement:
        if agrees:
            fault = f"{value:.6g} agrees with the paper: remove the declared disagreement"
        elif pin.agreement.accepts(value):
            return Verdict(row, Status.DISAGREES, value)
        else:
            fault = f"computed {value:.6g}, pinned to {pin.ours} ({pin.agreement.wording})"
    elif agrees:
        reported = row.agreement.kind == "report"
        return Verdict(row, Status.REPORTED if reported else Status.AGREES, value)
    else:
        fault = f"computed {value:.6g}, the paper has {row.paper} ({row.agreement.wording})"
    return Verdict(row, Status.FAILS, value, fault)


def judge_chapters(
    project: Project, profile: str, values: Mapping[str, Mapping[str, Any]]
) -> list[Verdict]:
    """Judge the rows of the chapters in `values`, which holds each one's glued values.

    Raises
    ------
    BookError
        Listing every row that fails.
    """
    verdicts = [
        judge(row, glued, resized=project.overrides(chapter, profile).exists())
        for chapter, glued in values.items()
        for row in read_ledger(project.ledger(chapter))[0]
    ]
    if failed := [verdict for verdict in verdicts if verdict.status is Status.FAILS]:
        lines = [f"  {v.row.chapter}, {v.row.key} ({v.row.quantity}): {v.fault}" for v in failed]
        raise BookError("\n".join(["these ledger rows fail:", *lines]))
    return verdicts


def tally(verdicts: Sequence[Verdict]) -> str:
    """Count the verdicts in a line."""
    count = Counter(verdict.status for verdict in verdicts)
    return (
        f"{len(verdicts)} rows: {count[Status.AGREES]} agree, {count[Status.DISAGREES]} disagree, "
        f"{count[Status.REPORTED]} reported, {count[Status.SKIPPED]} skipped"
    )
