"""A fleet made of standard messages, whose robots jump to their goals.

Time is simulated, and moves only while the robots speak, so a slow machine loses no robot.
"""

import math

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from bridge_planner.geometry import Pose
from bridge_planner.msg import BridgePlan, BridgeStatus, PlannerState
from bridge_planner.nodes.conversions.standard_messages import pose_from_msg, pose_to_msg
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST, PLAIN
from bridge_planner.srv import PlanBridge

FLEET = {"a": (8, 2), "b": (17, -2), "c": (12, 5)}
"""From SOURCE to TARGET, a and b are the hubs and c is the spare."""

SOURCE, TARGET = (0, 0), (26, 0)


def stamped(point, frame="map"):
    message = PoseStamped(pose=pose_to_msg(Pose(*point)))
    message.header.frame_id = frame
    return message


class Site:
    def __init__(self, outside, fleet=FLEET, namespace="", odom="odom", goal="goal_pose"):
        """With an empty fleet it only watches, and the simulator may keep the time."""
        self.outside = outside
        self.positions = dict(fleet)
        self.frames = dict.fromkeys(fleet, "map")
        self.origins = dict.fromkeys(fleet, Pose(0, 0))
        self.silent = set()
        self.obedient = True
        self.goals = {name: [] for name in fleet}
        self.time, self.step = 100.0, 0.1
        self.each_step = []
        self._namespace = namespace
        self._clock = outside.publisher(Clock, "/clock")
        self._odometry = {n: outside.publisher(Odometry, f"/{n}/{odom}", NEWEST) for n in fleet}
        for name in fleet:
            outside.node.create_subscription(
                PoseStamped, f"/{name}/{goal}", lambda m, name=name: self._go(name, m), PLAIN
            )
        self.plans = outside.record(BridgePlan, f"{namespace}/bridge/plan", LATCHED)
        self.statuses = outside.record(BridgeStatus, f"{namespace}/bridge/status", LATCHED)
        self.reports = outside.record(PlannerState, f"{namespace}/bridge/planner_state", LATCHED)
        self._ends = {}
        if fleet:
            outside.every(0.05, self._speak)

    def start(self, nodes=("planner", "monitor"), **parameters):
        self.parameters = {
            "robots": list(self.positions),
            "comm_radius": 10,
            "use_sim_time": True,
            "stall_timeout": 1e5,
            "time_limit": 1000,
            "repair_time_limit": 1000,
            **parameters,
        }
        for node in nodes:
            self.launch(node)
        return self

    def launch(self, node, **changes):
        remap = ("-r", f"__ns:={self._namespace}") if self._namespace else ()
        process = self.outside.start(f"{node}_node", {**self.parameters, **changes}, *remap)
        setattr(self, node, process)
        return process

    def heard(self, names=None):
        """Wait until the planner has the poses of these robots."""
        for name in names or self.positions:
            self.outside.until(
                lambda name=name: (
                    self.robot(name, self.reports).state in ("spare", "driving", "standing")
                ),
                f"the planner hears {name}",
            )
        return self

    def put(self, end, point, frame="map"):
        """Publish an end, latched."""
        if end not in self._ends:
            topic = f"{self._namespace}/bridge/{end}"
            self._ends[end] = self.outside.publisher(PoseStamped, topic, LATCHED)
        self._ends[end].publish(stamped(point, frame))

    def form(self, hubs="ab"):
        """Give the ends once every robot is heard, and wait for the bridge."""
        self.heard()
        self.put("source", SOURCE)
        self.put("target", TARGET)
        return self.stands(hubs)

    def stands(self, hubs):
        """Wait until the planner's hubs are these, and the monitor sees them carry the bridge."""

        def done(status):
            states = [self.robot(name).state for name in hubs]
            return (
                status.state == "connected"
                and self.hubs == list(hubs)
                and [link.to_name for link in status.links[:-1]] == list(hubs)
                and set(states) <= {"standing"}
            )

        self.status(done, f"{', '.join(hubs)} form the bridge")
        return self

    @property
    def hubs(self):
        return [hub.robot for hub in self.plans[-1].hubs] if self.plans else None

    def status(self, condition, what="the status fits"):
        return self.outside.until(
            lambda: self.statuses and condition(self.statuses[-1]) and self.statuses[-1], what
        )

    def warned(self, *words):
        self.status(
            lambda status: any(all(w in text for w in words) for text in status.warnings),
            f"the status warns of {words}",
        )

    def robot(self, name, messages=None):
        messages = self.statuses if messages is None else messages
        robots = messages[-1].robots if messages else []
        return next((robot for robot in robots if robot.name == name), _UNKNOWN)

    def becomes(self, name, state):
        self.outside.until(lambda: self.robot(name).state == state, f"{name} is {state}")
        return self.robot(name)

    def logged(self, process, text):
        self.outside.until(lambda: text in process.output, f"{text!r} is logged")

    def run_for(self, seconds):
        """Let simulated time pass, as the monitor sees it."""
        end = self.time + seconds
        self.status(lambda status: status.header.stamp.sec > end, f"{seconds} s have passed")

    def ask(self, **fields):
        request = PlanBridge.Request(**fields)
        return self.outside.call(PlanBridge, f"{self._namespace}/bridge/plan_bridge", request)

    def set(self, node, name, value):
        parameter = Parameter(name, value=value).to_parameter_msg()
        request = SetParameters.Request(parameters=[parameter])
        return self.outside.call(SetParameters, f"/{node}/set_parameters", request).results[0]

    def get(self, node, name):
        request = GetParameters.Request(names=[name])
        response = self.outside.call(GetParameters, f"/{node}/get_parameters", request)
        return parameter_value_to_python(response.values[0])

    def near(self, name, point):
        return math.dist(self.positions[name], point) < 1e-3

    def _go(self, name, goal):
        assert goal.header.frame_id == self.parameters.get("global_frame", "map")
        self.goals[name].append(pose_from_msg(goal.pose).position)
        if self.obedient and name not in self.silent:
            self.positions[name] = self.goals[name][-1]

    def _speak(self):
        self.time += self.step
        self.stamp = Time(seconds=self.time).to_msg()
        self._clock.publish(Clock(clock=self.stamp))
        if not self.step:
            return
        for name, position in self.positions.items():
            if name not in self.silent:
                message = Odometry(child_frame_id="base_link")
                message.header.stamp, message.header.frame_id = self.stamp, self.frames[name]
                local = self.origins[name].inverse().compose(Pose(*position))
                message.pose.pose = pose_to_msg(local)
                self._odometry[name].publish(message)
        for action in self.each_step:
            action()


class _UNKNOWN:
    state = detail = ""
