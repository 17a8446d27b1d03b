"""Tables of results."""

import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Table:
    """Rows of text, the header first. A notebook shows it as a table, and `print` as Markdown."""

    rows: list[list[str]]

    def __repr__(self) -> str:
        header, *body = self.rows
        rules = [
            "---:" if all(_is_number(row[i]) for row in body) else ":---"
            for i in range(len(header))
        ]
        lines = [[_escape(cell) for cell in row] for row in (header, rules, *body)]
        return "\n".join("| " + " | ".join(line) + " |" for line in lines)

    def _repr_markdown_(self) -> str:
        return repr(self)


def table(
    columns: Mapping[str, Iterable[object]], formats: str | Mapping[str, str] = ".3f"
) -> Table:
    """A table from headed columns of one length.

    `formats` is the format of all fractional numbers, or a format for some columns by name.
    Whole numbers are shown in full, and None as a dash.
    """
    by_name = {} if isinstance(formats, str) else formats
    default = formats if isinstance(formats, str) else ".3f"
    if unknown := set(by_name) - set(columns):
        raise ValueError(f"formats names {sorted(unknown)}, and the columns are {list(columns)}")
    texts = [
        [name, *(_text(cell, by_name.get(name), default) for cell in column)]
        for name, column in columns.items()
    ]
    if len({len(column) for column in texts}) != 1:
        lengths = {column[0]: len(column) - 1 for column in texts}
        raise ValueError(f"columns must have one length, got {lengths}")
    return Table([list(row) for row in zip(*texts, strict=True)])


def literal(text: str) -> str:
    """`text` as a cell of a `table` that shows it as typed: no formula, emphasis or link."""
    # MathJax runs after Markdown and would pair escaped dollars too, but it leaves code alone.
    marks = r"\$+|[\\`*_~&<\[\]{}]"
    return re.sub(marks, lambda m: f"`{m[0]}`" if "$" in m[0] else f"&#{ord(m[0])};", text)


def _text(cell: object, asked: str | None, default: str) -> str:
    if not isinstance(cell, numbers.Real) or isinstance(cell, bool):
        return "–" if cell is None else str(cell)
    return format(cell, asked or ("," if isinstance(cell, numbers.Integral) else default))


def _is_number(text: str) -> bool:
    return re.fullmatch(r"[-+–\d.,e%]+", text.strip("*")) is not None


def _escape(text: str) -> str:
    """Keep text from ending its cell or opening a tag. Formulas between dollars still work."""
    return re.sub(r"<(?=[A-Za-z/!?])", "&lt;", " ".join(text.split())).replace("|", "\\|")
