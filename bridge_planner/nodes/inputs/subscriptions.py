"""What planner and monitor both listen to: the robots, tf, the ends and the map."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PointStamped, PoseStamped, PoseWithCovarianceStamped
from sensor_msgs.msg import NavSatFix

from bridge_planner.errors import BadInput
from bridge_planner.geodesy import looks_like_degrees
from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.mission.situation import Situation
from bridge_planner.names import END_NAMES
from bridge_planner.nodes.conversions.cdr import Transform
from bridge_planner.nodes.inputs.frames import check_transform
from bridge_planner.nodes.inputs.grids import GridInput
from bridge_planner.nodes.inputs.links import LinkInputs
from bridge_planner.nodes.inputs.locator import Frames
from bridge_planner.nodes.inputs.poses import PoseInputs
from bridge_planner.nodes.inputs.topics import Topics, decoded
from bridge_planner.nodes.params.node_settings import NodeSettings
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST, PLAIN
from bridge_planner.nodes.runtime.runner import BaseNode
from bridge_planner.nodes.runtime.warning_list import WarningList
from bridge_planner.problem import MAX_TARGETS

_MOST_TARGET_TOPICS = 4 * MAX_TARGETS
"""Targets come and go, so there may be more topics than targets."""

_END_TYPES = (PoseStamped, PointStamped, PoseWithCovarianceStamped, NavSatFix)
_MAPVIZ_DEGREES = "wgs84"
"""The frame in which Mapviz gives a click, with the longitude as x and the latitude as y."""


@dataclasses.dataclass
class _End:
    frame: str
    local: Transform
    placed: Point | None = None


class Subscriptions:
    """`deliver` hands what has come to the situation, in the global frame."""

    def __init__(
        self, node: BaseNode, settings: NodeSettings, situation: Situation, warnings: WarningList
    ) -> None:
        self._node = node
        self._settings = settings
        self._situation = situation
        self._warnings = warnings
        self.topics = Topics(node, warnings)
        self._poses = PoseInputs(
            self.topics, _frames(settings), settings.odom_topic, settings.tf_topic, warnings
        )
        self._locator = self._poses.locator
        self.links = LinkInputs(self.topics, situation, warnings)
        self.links.configure(settings.robots)
        self._ends: dict[str, _End] = {}
        self._grids: list[GridInput] = []
        self.listen_to_grid("map", "map", settings.map_file, situation.set_map)
        for end in END_NAMES:
            self._listen_to_end(end, f"bridge/{end}")
        self._target_topics: set[str] = set()
        self._surveyed: object = None

    def listen_to_grid(
        self, label: str, topic: str, file: str | None, take: Callable[[SiteMap], None]
    ) -> None:
        self._grids.append(GridInput(self.topics, self._warnings, label, topic, file, take))

    def configure(self, settings: NodeSettings) -> None:
        for end in list(self._ends):
            if _parameter(settings, end) != _parameter(self._settings, end):
                self._ends.pop(end, None)
                self._warnings.note(f"frame of {end}", "")
        self._settings = settings
        self.links.configure(settings.robots)
        self._poses.configure(_frames(settings))

    def deliver(self, now: float) -> None:
        self.topics.poll()
        self._find_targets()
        fleet = self._situation.fleet
        for robot, sighting in self._locator.sightings(now):
            if isinstance(sighting, BadInput):
                fleet.unresolved(robot, str(sighting), now)
            else:
                fleet.hear(robot, sighting, now)
        self._deliver_site(now)
        self.links.deliver(now)
        self._advise()

    def _find_targets(self) -> None:
        """Listen to each topic under bridge/targets that the graph shows, or a parameter names."""
        if self.topics.graph is self._surveyed:
            return
        self._surveyed = self.topics.graph
        prefix = self._node.resolve_topic_name("bridge/targets") + "/"
        found = (
            topic.removeprefix(prefix) for topic in self.topics.graph if topic.startswith(prefix)
        )
        with self._warnings.watching("targets", "a topic under bridge/targets is ignored"):
            refused = None
            for name in sorted({*self._settings.targets, *found} - self._target_topics):
                try:
                    self._settings.check_target_name(name)
                    if len(self._target_topics) >= _MOST_TARGET_TOPICS:
                        raise BadInput(f"{_MOST_TARGET_TOPICS} of them are read already")
                except BadInput as error:
                    refused = error
                    continue
                self._target_topics.add(name)
                self._listen_to_end(name, f"bridge/targets/{name}")
            if refused:
                raise refused

    def _deliver_site(self, now: float) -> None:
        """An end follows the frame in which it was given."""
        for name, end in self._ends.items():
            with self._warnings.watching(f"frame of {name}", f"the new {name} is not used yet"):
                point = self._locator.to_global(end.frame, end.local).position
                if point != end.placed:
                    self._situation.set_end(name, point, now)
                    end.placed = point
        for grid in self._grids:
            grid.deliver(self._locator, self._settings.robots)

    def _advise(self) -> None:
        ends = list(self._situation.terminals.positions().values())
        advice = (
            "the ends look like degrees, but are read as metres; set datum, and give lat and lon"
        )
        self._warnings.note("degrees", advice if looks_like_degrees(ends) else "")

    def _listen_to_end(self, name: str, topic: str) -> None:
        readers = decoded(partial(self._on_end, name, topic), *_END_TYPES)
        # No one profile hears the history of latched publishers and all other publishers too.
        self.topics.listen(topic, readers, NEWEST, LATCHED, PLAIN)

    def _on_end(self, name: str, topic: str, message: Any) -> None:
        with self._warnings.watching(topic, f"a message on {topic} is ignored"):
            frame, point = self._position(message)
            # An end has no heading, so whatever its orientation holds is harmless.
            local = (*point, 0.0, 0.0, 0.0, 1.0)
            check_transform("its position", local)
            self._ends[name] = _End(frame, local)

    def _position(self, message: Any) -> tuple[str, tuple[float, float, float]]:
        """The frame and the point in a message of one of _END_TYPES."""
        if isinstance(message, NavSatFix):
            fix = (message.status.status, message.latitude, message.longitude)
            return "", (*self._locator.place_fix(*fix), 0.0)
        if isinstance(message, PointStamped):
            at = message.point
        else:
            at = (message.pose if isinstance(message, PoseStamped) else message.pose.pose).position
        if message.header.frame_id.lstrip("/") == _MAPVIZ_DEGREES:
            return "", (*self._locator.place_fix(0, at.y, at.x), 0.0)
        return message.header.frame_id, (at.x, at.y, at.z)


def _parameter(settings: NodeSettings, end: str) -> object:
    return getattr(settings, end) if end in END_NAMES else settings.targets.get(end, "unset")


def _frames(settings: NodeSettings) -> Frames:
    return Frames(
        robots=settings.robots,
        global_frame=settings.global_frame,
        base_frame=settings.base_frame,
        origins=settings.odom_origins,
        current_for=min(settings.pose_timeout / 3, 1.0),
        datum=settings.datum,
    )
