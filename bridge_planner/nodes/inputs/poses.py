"""Listen to the topics that tell where robots are: odometry or another pose, and tf."""

from collections.abc import Callable
from functools import partial

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix

from bridge_planner.errors import BadInput
from bridge_planner.names import PLACEHOLDER, fill
from bridge_planner.nodes.conversions.cdr import Edge, newest_transforms, read_odometry, read_pose
from bridge_planner.nodes.inputs.locator import Frames, Locator
from bridge_planner.nodes.inputs.topics import Reader, Topics
from bridge_planner.nodes.runtime.qos import NEWEST, TF, TF_STATIC
from bridge_planner.nodes.runtime.warning_list import WarningList

try:
    from bridge_planner.nodes.inputs.tf2_buffer import Tf2Buffer, TFMessage

    HAS_TF2 = True
except ImportError:
    HAS_TF2 = False


class PoseInputs:
    """After each poll of `topics`, `locator.sightings` gives the poses that have come."""

    def __init__(
        self, topics: Topics, frames: Frames, odom_topic: str, tf_topic: str, warnings: WarningList
    ) -> None:
        self.locator = Locator(frames, Tf2Buffer if HAS_TF2 else None)
        self._topics = topics
        self._odom_topic, self._tf_topic = odom_topic, tf_topic
        self._warnings = warnings
        self._robots: set[str] = set()
        if tf_topic:
            self._listen_to_tf(None, "/tf" if self._has_own_trees else tf_topic)
        self.configure(frames)

    def configure(self, frames: Frames) -> None:
        self.locator.configure(frames)
        for gone in self._robots - {*frames.robots}:
            self._topics.forget(gone)
        for robot in frames.robots:
            if robot not in self._robots:
                self._listen_to(robot)
        self._robots = {*frames.robots}

    @property
    def _has_own_trees(self) -> bool:
        return PLACEHOLDER in self._tf_topic

    def _listen_to(self, robot: str) -> None:
        def newest(read: Callable[[bytes], Edge]) -> Reader:
            return lambda messages: self.locator.hear_odometry(robot, messages[-1], read)

        readers = {
            Odometry: newest(read_odometry),
            PoseWithCovarianceStamped: newest(read_pose),
            PoseStamped: newest(read_pose),
            NavSatFix: newest(self.locator.read_fix),
        }
        self._topics.listen(fill(self._odom_topic, robot), readers, NEWEST, owner=robot)
        if self._has_own_trees:
            self._listen_to_tf(robot, fill(self._tf_topic, robot))

    def _listen_to_tf(self, robot: str | None, topic: str) -> None:
        def hear(static: bool, messages: list[bytes]) -> None:
            try:
                self.locator.hear_transforms(robot, newest_transforms(messages), static=static)
            except BadInput as error:
                self._warnings.note("tf", f"a message on {topic} was ignored: {error}")

        if HAS_TF2:
            self._topics.listen(topic, {TFMessage: partial(hear, False)}, TF, owner=robot)
            static = {TFMessage: partial(hear, True)}
            self._topics.listen(f"{topic}_static", static, TF_STATIC, owner=robot)
