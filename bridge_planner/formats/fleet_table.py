"""A fleet as a CSV file with the columns name, x, y and, if wanted, max_travel."""

import reprlib

from bridge_planner.declare import fold
from bridge_planner.errors import BadInput
from bridge_planner.formats.files import FilePath
from bridge_planner.formats.table import Columns, Table, open_table
from bridge_planner.formats.values import is_nothing
from bridge_planner.problem import Robot, check_fleet_size

_COLUMNS = Columns(
    required=("name", "x", "y"),
    advice="the table must start with name,x,y (in metres)",
    optional=("max_travel",),
    text=("name",),
)
_SUMMARIES = ("total", "totals", "grandtotal", "sum", "average", "mean")


def load_robots(path: FilePath) -> list[Robot]:
    """Read a table of robots, or raise BadInput with the file, the line and the cause."""
    with open_table(path, _COLUMNS, check_fleet_size) as table:
        return _robots(table)


def _robots(table: Table) -> list[Robot]:
    robots, first_lines = [], dict[str, int]()
    for line, cells in table.rows:
        name = table.text(cells, "name")
        limit = table.text(cells, "max_travel")
        try:
            if cells[0].startswith("#"):
                raise BadInput("this may be a robot or a comment; delete the # or the whole row")
            if line == table.rows[-1][0] and fold(name).rstrip(":") in _SUMMARIES:
                raise BadInput(f"{name!r} may sum up the table; delete the row or rename the robot")
            if first_lines.setdefault(name, line) != line:
                raise BadInput(
                    f"the name {reprlib.repr(name)} is repeated from line {first_lines[name]}"
                )
            x, y = (table.number(cells, axis) for axis in "xy")
            travel = None if is_nothing(limit) else table.number(cells, "max_travel")
            robots.append(Robot(name, (x, y), travel))
        except BadInput as error:
            raise BadInput(f"line {line}: {error}") from None
    return robots
