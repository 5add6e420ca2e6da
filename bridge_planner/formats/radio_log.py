"""A radio survey as a CSV file with the columns tx_x, tx_y, rx_x, rx_y and rssi_dbm."""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge_planner.errors import BadInput
from bridge_planner.formats.files import FilePath
from bridge_planner.formats.table import Columns, Table, open_table
from bridge_planner.formats.values import is_nothing
from bridge_planner.geometry import MAX_COORDINATE

MAX_ROWS = 2_000_000
COLUMNS = ("tx_x", "tx_y", "rx_x", "rx_y", "rssi_dbm")
LABELS = ("time", "tx", "rx", "delivery")
"""Columns that the nodes write for a human reader. A fit does not use them."""

_LEVEL = COLUMNS[-1]
_STRONGEST = 200.0
_TABLE = Columns(
    required=COLUMNS,
    advice=f"the table must start with {','.join(COLUMNS)} (in metres and dBm)",
    text=LABELS,
    aliases={"rssi": _LEVEL, "rssi (dBm)": _LEVEL, "rssi [dBm]": _LEVEL}
    | {label: label for label in LABELS},
)


class RadioLog(NamedTuple):
    """A row for each reading: where it was sent, where received, and its dBm; NaN if not heard."""

    tx: NDArray[np.float64]
    rx: NDArray[np.float64]
    level: NDArray[np.float64]

    @property
    def distance(self) -> NDArray[np.float64]:
        return np.hypot(*(self.tx - self.rx).T)

    def take(self, rows: NDArray[np.intp]) -> "RadioLog":
        return RadioLog(self.tx[rows], self.rx[rows], self.level[rows])


def load_radio_log(path: FilePath, progress: Callable[[str], None] = lambda _: None) -> RadioLog:
    """Read a survey, or raise BadInput with the file, the line and the cause."""

    def check_row_count(count: int) -> None:
        if count > MAX_ROWS:
            raise BadInput(f"there are more than {MAX_ROWS:,} rows, which is the limit")
        progress(f"reading {count:,} rows")

    with open_table(path, _TABLE, check_row_count) as table:
        columns = []
        for column in COLUMNS:
            progress(f"reading {column}")
            columns.append(_column(table, column))
    return RadioLog(np.column_stack(columns[:2]), np.column_stack(columns[2:4]), columns[4])


def _column(table: Table, column: str) -> NDArray[np.float64]:
    numbers = _plain_numbers(table, column)
    if numbers is None:
        numbers = np.array([_number(table, column, *row) for row in table.rows], float)
    most = _STRONGEST if column == _LEVEL else MAX_COORDINATE
    if column == _LEVEL:
        numbers[numbers == -math.inf] = math.nan
    wrong = (np.abs(numbers) > most) | (np.isnan(numbers) & (column != _LEVEL))
    if wrong.any():
        line, cells = table.rows[wrong.argmax()]
        rule = f"a number from {-most:g} to {most:g}" + ", or empty if not heard" * (
            column == _LEVEL
        )
        raise BadInput(
            f"line {line}: {column} is {table.text(cells, column)!r}, but must be {rule}"
        )
    return numbers


def _plain_numbers(table: Table, column: str) -> NDArray[np.float64] | None:
    """A whole column at once, which is many times quicker, unless a cell needs more care."""
    index = table.indices[column]
    texts = [cells[index] or "nan" for _, cells in table.rows]
    if table.decimal_mark == "," and "." not in "".join(texts):
        texts = [text.replace(",", ".") for text in texts]
    elif table.decimal_mark != ".":
        return None
    with contextlib.suppress(ValueError):
        return np.fromiter(map(float, texts), float, len(texts))
    return None


def _number(table: Table, column: str, line: int, cells: list[str]) -> float:
    text = table.text(cells, column)
    if is_nothing(text) or text.upper() in ("NA", "N/A", "#N/A"):
        return math.nan
    try:
        return table.number(cells, column)
    except BadInput as error:
        raise BadInput(f"line {line}: {error}") from None
