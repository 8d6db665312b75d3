"""Tables of text as Markdown and LaTeX. Nothing in a cell or a caption is ever read as markup."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
_MARKDOWN = str.maketrans({sign: f"\\{sign}" for sign in "\\`*_[]|#~$"} | {"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*"}  # or the \\ that ends a row would take them as its argument
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)


class Table(NamedTuple):
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1  # leading columns, which are aligned left


def markdown(tables: Sequence[Table], notes: Sequence[str] = ()) -> str:
    plain, blocks = _escaper(_MARKDOWN), []
    for table in tables:
        rule = [":--"] * table.labels + ["--:"] * (len(table.header) - table.labels)
        rows = [map(plain, table.header), rule, *(map(plain, row) for row in table.rows)]
        blocks += [f"Table: {plain(table.caption)}", "\n".join(f"| {' | '.join(row)} |" for row in rows)]
    return "\n\n".join([*blocks, *(f"Note: {plain(note)}" for note in notes)]) + "\n"


def latex(tables: Sequence[Table], notes: Sequence[str] = ()) -> str:
    plain, lines = _escaper(_LATEX), [r"% Needs \usepackage{booktabs}."]
    lines += [f"% Note: {plain(note)}" for note in notes]
    for table in tables:
        header, *rows = (" & ".join(map(plain, row)) + r" \\" for row in (table.header, *table.rows))
        columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
        lines += ["", r"\begin{table}", r"\centering\footnotesize", rf"\caption{{{plain(table.caption)}}}"]
        lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
        lines += [r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def _escaper(signs: dict[int, str]) -> Callable[[str], str]:
    return lambda text: _CONTROL.sub(" ", text).translate(signs)
