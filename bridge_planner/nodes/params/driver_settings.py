"""The driver's parameters. Those that the planner has too are read from the same file."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bridge_planner.control.steering import Drive
from bridge_planner.declare import Declared, declarations, refusal, setting
from bridge_planner.geometry import Pose
from bridge_planner.names import check_robot_names, check_topic_template
from bridge_planner.nodes.params.node_settings import NodeSettings
from bridge_planner.nodes.params.parameters import check_pose, per_robot


def as_in_planner(name: str, **changes: str) -> Any:
    """The planner's setting of this name, read once at the start."""
    rules = dataclasses.asdict(declarations(NodeSettings)[name])
    return setting(
        **rules | {"default": declarations(NodeSettings)[name].default, "read_only": True} | changes
    )


@dataclass(frozen=True, kw_only=True)
class RobotTopics(Declared):
    """The names by which the planner reaches a robot, simulated or driven."""

    global_frame: str = as_in_planner("global_frame")
    base_frame: str = as_in_planner("base_frame")
    odom_topic: str = as_in_planner("odom_topic")
    goal_topic: str = as_in_planner("goal_topic", description="Where each robot hears its goals.")
    action_name: str = as_in_planner(
        "action_name",
        description="The action whose status topic and cancel service each robot offers.",
    )

    def check_topics(self, robots: int) -> None:
        for name in ("odom_topic", "goal_topic", "action_name"):
            check_topic_template(name, getattr(self, name), per_robot=robots > 1)


@dataclass(frozen=True, kw_only=True)
class DriverSettings(Drive, RobotTopics):
    robots: tuple[str, ...] = as_in_planner("robots")
    robot_radius: float = as_in_planner("robot_radius")
    map_file: str | None = as_in_planner("map_file")
    keepout_file: str | None = as_in_planner(
        "keepout_file", description="A Nav2 keepout mask that routes go round."
    )
    drive: tuple[str, ...] | None = setting(
        "names",
        None,
        "The robots that this node drives; all if unset. It steers round the others.",
        read_only=True,
    )
    cmd_vel_topic: str = setting(
        "text", "/{robot}/cmd_vel", "Where each robot takes its velocity.", read_only=True
    )
    stamped_cmd_vel: bool = setting(
        "flag", False, "Send TwistStamped instead of Twist.", read_only=True
    )
    odom_timeout: float = setting(
        "number",
        0.5,
        "A robot is stopped once its odometry or the clock has stood still this long in real time.",
        unit="s",
        above=0,
    )
    odom_origins: Mapping[str, Pose] = per_robot(
        check_pose, "[x, y, yaw] of the robot's odometry frame in global_frame."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.robots:
            raise refusal("robots", self.robots, "at least one name")
        check_robot_names(self.robots)
        if not set(self.driven) <= set(self.robots):
            raise refusal("drive", self.drive, "some of the names in robots")
        self.check_topics(len(self.robots))
        check_topic_template("cmd_vel_topic", self.cmd_vel_topic, per_robot=len(self.driven) > 1)

    @property
    def driven(self) -> tuple[str, ...]:
        return self.drive or self.robots
