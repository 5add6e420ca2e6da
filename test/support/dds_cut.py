"""Orders that are given during a real cut of the network, and what of them reaches a robot.

Run it under `unshare -rnm`: it takes the loopback down and up. Its last line, in JSON, is what
each robot received. Robots named "..._plain" have a navigator for a separate channel, and those
named "..._bridge" one for the bridge as the only network.
"""

import json
import os
import select
import subprocess
import sys
import time

import rclpy
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionServer
from test_msgs.action import Fibonacci

from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Go, Halt
from bridge_planner.nodes.navigators.action import ActionChannel
from bridge_planner.nodes.navigators.sender import GoalSender
from bridge_planner.nodes.navigators.topic import TopicChannel

ROBOTS = [f"{kind}_{use}" for kind in ("topic", "action", "cancel") for use in ("plain", "bridge")]


def play_robots(node):
    def tell(robot, order, answer=None):
        os.write(1, f"{robot} {order}\n".encode())
        return answer

    def serve(robot):
        action = f"/{robot}/navigate"
        if robot.startswith("action"):

            def execute(handle):
                handle.succeed()
                return tell(robot, handle.request.order, Fibonacci.Result())

            ActionServer(node, Fibonacci, action, execute)
            return
        node.create_subscription(
            PoseStamped, f"/{robot}/goal", lambda goal: tell(robot, int(goal.pose.position.x)), 10
        )
        node.create_service(
            CancelGoal, f"{action}/_action/cancel_goal", lambda _, done: tell(robot, "cancel", done)
        )

    for robot in ROBOTS:
        serve(robot)
    rclpy.spin(node)


def play_planner(node, heard):
    received, cut, channels, senders = {robot: [] for robot in ROBOTS}, [], {}, {}
    for robot in ROBOTS:
        action = f"/{robot}/navigate"
        channels[robot] = (
            ActionChannel(node, action, Fibonacci, lambda goal: Fibonacci.Goal(order=int(goal.x)))
            if robot.startswith("action")
            else TopicChannel(node, f"/{robot}/goal", action, "map")
        )
        cut_off = (lambda: bool(cut)) if robot.endswith("bridge") else None
        senders[robot] = GoalSender(channels[robot], lambda: Pose(0, 0), cut_off)

    def until(condition):
        deadline = time.monotonic() + 120
        while True:
            rclpy.spin_once(node, timeout_sec=0.05)
            for sender in senders.values():
                sender.poll(time.monotonic(), 1000)
            if select.select([heard], [], [], 0)[0]:
                robot, _, order = heard.readline().decode().strip().partition(" ")
                received.get(robot, []).append(order)  # the middleware's log comes this way too
            if condition():
                return
            assert time.monotonic() < deadline, received

    def order(robots, x):
        for robot in robots:
            given = Go(robot, Pose(x, 0), x) if x else Halt(robot)
            senders[robot].order(given, time.monotonic())

    until(lambda: all(channel.listening and channel.can_cancel for channel in channels.values()))
    order(ROBOTS, 1)
    until(lambda: all(received.values()) and all(channels[r].outcome() for r in ROBOTS[2:4]))
    loopback("down")
    order(ROBOTS[:4], 2)
    order(ROBOTS[4:], None)
    until(lambda: True)
    cut.append(True)
    until(lambda: True)
    cut.clear()
    # The newest order of these two is a goal, and their cancels are still on the way.
    order(ROBOTS[4:], 3)
    until(lambda: all(channels[robot].in_flight > 1 for robot in ROBOTS[4:]))
    loopback("up")
    until(lambda: all("2" in received[robot] for robot in ("topic_plain", "action_plain")))
    until(lambda: "cancel" in received["cancel_plain"])
    order(ROBOTS[:4], 3)
    until(lambda: all("3" in orders for orders in received.values()))
    return received


def loopback(state):
    subprocess.run(["ip", "link", "set", "lo", state], check=True)


def main():
    if sys.argv[1:] == ["robots"]:
        rclpy.init()
        play_robots(rclpy.create_node("robots"))
    if subprocess.check_output(["ip", "link", "show", "up"]):
        sys.exit("this must run in a new network namespace")
    loopback("up")
    # Shared memory would bypass the cut.
    subprocess.run(["mount", "-t", "tmpfs", "-o", "ro", "none", "/dev/shm"], check=True)
    command = [sys.executable, __file__, "robots"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, bufsize=0) as robots:
        try:
            rclpy.init()
            print(json.dumps(play_planner(rclpy.create_node("planner"), robots.stdout)))
        finally:
            robots.kill()


if __name__ == "__main__":
    main()
