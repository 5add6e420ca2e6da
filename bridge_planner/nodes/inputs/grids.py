"""An OccupancyGrid input, such as the map: from a file at first, and then from its topic."""

import dataclasses
from collections.abc import Callable, Sequence

from nav_msgs.msg import OccupancyGrid

from bridge_planner.maps.files import load_map
from bridge_planner.maps.grid import SiteMap
from bridge_planner.nodes.conversions.standard_messages import map_from_msg
from bridge_planner.nodes.inputs.locator import Locator
from bridge_planner.nodes.inputs.topics import Topics, decoded
from bridge_planner.nodes.runtime.qos import LATCHED
from bridge_planner.nodes.runtime.warning_list import WarningList

_MOST_ROBOTS_SEARCHED = 10


class GridInput:
    """`take` gets each grid in the global frame. `label` is what warnings call it."""

    def __init__(
        self,
        topics: Topics,
        warnings: WarningList,
        label: str,
        topic: str,
        file: str | None,
        take: Callable[[SiteMap], None],
    ) -> None:
        self._topics, self._warnings = topics, warnings
        self._label, self._topic, self._take = label, topic, take
        self._unplaced: tuple[str, SiteMap] | None = None
        self._has_one = bool(file)
        if file:
            grid = load_map(file)
            take(grid)
            warnings.note(f"file of {label}", " ".join(grid.warnings).removesuffix("."))
        topics.listen(topic, decoded(self._on_grid, OccupancyGrid), LATCHED)

    def deliver(self, locator: Locator, robots: Sequence[str]) -> None:
        label = self._label
        if self._unplaced:
            frame, grid = self._unplaced
            with self._warnings.watching(f"frame of {label}", f"the new {label} is not used yet"):
                origin = locator.to_global(frame).compose(grid.origin)
                self._take(dataclasses.replace(grid, origin=origin))
                self._unplaced = None
                self._warnings.note(f"file of {label}", "")
        self._warnings.note(f"robot's {label}", "" if self._has_one else self._advice(robots))

    def _advice(self, robots: Sequence[str]) -> str:
        """nav2_bringup publishes its grids in each robot's namespace."""
        for robot in robots[:_MOST_ROBOTS_SEARCHED]:
            if (own := f"/{robot}/{self._topic}") in self._topics.graph:
                cure = f"to use it, remap {self._topic}:={own}"
                return f"no {self._label} has come, but {own} exists; {cure}"
        return ""

    def _on_grid(self, message: OccupancyGrid) -> None:
        with self._warnings.watching(self._label, f"a message on {self._topic} is ignored"):
            self._unplaced = (message.header.frame_id, map_from_msg(message))
            self._has_one = True
