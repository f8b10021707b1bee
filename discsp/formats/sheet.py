"""Tables as spreadsheets and people save them: any separator, a title above, empty rows."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from agents.errors import InputError, as_number, shown
from discsp.formats import limits
from discsp.formats.reading import DECIMAL

_SEPARATORS = "\t;,| "  # a comma comes late, as it may be a decimal comma
_SAMPLE = 50  # rows in which to look for the header and the separator
_MINUS = str.maketrans("\u2212\u2013", "--")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def place(self) -> str:
        return f"line {self.line}"


def read_rows(text: str, fit: Callable[[list[Row]], int]) -> tuple[list[Row], str]:
    """The rows that hold anything, and the separator whose first rows `fit` scores highest."""
    limits.check(text.count("\n"), limits.MAX_LINES, "lines")

    def score(separator: str) -> int:
        try:
            return fit(list(islice(_rows(text, separator), _SAMPLE)))
        except InputError:
            return 0

    separator = max(_SEPARATORS, key=score)
    rows = list(_rows(text, separator))
    # A table may begin in any column of a sheet.
    margin = min((_indent(row) for row in rows if any(row.cells[_indent(row) + 1 :])), default=0)
    return [Row(line, cells[margin:] or cells) for line, cells in rows], separator


def _indent(row: Row) -> int:
    return next(i for i, cell in enumerate(row.cells) if cell)


def _rows(text: str, separator: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text)
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = [_clean(cell) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; is a quote left open?") from None


def _clean(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell).strip().strip("\u200b\ufeff")
    return cell[2:-1] if re.fullmatch(r'="[^"]*"', cell) else cell  # how Excel keeps 007


def is_number(cell: str) -> bool:
    return bool(DECIMAL.fullmatch(cell.translate(_MINUS).replace(",", ".")))


class Numbers:
    """Reads numbers with the decimal mark that the whole table shows."""

    def __init__(self, cells: Iterable[str], separator: str) -> None:
        # 1,234 and 1.234 could each be a thousand and more; 1,25 and 0.125 could not.
        self.proven = {
            mark
            for cell in cells
            if is_number(cell) and not _grouped(cell)
            for mark in ".,"
            if mark in cell
        }
        self.usual = "," if separator == ";" else "."
        self.seen: set[str] = set()

    def read(self, cell: str, what: str) -> float:
        if not cell:
            raise InputError(f"{what} is missing")
        if not is_number(cell):
            plain = re.fullmatch(r"[+-]?\d[\d.,'\u2019\s]+", cell)
            hint = "; remove the thousands separators" if plain else ""
            raise InputError(f"{what} must be a number, not {shown(cell)}{hint}")
        marks = set(".,").intersection(cell)
        self.seen |= marks
        unusual = self.proven or len(self.seen) > 1 or self.usual not in marks
        if _grouped(cell) and not marks <= self.proven and unusual:
            raise InputError(
                f"{what} is {shown(cell)}, in which {marks.pop()!r} may mark decimals or "
                "thousands; remove it, or add a fourth decimal"
            )
        return as_number(float(cell.translate(_MINUS).replace(",", ".")), what)


def _grouped(cell: str) -> bool:
    return bool(re.fullmatch(r"\D?[1-9]\d{0,2}[.,]\d{3}", cell))
