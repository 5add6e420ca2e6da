"""A fleet as a CSV file with the columns name, x and y or lat and lon, and perhaps max_travel."""

import re
import reprlib
from dataclasses import replace

from bridge_planner.declare import fold
from bridge_planner.errors import BadInput
from bridge_planner.formats.degrees import SPELLINGS, Places, read_angle
from bridge_planner.formats.files import FilePath
from bridge_planner.formats.table import Columns, Table, open_table
from bridge_planner.formats.values import is_nothing
from bridge_planner.geodesy import LatLon
from bridge_planner.geometry import Point
from bridge_planner.problem import Robot, check_fleet_size

_IN_METRES = Columns(
    required=("name", "x", "y"),
    advice="the table must start with name,x,y (in metres) or name,lat,lon (in degrees)",
    optional=("max_travel",),
    text=("name",),
)
_IN_DEGREES = replace(
    _IN_METRES,
    required=("name", "lat", "lon"),
    aliases=SPELLINGS,
    unit=re.compile(r"(?:(?<=travel) ?[(\[_ ]m|[(\[_ ](?:°|deg|degrees))[)\]]?$", re.IGNORECASE),
)
_SUMMARIES = ("total", "totals", "grandtotal", "sum", "average", "mean")


def load_robots(path: FilePath, places: Places | None = None) -> list[Robot]:
    """Read a table of robots, or raise BadInput with the file, the line and the cause.

    Of a table with both kinds of coordinates, the kind that `places` already has is read.
    """
    places = places or Places()
    first, second = (_IN_DEGREES, _IN_METRES) if places.only_degrees else (_IN_METRES, _IN_DEGREES)
    with open_table(path, replace(first, otherwise=second), check_fleet_size) as table:
        return _robots(table, places)


def _position(table: Table, cells: list[str]) -> Point | LatLon:
    if "lat" in table.indices:
        return LatLon(*(read_angle(axis, table.text(cells, axis)) for axis in ("lat", "lon")))
    return (table.number(cells, "x"), table.number(cells, "y"))


def _robots(table: Table, places: Places) -> list[Robot]:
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
            position = places.to_metres("this robot", _position(table, cells))
            travel = None if is_nothing(limit) else table.number(cells, "max_travel")
            robots.append(Robot(name, position, travel))
        except BadInput as error:
            raise BadInput(f"line {line}: {error}") from None
    return robots
