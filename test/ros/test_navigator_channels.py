"""Both navigators against real in-process servers.

nav2_msgs is not on PyPI, so the action here is test_msgs' Fibonacci, with x as its order.
"""

import importlib.util
import math

import pytest

pytest.importorskip("rclpy")

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from bridge_planner.errors import BadInput
from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Go, Halt, Outcome
from bridge_planner.nodes.navigators import Navigator, make_navigator
from bridge_planner.nodes.navigators.action import ActionChannel
from bridge_planner.nodes.navigators.topic import TopicChannel
from bridge_planner.nodes.runtime.qos import LATCHED

ACTION = "/ada/navigate_to_pose"
NAMES = ("map", "/{robot}/goal_pose", "/{robot}/navigate_to_pose")


def here(robot):
    return Pose(1, 2)


def polled(outside, navigator, patience=1000):
    """Poll the navigator from now on, and give the growing list of its reports."""
    reports = []
    outside.every(0.02, lambda: reports.extend(navigator.poll(patience)))
    return reports


def ending(outside, reports, serial):
    def found():
        return [r for r in reports if r.serial == serial and r.outcome is not Outcome.ACCEPTED]

    return outside.until(found, "the goal ends")[0].outcome


class Server:
    """Works on a goal until it is told how to end it. A new goal aborts the old, as in Nav2."""

    def __init__(self, outside, action_type, answer=GoalResponse.ACCEPT):
        self.handles, self.endings = [], {}
        self._result = action_type.Result
        self._server = ActionServer(
            outside.node,
            action_type,
            ACTION,
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            goal_callback=lambda goal: answer,
            cancel_callback=lambda handle: CancelResponse.ACCEPT,
        )
        self._executor, self._waiting = outside.executor, []
        outside.every(0.02, self._wake)

    def _wake(self):
        waiting, self._waiting = self._waiting, []
        for future in waiting:
            future.set_result(None)

    async def _execute(self, handle):
        self.handles.append(handle)
        while handle.is_active:
            if handle.is_cancel_requested:
                handle.canceled()
            elif handle is not self.handles[-1]:
                handle.abort()
            elif how := self.endings.get(handle.request.order):
                getattr(handle, how)()
            else:
                self._waiting.append(Future(executor=self._executor))
                await self._waiting[-1]
        return self._result()

    @property
    def driving_to(self):
        return [handle.request.order for handle in self.handles if handle.is_active]


@pytest.fixture
def fibonacci():
    return pytest.importorskip("test_msgs.action").Fibonacci


@pytest.fixture
def by_action(outside, fibonacci):
    def open_channel(robot):
        return ActionChannel(
            outside.node,
            f"/{robot}/navigate_to_pose",
            fibonacci,
            lambda goal: fibonacci.Goal(order=int(goal.x)),
        )

    return Navigator(open_channel, here)


@pytest.mark.parametrize(
    ("how", "outcome"), [("succeed", Outcome.SUCCEEDED), ("abort", Outcome.ABORTED)]
)
def test_action_reports_the_result(outside, fibonacci, by_action, how, outcome):
    Server(outside, fibonacci).endings[5] = how
    by_action.order(Go("ada", Pose(5, 0), 1))
    assert ending(outside, polled(outside, by_action), 1) is outcome


def test_action_reports_a_rejection(outside, fibonacci, by_action):
    Server(outside, fibonacci, GoalResponse.REJECT)
    by_action.order(Go("ada", Pose(5, 0), 1))
    assert ending(outside, polled(outside, by_action), 1) is Outcome.REJECTED


def test_action_gives_up_on_a_server_that_never_appears(outside, by_action):
    by_action.order(Go("ada", Pose(5, 0), 1))
    assert ending(outside, polled(outside, by_action, patience=0.1), 1) is Outcome.UNANSWERED


def test_an_absent_robot_does_not_hold_up_another(outside, fibonacci, by_action):
    Server(outside, fibonacci).endings[5] = "succeed"
    by_action.order(Go("absent", Pose(5, 0), 1))
    by_action.order(Go("ada", Pose(5, 0), 2))
    assert ending(outside, polled(outside, by_action), 2) is Outcome.SUCCEEDED


def test_action_does_not_blame_a_goal_for_the_abort_of_the_one_before(
    outside, fibonacci, by_action
):
    server, reports = Server(outside, fibonacci), polled(outside, by_action)
    by_action.order(Go("ada", Pose(5, 0), 1))
    outside.until(lambda: reports)
    by_action.order(Go("ada", Pose(7, 0), 2))
    outside.until(lambda: server.driving_to == [7])
    server.endings[7] = "succeed"
    assert ending(outside, reports, 2) is Outcome.SUCCEEDED
    assert Outcome.ABORTED not in [report.outcome for report in reports]


def test_action_cancels_a_goal_that_was_not_yet_accepted(outside, fibonacci):
    server = Server(outside, fibonacci)
    channel = ActionChannel(outside.node, ACTION, fibonacci, lambda goal: fibonacci.Goal())
    navigator = Navigator(lambda robot: channel, here)
    outside.until(lambda: channel.listening)
    navigator.order(Go("ada", Pose(5, 0), 1))
    navigator.poll(1000)
    assert channel.in_flight == 1
    navigator.order(Halt("ada"))
    polled(outside, navigator)
    outside.until(lambda: navigator.settled and server.handles and not server.driving_to)
    assert server.handles[-1].status == GoalStatus.STATUS_CANCELED


@pytest.mark.skipif(importlib.util.find_spec("nav2_msgs") is not None, reason="Nav2 is installed")
def test_nav2_without_its_package_says_what_to_install(outside):
    with pytest.raises(BadInput, match=r"apt install ros-\S+-nav2-msgs"):
        make_navigator(outside.node, "nav2", *NAMES, here)


def statuses(*goals):
    """A status message from (id, status) pairs; the id is the goal's time of acceptance too."""
    message = GoalStatusArray()
    for number, status in goals:
        entry = GoalStatus(status=status)
        entry.goal_info.goal_id.uuid[0], entry.goal_info.stamp.sec = number, number
        message.status_list.append(entry)
    return message


def test_topic_sends_a_late_subscriber_its_goal_as_nav2_takes_it(outside):
    navigator = make_navigator(outside.node, "topic", *NAMES, here)
    navigator.order(Go("ada", Pose(5, 6, math.pi), 1))
    navigator.poll(1000)
    polled(outside, navigator)
    goals = outside.record(PoseStamped, "/ada/goal_pose")
    goal = outside.until(lambda: goals)[0]
    assert (goal.header.frame_id, goal.header.stamp.sec, goal.header.stamp.nanosec) == ("map", 0, 0)
    assert (goal.pose.position.x, goal.pose.position.y, goal.pose.orientation.z) == (5, 6, 1)


def test_topic_sends_a_lost_goal_again(outside):
    outside.publisher(GoalStatusArray, f"{ACTION}/_action/status", LATCHED)
    goals = outside.record(PoseStamped, "/ada/goal_pose")
    navigator = make_navigator(outside.node, "topic", *NAMES, here)
    navigator.order(Go("ada", Pose(5, 6), 1))
    polled(outside, navigator)
    outside.until(lambda: len(goals) >= 2)
    assert goals[0] == goals[1]


def test_topic_follows_its_own_goal_id_past_history_and_a_replaced_goal(outside):
    status = outside.publisher(GoalStatusArray, f"{ACTION}/_action/status", LATCHED)
    channel = TopicChannel(outside.node, "/ada/goal_pose", ACTION, "map")
    done, running = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_EXECUTING
    channel.send(Pose(5, 0))
    status.publish(statuses((2, running), (1, done)))
    assert outside.until(channel.outcome) == (Outcome.ACCEPTED, "")
    channel.send(Pose(7, 0))
    assert channel.outcome() is None
    status.publish(statuses((3, running), (2, GoalStatus.STATUS_ABORTED), (1, done)))
    assert outside.until(channel.outcome) == (Outcome.ACCEPTED, "")
    status.publish(statuses((3, done)))
    outside.until(lambda: not channel.busy)
    assert (channel.outcome(), channel.in_flight) == ((Outcome.SUCCEEDED, ""), 0)


def test_topic_stops_a_robot_with_an_empty_cancel_request(outside):
    requests = []

    def serve(request, response):
        requests.append(request)
        return response

    outside.node.create_service(CancelGoal, f"{ACTION}/_action/cancel_goal", serve)
    navigator = make_navigator(outside.node, "topic", *NAMES, here)
    navigator.order(Halt("ada"))
    polled(outside, navigator)
    outside.until(lambda: navigator.settled)
    assert requests[0] == CancelGoal.Request()
