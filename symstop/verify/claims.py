"""Claims files: a row for each number to check."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from symstop.errors import InputError, SymstopError, concerning, quoted, unknown_name
from symstop.inputs.files import Row, Sheet, read_sheet
from symstop.inputs.objects import file_form
from symstop.problems import problem_class
from symstop.problems.base import Problem
from symstop.verify.claimed import Claimed, read_claimed

PUBLISHED = Path(__file__).parent / "published"
VERDICTS = ("agrees", "truncated", "differs", "undecided")

_NEEDED = ("problem", "quantity", "claimed")
_OWN = (*_NEEDED, "source", "note", "expect")


@dataclass(frozen=True)
class Claim:
    file: str
    line: int
    problem: Problem
    quantity: str
    claimed: Claimed
    source: str = ""
    note: str = ""
    expect: str = ""


@dataclass(frozen=True)
class BadRow:
    """A row that cannot be judged. Its status is 2 for bad input, and 3 past a limit."""

    file: str
    line: int
    column: str
    message: str
    status: int = 2


def _column_name(cell: str) -> str:
    return re.sub(r"[\s_-]+", "_", cell.strip("#- ").lower())


def read_claims(path: Path) -> list[Claim | BadRow]:
    """Every row under the header, each as a claim or as what is wrong with it."""

    def is_header(cells: tuple[str, ...]) -> bool:
        return len(set(_NEEDED) & set(map(_column_name, cells))) >= 2

    with concerning(quoted(path, 200)):
        sheet = read_sheet(
            path, is_header, "header row with the columns problem, quantity and claimed"
        )
        first = next(row for row in sheet.rows if is_header(row.cells))
        names = tuple(map(_column_name, first.cells))
        for name in (*_NEEDED, *filter(None, names)):
            if names.count(name) != 1:
                fault = "appears twice" if name in names else "is missing"
                raise InputError(f"line {first.line}: the column {quoted(name)} {fault}")
        rows = [
            row
            for row in sheet.rows
            if row.line > first.line
            and tuple(map(_column_name, row.cells)) != names
            and not (row.cells[0].startswith("#") and len(row.cells) <= names.index("claimed"))
        ]
        if not rows:
            raise InputError("has no claims under its header")
    reader = _RowReader(path, sheet, names)
    return [reader.read(row) for row in rows]


class _RowReader:
    def __init__(self, path: Path, sheet: Sheet, names: tuple[str, ...]) -> None:
        self._path, self._sheet, self._names = path, sheet, names
        self._problems: dict[tuple[object, ...], Problem] = {}
        self._column = ""

    @contextmanager
    def _in_column(self, name: str) -> Iterator[None]:
        self._column = name
        yield
        self._column = ""

    def read(self, row: Row) -> Claim | BadRow:
        self._column = ""
        try:
            return self._claim(row)
        except SymstopError as error:
            # A problem names the parameter at fault at the start of its message.
            head, _, rest = str(error).partition(": ")
            is_named = not self._column and rest and head.split()[0] in self._names
            column = head.split()[0] if is_named else self._column
            message = rest if is_named and head == column else str(error)
            return BadRow(self._path.name, row.line, column, message, error.exit_status)

    def _claim(self, row: Row) -> Claim:
        unnamed = [c for c, name in zip(row.cells[1:], self._names[1:]) if c and not name]
        if len(row.cells) > len(self._names) or unnamed:
            raise InputError(
                "a cell has no column; put quotes around a cell that holds the separator"
            )
        cells = {name: cell for name, cell in zip(self._names, row.cells) if name and cell}
        for name in _NEEDED:
            with self._in_column(name):
                if name not in cells:
                    raise InputError("is empty")
        with self._in_column("problem"):
            kind = problem_class(cells["problem"])
        given = {name: cell for name, cell in cells.items() if name not in _OWN}
        key = (kind, *given.items())
        if key not in self._problems:
            self._problems[key] = kind(
                **{name: self._parameter(kind, name, cell) for name, cell in given.items()}
            )
        with self._in_column("quantity"):
            kind.solver_class.parse_quantity(cells["quantity"])
        with self._in_column("claimed"):
            claimed = read_claimed(self._sheet.number_text(cells["claimed"]))
        with self._in_column("expect"):
            if (expect := cells.get("expect", "").lower()) not in ("", *VERDICTS):
                raise unknown_name("verdict", expect, VERDICTS)
        texts = cells.get("source", ""), cells.get("note", ""), expect
        return Claim(
            self._path.name, row.line, self._problems[key], cells["quantity"], claimed, *texts
        )

    def _parameter(self, kind: type[Problem], name: str, cell: str) -> Any:
        with self._in_column(name):
            if name not in kind.declared():
                raise unknown_name(
                    f"parameter of {kind.name}", name, [*kind.declared(), "source", "note"]
                )
            if kind.declared()[name].is_list and "," in cell:
                if self._sheet.separator not in ("", ",") and re.fullmatch(r"0,\d+", cell):
                    raise InputError(
                        f"{quoted(cell)} may be a decimal or a list; write a list in [ ]"
                    )
                return cell
            return file_form(cell, self._path.parent) or self._sheet.number_text(cell)
