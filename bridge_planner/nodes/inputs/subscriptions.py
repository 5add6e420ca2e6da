"""What planner and monitor both listen to: the robots, tf, the two ends and the map."""

import dataclasses
from collections.abc import Callable
from functools import partial

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point
from bridge_planner.maps.files import load_map
from bridge_planner.maps.grid import SiteMap
from bridge_planner.mission.situation import Situation
from bridge_planner.names import END_NAMES, PLACEHOLDER, fill
from bridge_planner.nodes.conversions.cdr import Transform, newest_transforms
from bridge_planner.nodes.conversions.standard_messages import map_from_msg, transform_from_msg
from bridge_planner.nodes.inputs.frames import check_transform
from bridge_planner.nodes.inputs.locator import Frames, Locator
from bridge_planner.nodes.params.node_settings import NodeSettings
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST, PLAIN, TF, TF_STATIC
from bridge_planner.nodes.runtime.runner import BaseNode, take_serialized
from bridge_planner.nodes.runtime.warning_list import WarningList

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

try:
    from bridge_planner.nodes.inputs.tf2_buffer import Tf2Buffer, TFMessage

    HAS_TF2 = True
except ImportError:
    HAS_TF2 = False


Hear = Callable[[list[bytes]], None]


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
        self._locator = Locator(_frames(settings), Tf2Buffer if HAS_TF2 else None)
        self._streams: dict[str | None, list[tuple[Subscription, Hear]]] = {}
        self._ends: dict[str, _End] = {}
        self._unplaced_map: tuple[str, SiteMap] | None = None
        if settings.map_file:
            situation.set_map(load_map(settings.map_file))
        self._subscribe(OccupancyGrid, "map", self._on_map, LATCHED)
        for end in END_NAMES:
            # No one profile hears the history of latched publishers and all other publishers too.
            for qos in (LATCHED, PLAIN, NEWEST):
                self._subscribe(PoseStamped, f"bridge/{end}", partial(self._on_end, end), qos)
        if settings.tf_topic:
            self._listen_to_tf(None, "/tf" if self._has_own_trees else settings.tf_topic)
        self.configure(settings)

    def configure(self, settings: NodeSettings) -> None:
        for end in END_NAMES:
            if getattr(settings, end) != getattr(self._settings, end):
                self._ends.pop(end, None)
                self._warnings.note(f"frame of {end}", "")
        self._settings = settings
        self._locator.configure(_frames(settings))
        for gone in self._streams.keys() - {None, *settings.robots}:
            for subscription, _ in self._streams.pop(gone):
                self._node.destroy_subscription(subscription)
        for robot in settings.robots:
            if robot not in self._streams:
                self._listen_to(robot)

    def deliver(self, now: float) -> None:
        for streams in self._streams.values():
            for subscription, hear in streams:
                if messages := take_serialized(subscription):
                    hear(messages)
        fleet = self._situation.fleet
        for robot, sighting in self._locator.sightings(now):
            if isinstance(sighting, BadInput):
                fleet.unresolved(robot, str(sighting), now)
            else:
                fleet.hear(robot, sighting, now)
        self._deliver_site(now)

    def _deliver_site(self, now: float) -> None:
        """An end follows the frame in which it was given."""
        for name, end in self._ends.items():
            with self._warnings.watching(f"frame of {name}", f"the new {name} is not used yet"):
                point = self._locator.to_global(end.frame, end.local).position
                if point != end.placed:
                    self._situation.set_end(name, point, now)
                    end.placed = point
        if self._unplaced_map:
            frame, site = self._unplaced_map
            with self._warnings.watching("frame of map", "the new map is not used yet"):
                origin = self._locator.to_global(frame).compose(site.origin)
                self._situation.set_map(dataclasses.replace(site, origin=origin))
                self._unplaced_map = None

    @property
    def _has_own_trees(self) -> bool:
        return PLACEHOLDER in self._settings.tf_topic

    def _listen_to(self, robot: str) -> None:
        topic = fill(self._settings.odom_topic, robot)
        self._poll(robot, Odometry, topic, NEWEST, partial(self._on_odometry, robot))
        if self._has_own_trees:
            self._listen_to_tf(robot, fill(self._settings.tf_topic, robot))

    def _listen_to_tf(self, robot: str | None, topic: str) -> None:
        def hear(static: bool, messages: list[bytes]) -> None:
            try:
                self._locator.hear_transforms(robot, newest_transforms(messages), static=static)
            except BadInput as error:
                self._warnings.note("tf", f"a message on {topic} was ignored: {error}")

        if HAS_TF2:
            self._poll(robot, TFMessage, topic, TF, partial(hear, False))
            self._poll(robot, TFMessage, f"{topic}_static", TF_STATIC, partial(hear, True))

    def _poll(self, robot: str | None, kind: type, topic: str, qos: QoSProfile, hear: Hear) -> None:
        subscription = self._subscribe(kind, topic, lambda _: None, qos)
        self._node.leave_to_polling(subscription)
        self._streams.setdefault(robot, []).append((subscription, hear))

    def _subscribe(self, kind: type, topic: str, hear: Callable, qos: QoSProfile) -> Subscription:
        # A latched profile is meant not to match every publisher of an end, so no warning.
        events = SubscriptionEventCallbacks(use_default_callbacks=kind is OccupancyGrid)
        return self._node.create_subscription(kind, topic, hear, qos, event_callbacks=events)

    def _on_odometry(self, robot: str, messages: list[bytes]) -> None:
        self._locator.hear_odometry(robot, messages[-1])

    def _on_end(self, name: str, message: PoseStamped) -> None:
        with self._warnings.watching(name, f"a message on bridge/{name} is ignored"):
            # An end has no heading, so whatever its orientation holds is harmless.
            local = (*transform_from_msg(message.pose)[:3], 0.0, 0.0, 0.0, 1.0)
            check_transform("its position", local)
            self._ends[name] = _End(message.header.frame_id, local)

    def _on_map(self, message: OccupancyGrid) -> None:
        with self._warnings.watching("map", "a message on map is ignored"):
            self._unplaced_map = (message.header.frame_id, map_from_msg(message))


def _frames(settings: NodeSettings) -> Frames:
    return Frames(
        robots=settings.robots,
        global_frame=settings.global_frame,
        base_frame=settings.base_frame,
        origins=settings.odom_origins,
        current_for=min(settings.pose_timeout / 3, 1.0),
    )
