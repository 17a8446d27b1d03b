"""Write the tables of the ledger page, as MyST."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from book.pipeline.rows import Result
from book.pipeline.verdicts import Status, Verdict, tally

LEGEND = (
    "A *reported* row has no tolerance, because the paper leaves too much unsaid to ask for one. "
    "A *skipped* row needs the paper's own sizes, which only the full profile runs."
)


def ledger_page(verdicts: Sequence[Verdict], results: Sequence[Result]) -> str:
    """Return the summary, the disagreements, every row by chapter, and the table of results."""
    blocks = [f"**{tally(verdicts)}.** {LEGEND}", "## Disagreements"]
    blocks += _disagreements(verdicts) or ["No row that this build compared is a disagreement."]
    blocks.append("## The paper's numbers")
    for chapter, group in groupby(verdicts, key=lambda verdict: verdict.row.chapter):
        header = ["Quantity", "Where", "Paper", "Here", "Asked", "Verdict"]
        blocks += [f"From {_link(chapter)}:", _table(header, map(_cells, group))]
    blocks.append("## The paper's results")
    if results:
        header = ["Result", "What it says", "Chapter", "Code"]
        blocks.append(_table(header, map(_result_cells, sorted(results, key=_position))))
    return "\n\n".join(blocks)


def _disagreements(verdicts: Sequence[Verdict]) -> list[str]:
    """Give each reason once, above the rows that it explains."""
    explained: dict[tuple[str, str], list[list[str]]] = {}
    for verdict in verdicts:
        if verdict.status is Status.DISAGREES and (pin := verdict.row.disagreement):
            held = _shown(pin.ours)
            if not isinstance(pin.ours, bool):
                held += f" ({pin.agreement.wording})"
            rows = explained.setdefault((verdict.row.chapter, pin.reason), [])
            rows.append([*_cells(verdict)[:4], held])
    header = ["Quantity", "Where", "Paper", "Here", "Held to"]
    return [
        f"**{_link(chapter)}.** {reason}\n\n{_table(header, rows)}"
        for (chapter, reason), rows in explained.items()
    ]


def _cells(verdict: Verdict) -> list[str]:
    row, value = verdict.row, verdict.value
    if value is None:
        here = "–"
    elif row.agreement.kind == "holds" or isinstance(value, bool):
        here = _shown(bool(value))
    else:
        here = f"{value:.0f}" if isinstance(value, int) or abs(value) >= 1000 else f"{value:#.4g}"
    status = f'<span class="verdict {verdict.status}">{verdict.status}</span>'
    return [row.quantity, row.where, _shown(row.paper), here, row.agreement.wording, status]


def _result_cells(result: Result) -> list[str]:
    code = ", ".join(f"{{py:obj}}`~{name}`" for name in result.code)
    return [result.result, result.says, _link(result.chapter), code]


def _position(result: Result) -> tuple[bool, list[tuple[int, str]]]:
    """Sort 5.2 before 5.11, and what has no section (Algorithm 1) or is in an appendix last."""
    number = re.search(r"\d+(\.\d+)+", result.result)
    parts = number[0].split(".") if number else [result.result]
    return number is None, [(len(part) if number else 0, part) for part in parts]


def _shown(value: Any) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)


def _link(chapter: str) -> str:
    return f"{{doc}}`/notebooks/{chapter}`"


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    # In a formula, \| is a double bar; the table parser would take its backslash for an escape.
    def escaped(cell: str) -> str:
        return " ".join(cell.split()).replace(r"\|", r"\Vert ").replace("|", r"\|")

    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(escaped, line)) + " |" for line in lines)
