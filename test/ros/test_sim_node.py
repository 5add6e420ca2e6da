"""sim_node from outside, with standard messages only."""

import math
import signal
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid, Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock
from sim_remote import ABORTED, CANCELED, EXECUTING, SUCCEEDED, Remote
from std_msgs.msg import String

from bridge_planner.nodes.conversions.standard_messages import map_from_msg
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST
from bridge_planner.scenario import load_scenario

EXAMPLES = Path(__file__).parents[2] / "examples"
SCENARIO = """
source: [0, 0]
target: [9, 0]
comm_radius: 5
robots: [{name: ada, position: [1, 2]}, {name: bo, position: [4, -3]}]
"""
FAR = 1e6


def start(outside, **parameters):
    scenario = outside.folder / "two robots.yaml"
    scenario.write_text(SCENARIO)
    return outside.start(
        "sim_node", {"scenario": str(scenario), "real_time_factor": 10} | parameters
    )


def commander(outside):
    every = QoSProfile(depth=100, durability=LATCHED.durability)
    commands = outside.publisher(String, "sim/command")
    replies = outside.record(String, "sim/replies", every)

    def command(line):
        outside.until(commands.get_subscription_count, "the simulator listens")
        count = len(replies)
        commands.publish(String(data=line))
        return outside.until(lambda: replies[count:], f"{line} is answered")[0].data

    return command


def place(odometry):
    return (odometry.pose.pose.position.x, odometry.pose.pose.position.y)


def seconds(stamp):
    return stamp.sec + stamp.nanosec * 1e-9


def test_goals_end_as_they_do_in_nav2(outside):
    sim = start(outside)
    odometry = outside.record(Odometry, "/ada/odom", NEWEST)
    ada = Remote(outside, "ada").connect()
    ada.send(3, 2, until=SUCCEEDED)
    outside.until(lambda: odometry and math.dist(place(odometry[-1]), (3, 2)) <= 0.05)
    assert odometry[-1].header.frame_id == "map"

    ada.send(FAR, 2, until=EXECUTING)
    ada.send(-FAR, 2, until=EXECUTING)
    assert [goal.status for goal in ada.goals[-3:]] == [SUCCEEDED, ABORTED, EXECUTING]
    assert len({bytes(goal.goal_info.goal_id.uuid) for goal in ada.goals}) == len(ada.goals)

    answer = ada.cancel(ada.goals[-2].goal_info)
    assert answer.return_code == CancelGoal.Response.ERROR_GOAL_TERMINATED
    outside.until(lambda: odometry[-1].twist.twist.linear.x > 0, "it drives on")
    ada.cancel()
    ada.wait_for(CANCELED)
    outside.until(lambda: odometry[-1].twist.twist.linear.x == 0, "it stands")

    ada.send(math.nan, 0, until=ABORTED)
    assert outside.stop(sim) == 0


def test_faults_come_on_command(outside):
    start(outside, faults={"bo": "die"})
    command = commander(outside)
    odometry = {name: outside.record(Odometry, f"/{name}/odom", NEWEST) for name in ("ada", "bo")}
    truth = outside.record(PoseArray, "sim/true_poses")
    ada = Remote(outside, "ada").connect()

    assert command("push ada 0 1.5") == "done: push ada 0 1.5"
    outside.until(lambda: odometry["ada"] and place(odometry["ada"][-1]) == (1, 3.5))
    outside.until(lambda: truth and truth[-1].poses[0].position.y == 3.5)
    assert not odometry["bo"]
    command("revive bo")
    assert place(outside.until(lambda: odometry["bo"])[0]) == (4, -3)

    command("lie ada")
    ada.send(FAR, 0, until=SUCCEEDED)
    command("nan ada")
    outside.until(lambda: math.isnan(place(odometry["ada"][-1])[0]))
    assert command("die nobody").startswith("refused: the robot is 'nobody'")
    assert "pause" in command("halt")


def test_time_can_pause_and_rewind_and_never_leaps(outside):
    sim = start(outside, paused=True, real_time_factor=2)
    command = commander(outside)
    clock = outside.record(Clock, "/clock", QoSProfile(depth=1000))

    def times():
        return [seconds(message.clock) for message in clock[-4:]]

    outside.until(lambda: len(clock) > 3)
    assert set(times()) == {0.1}
    command("resume")
    outside.until(lambda: times()[-1] > 1)
    command("pause")
    outside.until(lambda: times()[-1] == times()[-2])
    command("rewind")
    outside.until(lambda: times()[-1] == 0.1)

    request = SetParameters.Request(
        parameters=[Parameter("real_time_factor", value=1000).to_parameter_msg()]
    )
    assert outside.call(SetParameters, "/sim/set_parameters", request).results[0].successful
    assert command("resume") == "done: resume"
    # No machine keeps up with that, and yet time goes on in single steps.
    outside.until(lambda: times()[-1] > 5 and times()[-1] - times()[-2] == pytest.approx(0.1))
    assert outside.stop(sim, signal.SIGTERM) == 0


def test_odometry_can_start_at_the_spawn_pose(outside):
    start(outside, odom_from_spawn=True, spawn_yaw=math.pi / 2, best_effort_odometry=True)
    odometry = outside.record(Odometry, "/ada/odom", NEWEST)
    Remote(outside, "ada").connect().send(1, 4, until=SUCCEEDED)
    outside.until(lambda: odometry and math.dist(place(odometry[-1]), (2, 0)) <= 0.05)
    assert odometry[-1].header.frame_id == "odom"


def test_a_robot_can_start_with_a_fault_that_ros_reads_as_a_number(outside):
    start(outside, faults={"ada": "nan"})
    odometry = outside.record(Odometry, "/ada/odom", NEWEST)
    assert math.isnan(place(outside.until(lambda: odometry)[0])[0])


def test_the_map_is_latched(outside):
    start(outside, scenario=str(EXAMPLES / "indoor.yaml"), paused=True)
    clock = outside.record(Clock, "/clock")
    outside.until(lambda: clock)
    maps = outside.record(OccupancyGrid, "map", LATCHED)
    assert (
        map_from_msg(outside.until(lambda: maps)[0]) == load_scenario(EXAMPLES / "indoor.yaml").map
    )


def test_a_missing_scenario_is_named(outside):
    sim = start(outside, scenario="/no/such/site.yaml")
    assert outside.exit_status(sim) == 2
    assert "/no/such/site.yaml" in sim.output
    assert "Traceback" not in sim.output


def test_over_the_bridge_a_robot_is_heard_and_ordered_only_in_contact(outside):
    start(outside, control_channel="bridge", hold_orders=1e6)
    command = commander(outside)
    odometry = outside.record(Odometry, "/ada/odom", NEWEST)
    truth = outside.record(PoseArray, "sim/true_poses")
    ada = Remote(outside, "ada").connect()

    outside.until(lambda: odometry, "it is heard")
    ada.send(1, 7, until=EXECUTING)
    outside.until(lambda: truth and truth[-1].poses[0].position.y > 6.9, "it is out of range")
    assert math.hypot(*place(odometry[-1])) <= 5
    assert ada.status == EXECUTING

    ada.publish(3, 7)
    steps = len(truth)
    outside.until(lambda: len(truth) > steps + 30, "the goal has had time to act")
    assert truth[-1].poses[0].position.x < 1.1
    command("push bo -3 7")
    outside.until(lambda: math.dist(place(odometry[-1]), (3, 7)) < 0.1, "the late goal is reached")
    ada.wait_for(SUCCEEDED)
