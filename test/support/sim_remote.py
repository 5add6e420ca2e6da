"""A robot of sim_node or driver_node, as Nav2's clients see it."""

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped

from bridge_planner.nodes.runtime.qos import LATCHED

EXECUTING, SUCCEEDED = GoalStatus.STATUS_EXECUTING, GoalStatus.STATUS_SUCCEEDED
ABORTED, CANCELED = GoalStatus.STATUS_ABORTED, GoalStatus.STATUS_CANCELED


class Remote:
    def __init__(self, outside, robot):
        self._outside = outside
        self._action = f"/{robot}/navigate_to_pose/_action"
        self._goals = outside.publisher(PoseStamped, f"/{robot}/goal_pose")
        self._heard = outside.record(GoalStatusArray, f"{self._action}/status", LATCHED)

    @property
    def goals(self):
        return self._heard[-1].status_list if self._heard else []

    @property
    def status(self):
        """Of the newest goal."""
        return self.goals[-1].status if self.goals else None

    def connect(self):
        """Send goals in a frame that is refused until one is answered: the topic is best effort."""
        timer = self._outside.every(0.1, lambda: self.publish(0, 0, "probe"))
        self._outside.until(lambda: self.goals, "the robot hears goals")
        timer.cancel()
        return self

    def publish(self, x, y, frame="map"):
        goal = PoseStamped()
        goal.header.frame_id = frame
        goal.pose.position.x, goal.pose.position.y = float(x), float(y)
        self._goals.publish(goal)

    def send(self, x, y, until, frame="map"):
        """Send a goal after `connect`, again if it is lost, and wait until it has a status."""
        before = self.goals[-1].goal_info
        self.publish(x, y, frame)
        again = self._outside.every(20, lambda: self.publish(x, y, frame))
        self._outside.until(lambda: self.goals[-1].goal_info != before, "the goal is heard")
        again.cancel()
        self.wait_for(until)

    def wait_for(self, status):
        self._outside.until(lambda: self.status == status, f"the goal has status {status}")

    def cancel(self, goal_info=None):
        request = CancelGoal.Request()
        if goal_info is not None:
            request.goal_info.goal_id = goal_info.goal_id
        return self._outside.call(CancelGoal, f"{self._action}/cancel_goal", request)
