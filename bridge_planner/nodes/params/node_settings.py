"""The parameters of planner and monitor. Both declare all of them, so one file serves both."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass

from bridge_planner.declare import refusal, setting
from bridge_planner.geodesy import Datum
from bridge_planner.geometry import Point, Pose
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.names import check_robot_names, check_topic_template
from bridge_planner.nodes.params.parameters import (
    check_place,
    check_pose,
    families,
    parameter_names,
    per_robot,
    per_target,
    read_number,
)


@dataclass(frozen=True, kw_only=True)
class NodeSettings(MissionSettings):
    robots: tuple[str, ...] = setting("names", MISSING, "The names of the fleet's robots.")
    global_frame: str = setting(
        "text", "map", "The frame of the ends, the plan and the goals.", read_only=True
    )
    datum: Datum | None = setting(
        "datum",
        None,
        "[lat, lon, yaw] of global_frame's origin, as in robot_localization. "
        "Positions in degrees and NavSatFix need it.",
        read_only=True,
    )
    navigator: str = setting(
        "choice",
        "topic",
        "How goals reach a robot: on goal_topic, or through Nav2's NavigateToPose action.",
        choices=("topic", "nav2"),
        read_only=True,
    )
    odom_topic: str = setting(
        "text", "/{robot}/odom", "Each robot's odometry, stamped pose or GPS fix.", read_only=True
    )
    tf_topic: str = setting(
        "text",
        "/{robot}/tf",
        "Each robot's own tf, read beside the shared /tf. Without {robot} it names the shared "
        "topic, and if empty no tf is read. Static transforms are on the same name with _static.",
        read_only=True,
    )
    goal_topic: str = setting(
        "text", "/{robot}/goal_pose", "Where navigator topic sends goals.", read_only=True
    )
    action_name: str = setting(
        "text",
        "/{robot}/navigate_to_pose",
        "Each robot's NavigateToPose action. Navigator topic reads its status, and cancels there.",
        read_only=True,
    )
    battery_topic: str = setting(
        "text",
        "/{robot}/battery_state",
        "Each robot's BatteryState, if it publishes one. If empty, none is read.",
        read_only=True,
    )
    base_frame: str = setting(
        "text",
        "base_link",
        "A robot's frame in tf, unless its odometry names one. It may hold {robot}.",
    )
    map_file: str | None = setting(
        "text", None, "A Nav2 map to use until one comes on the map topic.", read_only=True
    )
    keepout_file: str | None = setting(
        "text",
        None,
        "A Nav2 keepout mask to use until one comes on keepout_filter_mask.",
        read_only=True,
    )
    wait_for_map: bool = setting("flag", False, "Plan and judge nothing until there is a map.")
    survey_log: str | None = setting(
        "text",
        None,
        "A CSV file to which the monitor adds the link reports, for bridge-planner calibrate.",
        read_only=True,
    )
    odom_origins: Mapping[str, Pose] = per_robot(
        check_pose, "[x, y, yaw] of the robot's odometry frame in global_frame. It overrides tf."
    )
    travel_limits: Mapping[str, float] = per_robot(
        read_number, "The most that this robot may drive, in metres; .inf for no limit."
    )
    homes: Mapping[str, Point] = per_robot(
        check_place, "[x, y] to which this robot is sent once it is off duty, such as a charger."
    )
    targets: Mapping[str, Point | None] = per_target(
        "[x, y] of one of several targets; bridge/targets/<name> overrides it. none leaves it out."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_robot_names(self.robots)
        for name in ("odom_topic", "goal_topic", "action_name"):
            check_topic_template(name, getattr(self, name), per_robot=len(self.robots) > 1)
        if self.battery_topic:
            check_topic_template(
                "battery_topic", self.battery_topic, per_robot=len(self.robots) > 1
            )
        if self.tf_topic:
            check_topic_template("tf_topic", self.tf_topic, per_robot=False)
        for name in ("global_frame", "base_frame"):
            frame = getattr(self, name).strip().lstrip("/")
            if not frame:
                raise refusal(name, getattr(self, name), "the name of a frame")
            object.__setattr__(self, name, frame)

    def check_target_name(self, name: str) -> None:
        super().check_target_name(name)
        check_robot_names([name], "a target's name")

    def strays(self) -> list[str]:
        """Parameters for robots that are not in the fleet: misspelt, or set ahead of time."""
        return [
            f"{family}.{robot}"
            for family, kind in families(self).items()
            for robot in getattr(self, family)
            if kind.key == "robot" and robot not in self.robots
        ]


PARAMETER_NAMES = parameter_names(NodeSettings)
