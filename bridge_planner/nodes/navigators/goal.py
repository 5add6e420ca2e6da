"""A goal in the form that Nav2 takes."""

import math

from geometry_msgs.msg import PoseStamped

from bridge_planner.geometry import Pose


def goal_message(goal: Pose, frame: str) -> PoseStamped:
    """The stamp stays zero, so that the goal is good on any robot's clock."""
    message = PoseStamped()
    message.header.frame_id = frame
    message.pose.position.x, message.pose.position.y = float(goal.x), float(goal.y)
    message.pose.orientation.z = math.sin(goal.yaw / 2)
    message.pose.orientation.w = math.cos(goal.yaw / 2)
    return message
