"""An occupancy grid, laid out as nav_msgs/OccupancyGrid lays it out."""

import cmath
import hashlib
import struct
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bridge_planner.declare import check_finite, check_point, refusal
from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point, Pose
from bridge_planner.maps.lines import Flags, Points, touched_cells
from bridge_planner.maps.strays import without_strays

MAX_CELLS = 25_000_000
MIN_RESOLUTION, MAX_RESOLUTION = 1e-3, 100.0

FREE_UP_TO = 49
"""The highest occupancy that counts as free: a cell that is more likely free than not."""


@dataclass(frozen=True, eq=False)
class SiteMap:
    """`cells[row, column]` is -1 for unknown, or 0 (free) to 100 (occupied).

    Cell (0, 0) has its corner at `origin`; columns run along the origin's heading. The cells are
    copied and read-only. Maps with the same content are equal. `warnings` are doubts about the
    file that the map was read from; every plan on the map repeats them.
    """

    cells: NDArray[np.int8] = field(repr=False)
    resolution: float
    origin: Pose
    warnings: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "cells", _checked_cells(self.cells))
        object.__setattr__(self, "resolution", check_resolution(self.resolution))
        object.__setattr__(self, "origin", check_origin(self.origin))

    @cached_property
    def digest(self) -> str:
        """A hash of the whole content."""
        # Adding zero turns -0.0 into 0.0.
        numbers = (*self.cells.shape, self.resolution, *(part + 0.0 for part in self.origin))
        content = hashlib.sha256(struct.pack("<2q4d", *numbers))
        content.update(self.cells.data)
        return content.hexdigest()

    @cached_property
    def blocked(self) -> Flags:
        """The cells that stop robots: all that are not known to be free."""
        blocked = (self.cells < 0) | (self.cells > FREE_UP_TO)
        blocked.flags.writeable = False
        return blocked

    @cached_property
    def walls(self) -> Flags:
        """The cells that a radio link counts as walls: the blocked ones, less the stray ones."""
        walls = without_strays(self.blocked, self.cells, self.resolution)
        walls.flags.writeable = False
        return walls

    @property
    def size(self) -> tuple[float, float]:
        """Metres along the columns and along the rows."""
        return (self.cells.shape[1] * self.resolution, self.cells.shape[0] * self.resolution)

    def to_local(self, points: ArrayLike) -> Points:
        """Points (x, y) as complex numbers, in metres from the origin along the grid's axes."""
        offsets = np.asarray(points, float).reshape(-1, 2) - self.origin.position
        return (offsets[:, 0] + 1j * offsets[:, 1]) * cmath.rect(1, -self.origin.yaw)

    def to_world(self, local: complex) -> Point:
        return self.origin.compose(Pose(float(local.real), float(local.imag))).position

    def contains(self, point: Point) -> bool:
        """Whether a point is on the map or on its edge."""
        at, (width, height), edge = self.to_local(point)[0], self.size, self.resolution * 1e-4
        return bool(-edge <= at.real <= width + edge and -edge <= at.imag <= height + edge)

    def sees(self, a: Point, b: Point) -> bool:
        """Whether the line from a to b touches no wall. Off the map nothing cuts it."""
        return self.first_obstacle(a, b) is None

    def first_obstacle(self, a: Point, b: Point) -> Point | None:
        """The centre of the first cell of a wall on the line from a to b."""
        ends = self.to_local([a, b]) / self.resolution
        for _, rows, columns in touched_cells(self.walls, ends[:1], ends[1:]):
            if len(rows):
                centres = columns + 0.5 + 1j * (rows + 0.5)
                return self.to_world(centres[np.abs(centres - ends[0]).argmin()] * self.resolution)
        return None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SiteMap) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __reduce__(self) -> tuple[Any, ...]:
        layout = self.cells.shape, self.resolution, self.origin
        return _unpack, (self._packed, *layout, self.digest, self.warnings)

    @cached_property
    def _packed(self) -> bytes:
        """A map crosses to the solver's process for every plan, so it is compressed once."""
        return zlib.compress(self.cells.data, 1)


def _unpack(
    packed: bytes,
    shape: tuple[int, int],
    resolution: float,
    origin: Pose,
    digest: str,
    warnings: tuple[str, ...],
) -> SiteMap:
    cells = np.frombuffer(zlib.decompress(packed), np.int8).reshape(shape)
    site = SiteMap(cells, resolution, origin, warnings)
    vars(site).update(digest=digest, _packed=packed)
    return site


def check_size(width: int, height: int) -> None:
    if width < 1 or height < 1:
        raise BadInput(f"the map is {width} by {height} cells, so it is empty")
    if width * height > MAX_CELLS:
        raise BadInput(
            f"the map is too large: {width:,} by {height:,} cells, where the limit is "
            f"{MAX_CELLS:,} in all; crop it or use a coarser resolution"
        )


def check_resolution(value: Any) -> float:
    resolution = check_finite("the map's resolution", value)
    if not MIN_RESOLUTION <= resolution <= MAX_RESOLUTION:
        rule = f"from {MIN_RESOLUTION:g} to {MAX_RESOLUTION:g} m"
        raise refusal("the map's resolution", value, rule)
    return resolution


def check_origin(value: Any) -> Pose:
    if not isinstance(value, tuple | list | np.ndarray) or len(value) != 3:
        raise refusal("the map's origin", value, "three numbers, [x, y, yaw]")
    x, y = check_point("the map's origin", value[:2])
    return Pose(x, y, check_finite("yaw of the map's origin", value[2]))


def _checked_cells(value: Any) -> NDArray[np.int8]:
    rule = "the map's cells must be rows of whole numbers from -1 (unknown) to 100 (occupied)"
    try:
        cells = np.asarray(value)
    except ValueError:
        raise BadInput(rule) from None
    if cells.ndim != 2:
        raise BadInput(rule)
    check_size(cells.shape[1], cells.shape[0])
    if cells.dtype.kind not in "iu":
        raise BadInput(f"{rule}, but their type is {cells.dtype}")
    for extreme in (cells.min(), cells.max()):
        if not -1 <= int(extreme) <= 100:
            raise BadInput(f"{rule}, but one is {extreme}")
    cells = np.array(cells, np.int8, order="C")
    cells.flags.writeable = False
    return cells
