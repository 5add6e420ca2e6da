"""Read a CSV table as spreadsheets save it: any separator, titles above it, decimal commas."""

import csv
import gc
import io
import os
import re
import reprlib
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from bridge_planner.declare import fold
from bridge_planner.errors import BadInput, DoubtfulInput
from bridge_planner.formats.files import (
    LEGACY_BYTE,
    LEGACY_DEGREE,
    LEGACY_SPACE,
    FilePath,
    check_legible,
    check_value_count,
    naming,
    read_text,
)
from bridge_planner.formats.values import decimal_mark, nearest, read_number

MAX_TITLE_LINES = 100

_SEPARATORS = ",;\t| "
_FILLED_LINE = re.compile(r'^(?!#)[ \t,;|"]*[^\s,;|"]', re.MULTILINE)
METRES = re.compile(r"(?:[(\[]m[)\]]|[ _]m)$", re.IGNORECASE)

Row = tuple[int, list[str]]
"""A line number and that line's cells."""


class IgnoredInput(DoubtfulInput):
    """A part of a file that has no meaning here, and was passed over."""


@dataclass(frozen=True)
class Columns:
    """The columns of one kind of table. Titles match in any case."""

    required: tuple[str, ...]
    advice: str
    """What to tell a user whose table has no such header."""
    optional: tuple[str, ...] = ()
    """A title that is a near miss of one of these is refused: ignoring it would drop its values."""
    text: tuple[str, ...] = ()
    """The columns that hold no numbers."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Other titles, each with the column that it stands for."""

    unit: re.Pattern[str] = METRES
    """What may follow a title."""
    otherwise: "Columns | None" = None
    """The columns to look for in a header that lacks these."""

    @cached_property
    def _by_title(self) -> dict[str, str]:
        titles = {column: column for column in (*self.required, *self.optional)} | {**self.aliases}
        return {fold(title): column for title, column in titles.items()}

    def find(self, title: str) -> str | None:
        """The column that a title in a header stands for."""
        return self._by_title.get(
            fold(self.unit.sub("", title.lstrip("# ").replace(LEGACY_DEGREE, "°")))
        )


@dataclass(frozen=True)
class Table:
    """The rows under a header, without blank lines and comments."""

    rows: list[Row]
    indices: dict[str, int]
    """Where each column that the header names is among a row's cells."""
    decimal_mark: str

    def text(self, cells: list[str], column: str) -> str:
        """A row's cell, which is empty if the table lacks the column."""
        return cells[self.indices[column]] if column in self.indices else ""

    def number(self, cells: list[str], column: str) -> float:
        number: float = read_number(column, self.text(cells, column), self.decimal_mark)
        return number


@contextmanager
def open_table(
    path: FilePath, columns: Columns, check_row_count: Callable[[int], None]
) -> Iterator[Table]:
    """Read a table. Any BadInput, from the body of the `with` too, gets the path in front.

    `check_row_count` may refuse a table before it is parsed. A row that starts with # and holds
    numbers is kept, for the caller to judge. Unused columns are warned of at the end.
    """
    with naming(os.fspath(path)):
        text = read_text(path)
        lines = io.StringIO(text)
        line, separator, header, columns = _find_header(lines, columns)
        # Counting is far quicker than parsing, so a file that is too large is refused first.
        check_value_count(text.count("\n") + text.count(separator))
        check_row_count(sum(1 for _ in _FILLED_LINE.finditer(text, lines.tell())))
        with naming(f"line {line}"):
            indices = _indices(header, columns)
        with _collector_paused():
            rows = list(_rows(lines, line, separator, header))
        numeric = [index for column, index in indices.items() if column not in columns.text]
        if LEGACY_BYTE.search(text):
            _settle_legacy_bytes(rows, indices, numeric, separator)
        yield Table(rows, indices, _decimal_mark(rows, numeric, separator))
    if ignored := [
        LEGACY_BYTE.sub("?", title) for title in header if title and not columns.find(title)
    ]:
        message = f"{os.fspath(path)}: these columns are not used: {reprlib.repr(ignored)[1:-1]}"
        warnings.warn(message, IgnoredInput, stacklevel=4)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and searching a million of them for some takes longer than parsing."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _find_header(lines: io.StringIO, columns: Columns) -> tuple[int, str, list[str], Columns]:
    """Read up to the line that names the columns. That line also shows the separator."""
    separators, closest = _SEPARATORS, (0, "")
    for line, text in enumerate(islice(lines, MAX_TITLE_LINES + 1), start=1):
        if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
            separators = declared[1].replace('"', "") + separators
        for separator in separators:
            cells = next(csv.reader([text[:10_000]], delimiter=separator, skipinitialspace=True))
            header = _trimmed(cells)
            for wanted in filter(None, (columns, columns.otherwise)):
                missing = [name for name in wanted.required if name not in map(wanted.find, header)]
                # A title such as "Robots by name, x and y" must not pass for a header.
                if not missing and (separator != " " or all(map(wanted.find, header))):
                    return line, separator, header, wanted
                if missing and len(wanted.required) - len(missing) > closest[0]:
                    lacks = f"line {line}: the header has no column {' or '.join(missing)}"
                    closest = (len(wanted.required) - len(missing), lacks)
    cause = closest[1] or "no header was found"
    raise BadInput(f"{cause}; {columns.advice}")


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _indices(header: list[str], columns: Columns) -> dict[str, int]:
    indices: dict[str, int] = {}
    for index, title in enumerate(header):
        if column := columns.find(title):
            if indices.setdefault(column, index) != index:
                raise BadInput(f"the column {column} is repeated; keep one")
        elif meant := nearest(title, columns.optional):
            raise BadInput(f"unknown column {reprlib.repr(title)}; did you mean {meant}?")
    return indices


def _rows(lines: io.StringIO, above: int, separator: str, header: list[str]) -> Iterator[Row]:
    """The rows that hold values, each as wide as the header."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = above + 1
    try:
        for raw in reader:
            cells = _trimmed(raw)
            if above + reader.line_num > line and _swallows_a_row(cells, separator):
                raise BadInput(f"line {line}: a quote is left open")
            if cells and cells != header and not _is_comment(cells):
                if len(cells) > len(header):
                    raise BadInput(
                        f"line {line}: there are {len(cells)} values but {len(header)} columns; "
                        f"put quotes round a value that holds {separator!r}"
                    )
                yield line, cells + [""] * (len(header) - len(cells))
            line = above + reader.line_num + 1
    except csv.Error as error:
        raise BadInput(f"line {line}: {error}; is a quote left open?") from None


def _settle_legacy_bytes(
    rows: list[Row], indices: dict[str, int], numeric: list[int], separator: str
) -> None:
    """Bytes of an unknown code page may stand in unused columns, and as spaces or ° in numbers."""
    for line, cells in rows:
        for index in numeric:
            cells[index] = (
                cells[index].replace(LEGACY_SPACE, " ").replace(LEGACY_DEGREE, "°").strip()
            )
        for index in indices.values():
            check_legible(cells[index], line)
        # In East Asian code pages a character's second byte may be a separator such as |.
        if separator >= "@":
            check_legible("".join(cell[-1:] for cell in cells[:-1]), line)


def _is_comment(cells: list[str]) -> bool:
    """A row such as "#7,3,4" is not: it may be robot #7, or robot 7 struck out."""
    return cells[0].startswith("#") and not _holds_a_position(cells[1:])


def _swallows_a_row(cells: list[str], separator: str) -> bool:
    further_lines = (text for cell in cells for text in cell.split("\n")[1:])
    return any(_holds_a_position(text.split(separator)) for text in further_lines)


def _holds_a_position(cells: list[str]) -> bool:
    return sum(cell.lstrip(' "+-\u2212.,')[:1].isdigit() for cell in cells) >= 2


def _decimal_mark(rows: list[Row], numeric: list[int], separator: str) -> str:
    """The mark that settles 1.234 and 1,234, or "" when the file does not show one."""
    numbers = [cells[index] for _, cells in rows for index in numeric]
    if separator != ";" and "," not in "".join(numbers):
        return "."
    marks = set(map(decimal_mark, set(numbers))) - {""}
    if marks:
        return marks.pop() if len(marks) == 1 else ""
    # Spreadsheets separate with semicolons where the comma is taken for decimals.
    return "," if separator == ";" else "."
