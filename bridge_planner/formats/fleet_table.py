"""A fleet as a CSV file with the columns name, x, y and, if wanted, max_travel."""

import csv
import io
import os
import re
import reprlib
import warnings
from collections.abc import Iterator
from itertools import islice

from bridge_planner.declare import fold
from bridge_planner.errors import BadInput
from bridge_planner.formats.reading import (
    FilePath,
    check_value_count,
    decimal_mark,
    is_nothing,
    naming,
    nearest,
    read_number,
    read_text,
)
from bridge_planner.problem import Robot, check_fleet_size

MAX_TITLE_LINES = 100

_REQUIRED = ("name", "x", "y")
_COLUMNS = {fold(column): column for column in (*_REQUIRED, "max_travel")}
_SEPARATORS = ",;\t| "
_SUMMARIES = ("total", "totals", "grandtotal", "sum", "average", "mean")
_FILLED_LINE = re.compile(r'^(?!#)[ \t,;|"]*[^\s,;|"]', re.MULTILINE)
_METRES = re.compile(r"(?:[(\[]m[)\]]|[ _]m)$", re.IGNORECASE)

Row = tuple[int, list[str]]
"""A line number and that line's cells."""


class IgnoredInput(UserWarning):
    """A part of a file that has no meaning here, and was passed over."""


def load_robots(path: FilePath) -> list[Robot]:
    """Read a table of robots, or raise BadInput with the file, the line and the cause."""
    with naming(os.fspath(path)):
        text = read_text(path)
        lines = io.StringIO(text)
        line, separator, header = _find_header(lines)
        # Counting is far quicker than parsing, so a file that is too large is refused first.
        check_value_count(text.count("\n") + text.count(separator))
        check_fleet_size(sum(1 for _ in _FILLED_LINE.finditer(text, lines.tell())))
        with naming(f"line {line}"):
            columns = _columns(header)
        rows = list(_rows(lines, line, separator, header))
        robots = _robots(rows, columns, _decimal_mark(rows, columns, separator))
    if ignored := [title for title in header if title and not _column(title)]:
        message = f"{os.fspath(path)}: these columns are not used: {reprlib.repr(ignored)[1:-1]}"
        warnings.warn(message, IgnoredInput, stacklevel=2)
    return robots


def _column(title: str) -> str | None:
    return _COLUMNS.get(fold(_METRES.sub("", title.lstrip("# "))))


def _find_header(lines: io.StringIO) -> tuple[int, str, list[str]]:
    """Read up to the line that names the columns. That line also shows the separator."""
    separators, closest = _SEPARATORS, (0, "")
    for line, text in enumerate(islice(lines, MAX_TITLE_LINES + 1), start=1):
        if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
            separators = declared[1].replace('"', "") + separators
        for separator in separators:
            cells = next(csv.reader([text[:10_000]], delimiter=separator, skipinitialspace=True))
            header = _trimmed(cells)
            missing = [name for name in _REQUIRED if name not in map(_column, header)]
            # A title such as "Robots by name, x and y" must not pass for a header.
            if not missing and (separator != " " or all(map(_column, header))):
                return line, separator, header
            if missing and len(_REQUIRED) - len(missing) > closest[0]:
                lacks = f"line {line}: the header has no column {' or '.join(missing)}"
                closest = (len(_REQUIRED) - len(missing), lacks)
    cause = closest[1] or "no header was found"
    raise BadInput(f"{cause}; the table must start with name,x,y (in metres)")


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _columns(header: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, title in enumerate(header):
        if column := _column(title):
            if columns.setdefault(column, index) != index:
                raise BadInput(f"the column {column} is repeated; keep one")
        elif nearest(title, ["max_travel"]):
            # To pass over a misspelt limit would let a robot drive past it.
            raise BadInput(f"unknown column {reprlib.repr(title)}; did you mean max_travel?")
    return columns


def _rows(lines: io.StringIO, above: int, separator: str, header: list[str]) -> Iterator[Row]:
    """The rows that hold a robot, each as wide as the header."""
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


def _is_comment(cells: list[str]) -> bool:
    """A row such as "#7,3,4" is not: it may be robot #7, or robot 7 struck out."""
    return cells[0].startswith("#") and not _holds_a_position(cells[1:])


def _swallows_a_row(cells: list[str], separator: str) -> bool:
    further_lines = (text for cell in cells for text in cell.split("\n")[1:])
    return any(_holds_a_position(text.split(separator)) for text in further_lines)


def _holds_a_position(cells: list[str]) -> bool:
    return sum(cell.lstrip(' "+-\u2212.,')[:1].isdigit() for cell in cells) >= 2


def _decimal_mark(rows: list[Row], columns: dict[str, int], separator: str) -> str:
    """The mark that settles 1.234 and 1,234, or "" when the file does not show one."""
    numeric = [index for column, index in columns.items() if column != "name"]
    marks = {decimal_mark(cells[index]) for _, cells in rows for index in numeric} - {""}
    if marks:
        return marks.pop() if len(marks) == 1 else ""
    # Spreadsheets separate with semicolons where the comma is taken for decimals.
    return "," if separator == ";" else "."


def _robots(rows: list[Row], columns: dict[str, int], mark: str) -> list[Robot]:
    robots, first_lines = [], dict[str, int]()
    for line, cells in rows:
        name = cells[columns["name"]]
        limit = cells[columns["max_travel"]] if "max_travel" in columns else ""
        try:
            if cells[0].startswith("#"):
                raise BadInput("this may be a robot or a comment; delete the # or the whole row")
            if line == rows[-1][0] and fold(name).rstrip(":") in _SUMMARIES:
                raise BadInput(f"{name!r} may sum up the table; delete the row or rename the robot")
            if first_lines.setdefault(name, line) != line:
                raise BadInput(
                    f"the name {reprlib.repr(name)} is repeated from line {first_lines[name]}"
                )
            x, y = (read_number(axis, cells[columns[axis]], mark) for axis in "xy")
            travel = None if is_nothing(limit) else read_number("max_travel", limit, mark)
            robots.append(Robot(name, (x, y), travel))
        except BadInput as error:
            raise BadInput(f"line {line}: {error}") from None
    return robots
