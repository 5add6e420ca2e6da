"""Carry the mission's orders to a fleet, by goal_pose or by Nav2's action, without blocking."""

import time
from collections.abc import Callable, Iterable
from functools import partial

from rclpy.node import Node

from bridge_planner.errors import BadInput
from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Delivery, Order, Report
from bridge_planner.nodes.navigators.action import ActionChannel
from bridge_planner.nodes.navigators.goal import goal_message
from bridge_planner.nodes.navigators.sender import Channel, GoalSender
from bridge_planner.nodes.navigators.topic import TopicChannel

PoseOf = Callable[[str], Pose | None]
CutOff = Callable[[str], bool] | None


class Navigator:
    """A sender for each robot. Deadlines run on the wall clock, as messages do."""

    def __init__(
        self, open_channel: Callable[[str], Channel], pose_of: PoseOf, cut_off: CutOff = None
    ) -> None:
        self._cut_off = cut_off
        self._open_channel = open_channel
        self._pose_of = pose_of
        self._senders: dict[str, GoalSender] = {}

    @property
    def settled(self) -> bool:
        """No halt is waiting to be confirmed."""
        return not any(sender.halting for sender in self._senders.values())

    def halt_delivery(self, robot: str) -> Delivery:
        return self._senders[robot].halt_delivery if robot in self._senders else Delivery.WAITING

    def addresses(self, robots: Iterable[str]) -> Iterable[str]:
        return (address for robot in robots for address in self._senders[robot].addresses)

    def watch(self, robots: Iterable[str]) -> None:
        """Open channels ahead of need, so that discovery is over when the first goal comes."""
        for robot in robots:
            if robot not in self._senders:
                pose = partial(self._pose_of, robot)
                cut_off = partial(self._cut_off, robot) if self._cut_off else None
                self._senders[robot] = GoalSender(self._open_channel(robot), pose, cut_off)

    def order(self, order: Order) -> None:
        """Replace the robot's order. It goes out with the next poll."""
        self.watch([order.robot])
        self._senders[order.robot].order(order, time.monotonic())

    def withdraw(self, robot: str) -> Order | None:
        """Stop working on the robot's order, and return it if it has not ended."""
        return self._senders[robot].withdraw()

    def poll(self, patience: float) -> list[Report]:
        """Send what is due. A goal that nobody takes for `patience` seconds is given up."""
        now = time.monotonic()
        reports = (c.poll(now, patience) for c in self._senders.values() if c.active)
        return [report for report in reports if report is not None]


def make_navigator(
    node: Node,
    kind: str,
    global_frame: str,
    goal_topic: str,
    action_name: str,
    pose_of: PoseOf,
    cut_off: CutOff = None,
) -> Navigator:
    """`goal_topic` and `action_name` are templates. `pose_of` gives None for a lost robot.

    `cut_off` is as for a GoalSender.
    """

    def by_topic(robot: str) -> Channel:
        topic, action = goal_topic.replace("{robot}", robot), action_name.replace("{robot}", robot)
        return TopicChannel(node, topic, action, global_frame)

    if kind == "topic":
        return Navigator(by_topic, pose_of, cut_off)
    try:
        from nav2_msgs.action import NavigateToPose
    except ImportError:
        raise BadInput(
            "navigator nav2 needs the package nav2_msgs: install it with "
            "`sudo apt install ros-$ROS_DISTRO-nav2-msgs`, or use navigator topic"
        ) from None

    def by_action(robot: str) -> Channel:
        return ActionChannel(
            node,
            action_name.replace("{robot}", robot),
            NavigateToPose,
            lambda goal: NavigateToPose.Goal(pose=goal_message(goal, global_frame)),
        )

    return Navigator(by_action, pose_of, cut_off)
