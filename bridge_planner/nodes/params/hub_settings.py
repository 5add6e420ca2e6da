"""hub_node's parameters. Those that the planner has too are read from the same file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from bridge_planner.declare import check_distinct, refusal, setting
from bridge_planner.failsafe.settings import FailsafeSettings
from bridge_planner.formats.neighbor_tables import check_addresses
from bridge_planner.geodesy import Datum
from bridge_planner.geometry import Pose
from bridge_planner.names import check_robot_names, check_topic_template
from bridge_planner.nodes.params.driver_settings import RobotTopics, as_in_planner
from bridge_planner.nodes.params.parameters import check_pose, per_robot


@dataclass(frozen=True, kw_only=True)
class HubSettings(RobotTopics, FailsafeSettings):
    robot: str = setting(
        "text",
        "",
        "This robot's name in the planner's robots. If empty, it is the node's namespace.",
        read_only=True,
    )
    tf_topic: str = as_in_planner("tf_topic")
    datum: Datum | None = as_in_planner("datum")  # noqa: RUF009
    link_source: str | None = setting(
        "choice",
        None,
        "What to ask for link reports; none are sent if unset.",
        choices=("iw", "batman_adv", "babeld"),
        read_only=True,
    )
    link_interface: str | None = setting(
        "text", None, "The interface to ask about; wlan0 for iw and bat0 for batman_adv if unset."
    )
    babeld_port: int = setting(
        "integer", 33123, "babeld's local-port, on ::1.", at_least=1, at_most=65535
    )
    babeld_path: str | None = setting("text", None, "babeld's local-path, in place of the port.")
    odom_origins: Mapping[str, Pose] = per_robot(
        check_pose, "[x, y, yaw] of the robot's odometry frame in global_frame. It overrides tf."
    )
    addresses: Mapping[str, tuple[str, ...]] = per_robot(
        check_addresses, "The MAC or IP address of a robot's or an end's radio, or a list of them."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_robot_names([self.robot] if self.robot else [])
        self.check_topics(1)
        if self.tf_topic:
            check_topic_template("tf_topic", self.tf_topic, per_robot=False)
        if self.link_interface and not re.fullmatch(r"\w[\w.@-]{0,14}", self.link_interface):
            raise refusal("link_interface", self.link_interface, "the name of a network interface")
        check_distinct("addresses", (one for some in self.addresses.values() for one in some))
        for name in ("global_frame", "base_frame"):
            object.__setattr__(self, name, getattr(self, name).strip().lstrip("/"))
