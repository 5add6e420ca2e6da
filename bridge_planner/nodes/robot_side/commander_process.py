"""The process that holds a robot's one BasicNavigator. Run it by its path: FILE PIPE NAMESPACE.

Through the pipe it takes a PoseStamped to drive to, or None to cancel, and answers each with
whether Nav2 agreed. It first sends True once it has found Nav2. When the pipe closes, it cancels
its goal and ends, so a robot stops even if its hub_node is killed.

BasicNavigator's methods wait without a deadline, so an alarm ends a process that is stuck in one.
waitUntilNav2Active is never called, because it publishes an initial pose.
"""

import contextlib
import signal
import sys
from multiprocessing.connection import Connection

import rclpy
from nav2_simple_commander.robot_navigator import BasicNavigator
from rclpy.signals import SignalHandlerOptions

DEADLINE = 3
"""Seconds that Nav2 gets to answer."""


def serve(pipe: Connection, navigator: BasicNavigator) -> None:
    while not navigator.nav_to_pose_client.wait_for_server(timeout_sec=0.5):
        if pipe.poll():
            return
    pipe.send(True)
    while True:
        goal = pipe.recv()
        signal.alarm(DEADLINE)
        if goal is None:
            navigator.cancelTask()
        # goToPose gives a bool up to Jazzy, and a task or None from Kilted on.
        agreed = goal is None or bool(navigator.goToPose(goal))
        signal.alarm(0)
        pipe.send(agreed)


def main() -> None:
    arguments = ["--ros-args", "-r", f"__ns:={sys.argv[2]}", "--log-level", "warn"]
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    navigator = BasicNavigator()
    with contextlib.suppress(EOFError, OSError):
        serve(Connection(int(sys.argv[1])), navigator)
    signal.alarm(DEADLINE)
    navigator.cancelTask()
    navigator.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
