"""An occupancy grid, laid out as nav_msgs/OccupancyGrid lays it out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bridge_planner.geometry import Pose


@dataclass(frozen=True, eq=False)
class SiteMap:
    """`cells[row, column]` is -1 for unknown, or 0 (free) to 100 (occupied).

    Cell (0, 0) has its corner at `origin`; columns run along the origin's heading.
    """

    cells: NDArray[np.int8]
    resolution: float
    origin: Pose
