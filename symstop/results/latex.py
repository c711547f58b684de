"""Blocks as LaTeX that needs only amsmath, array, booktabs and longtable."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from symstop.arithmetic.value import Value, decimal_latex
from symstop.results.blocks import (
    Block,
    Cell,
    Equation,
    Grid,
    Heading,
    Paragraph,
    Prose,
    QuantityName,
    printable,
)
from symstop.results.breaking import LINE, aligned_lines, chunks, width
from symstop.results.notation import SIGNS

_PACKAGES = r"\usepackage{amsmath,array,booktabs,longtable}"
_COLUMN_GAP = 2.5
_NARROW = 23
_WIDE_LINE = 82
_UNBROKEN_LINES = 5
_UNBROKEN_ROWS = 12
_CANONICAL = re.compile(r"[a-z_]+(\[[A-Za-z0-9]+\])?")
# Starts a new page for a heading that would land near the foot, where longtable would strand it.
_KEEP_WITH_NEXT = (
    r"\par\penalty-100 \ifdim\dimexpr\pagegoal-\pagetotal\relax<12\baselineskip\vfil\break\fi" "\n"
)
_SETTINGS = r"\emergencystretch=6em \postdisplaypenalty=10000"

_ESCAPES = {
    **{sign: "\\" + sign for sign in "#%&_"},
    **{sign: rf"\ensuremath{{{sign}}}" for sign in "<>|*"},
    **{sign: f"{{{sign}}}" for sign in "[]`"},
    **{sign: rf"\texttt{{\char{ord(sign)}}}" for sign in '\\^~"${}'},
    **{"–": "--", "—": "---", "’": "'", "‘": "`", "“": "``", "”": "''"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}"},
    **{sign: rf"\ensuremath{{\{name}}}" for name, sign in SIGNS.items() if not sign.isascii()},
    **{"−": r"\ensuremath{-}", "±": r"\ensuremath{\pm}", "…": r"\ldots{}"},
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc")
)


def to_latex(blocks: Sequence[Block], standalone: bool) -> str:
    body = "\n\n".join(_block(block, _WIDE_LINE if standalone else LINE) for block in blocks)
    # No blank line before a display, which would add an empty line above it.
    body = body.replace("\n\n\\begin{align*}", "\n\\begin{align*}")
    body = f"\\begingroup{_SETTINGS}\n\n{body}\n\n\\endgroup"
    if not standalone:
        return f"% Needs {_PACKAGES}\n{body}"
    layout = (
        r"\usepackage[margin=3cm]{geometry}\setlength{\parindent}{0pt}\setlength{\parskip}{1ex}"
    )
    lines = [
        r"\documentclass{article}",
        _PACKAGES,
        layout,
        r"\begin{document}",
        r"\belowdisplayskip=2pt \belowdisplayshortskip=2pt \abovedisplayskip=6pt",
        body,
        r"\end{document}",
    ]
    return "\n".join(lines)


def _character(sign: str) -> str:
    if sign in _ESCAPES or sign.isascii():
        return _ESCAPES.get(sign, sign)
    letter, *marks = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return rf"\allowbreak{{[}}U+{ord(sign):04X}{{]}}"


def escape(text: str, longest: int = 24) -> str:
    """Any text as itself, with leave to break inside long words."""
    if isinstance(text, Prose):
        parts = text.split("$")
        return "$".join(
            part if i % 2 else escape(part.join("xx"))[1:-1] for i, part in enumerate(parts)
        )
    words = []
    for word in printable(unicodedata.normalize("NFC", text)).split(" "):
        size = 5 if len(word) > longest else longest
        pieces = ("".join(map(_character, word[i : i + size])) for i in range(0, len(word), size))
        words.append("\\allowbreak%\n".join(pieces))
    return " ".join(words)


def _block(block: Block, line: float) -> str:
    match block:
        case Heading(text):
            return rf"{_KEEP_WITH_NEXT}\subsection*{{\raggedright {escape(text)}}}"
        case Paragraph(text, is_aside):
            if is_aside:
                style = r"\raggedleft\footnotesize\parskip=0pt"
                return rf"\nopagebreak{{{style} {escape(text)}\par}}\smallskip"
            return (
                escape(text) if isinstance(text, Prose) else rf"{{\raggedright {escape(text)}\par}}"
            )
        case Equation(statement):
            lines = aligned_lines(statement, line)
            may_break = r" \displaybreak[0]" * (len(lines) > _UNBROKEN_LINES)
            rows = f"{may_break} \\\\\n  ".join(lines)
            return f"\\begin{{align*}}\n  {rows}\n\\end{{align*}}"
        case Grid():
            over, grid = _factored_header(block)
            return "\n\n".join(_table(grid, over, part) for part in _column_groups(grid, line))


def _is_short_fraction(value: Value) -> bool:
    """Stacked fractions would collide in the rows of a table."""
    return bool(re.fullmatch(r"-?\d{1,12}/\d{1,12}", str(value)))


def _cell(cell: Cell, room: float) -> str:
    if not isinstance(cell, str):
        if cell.exact is None or _is_short_fraction(cell):
            return _cell(str(cell), room)
        return "$" + " \\allowbreak\n".join(filter(str.strip, chunks(cell.exact, room - 1))) + "$"
    if isinstance(cell, QuantityName) and _CANONICAL.fullmatch(cell) and len(cell) < room:
        return f"${cell.latex}$" if "[" in cell or cell == "theta" else cell.replace("_", " ")
    if re.fullmatch(r"-?[\d./]{1,25}(e[-+]\d+)?( ± [\d.]+(e[-+]\d+)?)?", cell):
        return " $\\pm$ ".join(f"${decimal_latex(part)}$" for part in cell.split(" ± "))
    # A row cannot break over pages.
    most = 30 * int(room)
    return escape(cell if len(cell) <= most else cell[:most] + "…", int(room / 1.25))


def _character_width(sign: str) -> float:
    if sign.isascii():
        return 1.6 if sign.isupper() or sign in "mw%&#@+=<>" else 0.7 if sign in " .,()[]" else 1.05
    return 10 if "U+" in _character(sign) else 2


def _cell_width(cell: Cell) -> float:
    if not isinstance(cell, str):
        return (
            _cell_width(str(cell))
            if cell.exact is None or _is_short_fraction(cell)
            else sum(map(width, chunks(cell.exact, _WIDE_LINE)))
        )
    if isinstance(cell, Prose):
        return width(cell.replace("$", "").replace(" ", "."))
    return sum(map(_character_width, cell)) + 4 * len(re.findall(r"\de[-+]", cell))


def _factored_header(grid: Grid) -> tuple[str, Grid]:
    """Columns headed "n = 1", "n = 2", … get one "n" over them all."""
    parts = [name.partition(" = ") for name in grid.header[grid.keys :]]
    if len(parts) < 2 or len({part[:2] for part in parts}) > 1 or not parts[0][1]:
        return "", grid
    return parts[0][0], replace(
        grid, header=(*grid.header[: grid.keys], *(part[2] for part in parts))
    )


def _column_groups(grid: Grid, line: float) -> list[dict[int, tuple[float, bool]]]:
    """Tables that fit a line. Each maps its columns to their room, and whether they wrap."""
    needs = [max(map(_cell_width, column)) for column in zip(grid.header, *grid.rows)]
    keys = list(range(min(grid.keys, len(needs))))
    groups = [keys.copy()]
    for column in range(len(keys), len(needs)):
        least = sum(min(needs[c], _NARROW) + _COLUMN_GAP for c in [*groups[-1], column])
        if least > line + 6 and len(groups[-1]) > len(keys):
            groups.append(keys.copy())
        groups[-1].append(column)
    return [_share_room({column: needs[column] for column in group}, line) for group in groups]


def _share_room(needs: dict[int, float], line: float) -> dict[int, tuple[float, bool]]:
    left, shares = line + 3 - _COLUMN_GAP * (len(needs) - 1), {}
    for served, column in enumerate(sorted(needs, key=needs.__getitem__)):
        room = left / (len(needs) - served)
        shares[column] = (line, False) if needs[column] <= room else (room, True)
        left -= min(room, needs[column])
    return dict(sorted(shares.items()))


def _table(grid: Grid, over: str, columns: dict[int, tuple[float, bool]]) -> str:
    def line(row: Sequence[Cell]) -> str:
        return (
            " & ".join(_cell(row[column], room) for column, (room, _) in columns.items()) + r" \\"
        )

    layout = "".join(
        rf">{{\raggedright\arraybackslash}}p{{{room / 2:.1f}em}}" if wraps else "l"
        for room, wraps in columns.values()
    )
    count = len(columns) - grid.keys
    spanning = "& " * grid.keys + rf"\multicolumn{{{count}}}{{c}}{{{escape(over)}}} \\"
    spanning += rf" \cmidrule{{{grid.keys + 1}-{len(columns)}}}"
    head = [r"\toprule", *[spanning] * bool(over), line(grid.header), r"\midrule"]
    body, layout = list(map(line, grid.rows)), f"{{@{{}}{layout}@{{}}}}"
    if len(body) <= _UNBROKEN_ROWS and not any(wraps for _, wraps in columns.values()):
        start = rf"\begin{{center}}\begin{{tabular}}{layout}"
        return "\n".join([start, *head, *body, r"\bottomrule", r"\end{tabular}\end{center}"])
    # A hidden row of the widest cells lines the header up in the first run of LaTeX.
    widest = [max(column, key=_cell_width) for column in zip(grid.header, *grid.rows)]
    head = [line(widest).removesuffix(r"\\") + r"\kill", *head, r"\endhead"]
    foot = [r"\bottomrule", r"\endfoot"]
    return "\n".join([rf"\begin{{longtable}}{layout}", *head, *foot, *body, r"\end{longtable}"])
