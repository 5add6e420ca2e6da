"""sim_node: a scenario's robots on the topics of real ones, with a clock and faults on command."""

import contextlib
from dataclasses import MISSING, dataclass
from functools import partial

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseArray, PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.clock import Clock, ClockType
from rclpy.qos import QoSProfile
from rclpy.timer import Timer
from rosgraph_msgs.msg import Clock as ClockMessage
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header, String

from bridge_planner.declare import check_point, refusal, setting
from bridge_planner.errors import BadInput
from bridge_planner.msg import NetworkPlan
from bridge_planner.names import END_NAMES, check_robot_names, check_topic_template, fill
from bridge_planner.nodes.conversions.standard_messages import (
    map_to_msg,
    point_from_msg,
    pose_from_msg,
    pose_to_msg,
)
from bridge_planner.nodes.params.driver_settings import RobotTopics, as_in_planner
from bridge_planner.nodes.params.node_settings import PARAMETER_NAMES
from bridge_planner.nodes.params.parameters import Parameters, per_robot
from bridge_planner.nodes.robot_side.goal_server import GoalServer
from bridge_planner.nodes.robot_side.sim_radios import SimRadios
from bridge_planner.nodes.robot_side.sim_tf import ODOM_FRAME, TfSender
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST, PLAIN
from bridge_planner.nodes.runtime.runner import BaseNode, run
from bridge_planner.problem import MAX_TARGETS
from bridge_planner.radio.model import LinkModel
from bridge_planner.scenario import load_scenario
from bridge_planner.sim.medium import Medium
from bridge_planner.sim.parameters import check_fleet
from bridge_planner.sim.propagation import Propagation, read_groves
from bridge_planner.sim.simulator import Fault, Habits, Simulator

_SECOND = 1_000_000_000
_EVERY_COMMAND = QoSProfile(depth=1000)
_EVERY_REPLY = QoSProfile(depth=1000, durability=LATCHED.durability)


def _check_fault(name: str, value: object) -> Fault:
    try:
        # ROS reads a bare nan as a number.
        return Fault(str(value))
    except ValueError:
        raise refusal(name, value, "one of " + ", ".join(fault.value for fault in Fault)) from None


@dataclass(frozen=True, kw_only=True)
class SimSettings(Habits, RobotTopics):
    scenario: str = setting(
        "text", MISSING, "The scenario file that gives the robots and the map.", read_only=True
    )
    real_time_factor: float = setting(
        "number",
        1.0,
        "Simulated seconds for each real one, as far as the machine keeps up.",
        at_least=0.001,
        at_most=1000,
    )
    rate: float = setting(
        "number",
        10.0,
        "Steps, odometry and clock messages in each simulated second.",
        unit="Hz",
        at_least=5,
        at_most=200,
        read_only=True,
    )
    publish_clock: bool = setting(
        "flag", True, "Publish /clock. If false, stamps are the node's own time.", read_only=True
    )
    paused: bool = setting("flag", False, "Start paused.", read_only=True)
    best_effort_odometry: bool = setting(
        "flag", False, "Publish odometry best effort, as some robots do.", read_only=True
    )
    publish_tf: bool = setting(
        "flag", False, "Publish each robot's own tf tree on tf_topic.", read_only=True
    )
    tf_topic: str = as_in_planner("tf_topic", description="Where publish_tf sends each tree.")
    battery_topic: str = as_in_planner("battery_topic", description="Used with endurance.")
    control_channel: str = setting(
        "choice",
        "separate",
        "With bridge, a robot is heard and takes orders only while radios join it to the source.",
        choices=("separate", "bridge"),
        read_only=True,
    )
    hold_orders: float = setting(
        "number",
        20.0,
        "A goal or cancel for a robot out of contact arrives late if contact returns within this "
        "time, as with reliable DDS. With 0 it is lost.",
        unit="s",
        at_least=0,
        read_only=True,
    )
    link_reports: str = setting(
        "choice",
        "auto",
        "Whether robots report their links. With auto: under radio path_loss, or with groves.",
        choices=("auto", "always", "never"),
    )
    shadowing_seed: int = setting(
        "integer", 0, "Picks the site's shadowing, under radio path_loss.", at_least=0
    )
    shadowing_distance: float = setting(
        "number", 4.0, "Shadowing is alike over about this distance.", unit="m", at_least=0.01
    )
    groves: str = setting(
        "text",
        "",
        "Discs that weaken links and are on no map: 'X Y RADIUS DB_PER_METRE', with ; between.",
    )
    faults: dict[str, Fault] = per_robot(_check_fault, "A fault that the robot starts with.")


class SimNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("sim")
        self._settings = Parameters(self, SimSettings, self._on_change, others=PARAMETER_NAMES)
        settings = self._settings.values
        problem = load_scenario(settings.scenario)
        check_fleet(problem)
        settings.check_topics(len(problem.robots))
        self._sim = Simulator(problem, settings)
        for robot, fault in settings.faults.items():
            self._sim.command(f"{fault.value} {robot}")
        self._paused = settings.paused
        self._step = round(_SECOND / settings.rate)
        self._nanoseconds = self._step

        ends = problem.terminals
        self._model = LinkModel(problem, problem.map)
        self._medium = Medium(self._model, ends, settings.hold_orders)
        self._radios = SimRadios(self, settings.global_frame)
        self._set_propagation()
        self._medium.update(self._sim.radios(), 0.0)
        self._network = self._medium if settings.control_channel == "bridge" else None
        for end in ends:
            self._follow_end(end)
        self.create_subscription(NetworkPlan, "bridge/network_plan", self._on_plan, LATCHED)

        qos = NEWEST if settings.best_effort_odometry else PLAIN
        self._odometry = {
            robot: (
                self.create_publisher(Odometry, fill(settings.odom_topic, robot), qos),
                Odometry(),
            )
            for robot in self._sim.bodies
        }
        self._servers = {
            robot: GoalServer(self, robot, settings, self._sim, self._accepts, self._network)
            for robot in self._sim.bodies
        }
        self._trees = {
            robot: self._tf_sender(robot) for robot in self._sim.bodies if settings.publish_tf
        }
        self._gauges = {}
        for robot in self._sim.batteries if settings.battery_topic else ():
            check_topic_template("battery_topic", settings.battery_topic)
            topic = fill(settings.battery_topic, robot)
            self._gauges[robot] = self.create_publisher(BatteryState, topic, qos)
        self._truth = self.create_publisher(PoseArray, "sim/true_poses", PLAIN)
        self._replies = self.create_publisher(String, "sim/replies", _EVERY_REPLY)
        self.create_subscription(String, "sim/command", self._on_command, _EVERY_COMMAND)
        if settings.publish_clock:
            self._clock_topic = self.create_publisher(ClockMessage, "/clock", PLAIN)
        if problem.map is not None:
            grid = map_to_msg(problem.map, settings.global_frame)
            self.create_publisher(OccupancyGrid, "map", LATCHED).publish(grid)
        self._timer = self._start_timer()
        self.get_logger().info(f"simulating {len(problem.robots)} robots of {settings.scenario}")

    def _tf_sender(self, robot: str) -> TfSender:
        settings = self._settings.values
        check_topic_template("tf_topic", settings.tf_topic)
        topic, base = fill(settings.tf_topic, robot), fill(settings.base_frame, robot)
        return TfSender(self, topic, settings.global_frame, base)

    def _start_timer(self) -> Timer:
        period = self._step / _SECOND / self._settings.values.real_time_factor
        return self.create_timer(period, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _on_change(self, old: SimSettings) -> None:
        settings = self._settings.values
        if settings.faults != old.faults:
            raise BadInput("faults are read at the start; send later ones on sim/command")
        self._set_propagation()
        self._sim.habits = settings
        if settings.real_time_factor != old.real_time_factor:
            self._timer.cancel()
            self._timer = self._start_timer()

    def _set_propagation(self) -> None:
        settings = self._settings.values
        groves = read_groves(settings.groves)
        self._medium.set_propagation(
            Propagation(self._model, settings.shadowing_seed, settings.shadowing_distance, groves)
        )
        self._radios.show(groves)
        telling = self._model.passes_walls or bool(groves)
        self._reporting = {"always": True, "never": False}.get(settings.link_reports, telling)

    def _accepts(self, robot: str) -> bool:
        return robot not in self._sim.having(Fault.DEAD, Fault.REJECTS)

    def _is_heard(self, robot: str) -> bool:
        return self._network is None or robot in self._network.in_contact

    def _follow_end(self, end: str) -> None:
        topic = f"bridge/{end}" if end in END_NAMES else f"bridge/targets/{end}"
        self.create_subscription(PoseStamped, topic, partial(self._on_end, end), NEWEST)

    def _on_plan(self, plan: NetworkPlan) -> None:
        """A target that the scenario does not have gets a radio where it is first planned."""
        for target in plan.targets[:MAX_TARGETS]:
            if target.name not in (*self._medium.ends, *self._sim.radios()):
                with contextlib.suppress(BadInput):
                    check_robot_names({target.name} - {*END_NAMES})
                    at = check_point(target.name, point_from_msg(target.position))
                    self._medium.ends[target.name] = at
                    self._follow_end(target.name)

    def _on_end(self, name: str, message: PoseStamped) -> None:
        """An end's radio is wherever the planner is told that the end is."""
        frame = self._settings.values.global_frame
        try:
            if message.header.frame_id not in ("", frame):
                raise refusal("its frame", message.header.frame_id, frame)
            self._medium.ends[name] = pose_from_msg(message.pose).position
        except BadInput as error:
            complaint = f"the simulated radio of the {name} stays where it is: {error}"
            self.get_logger().warning(complaint, once=True)

    def _tick(self) -> None:
        """Exactly one step, however late: on a starved machine time slows down and never leaps."""
        settings = self._settings.values
        if not self._paused:
            self._nanoseconds += self._step
        stamp = self.get_clock().now().to_msg()
        if settings.publish_clock:
            stamp = Time(sec=self._nanoseconds // _SECOND, nanosec=self._nanoseconds % _SECOND)
            self._clock_topic.publish(ClockMessage(clock=stamp))
        if self._paused:
            return
        endings = self._sim.step(self._step / _SECOND)
        self._medium.update(self._sim.radios(), self._step / _SECOND)
        self._publish_poses(stamp)
        if self._reporting and self._nanoseconds % _SECOND < self._step:
            self._radios.report(stamp, self._medium, self._is_heard)
        if self._gauges and self._nanoseconds % _SECOND < self._step:
            self._publish_batteries(stamp)
        for robot, ending in endings.items():
            self._servers[robot].end(ending)
        self._medium.deliver()

    def _publish_poses(self, stamp: Time) -> None:
        settings = self._settings.values
        frame = ODOM_FRAME if settings.odom_from_spawn else settings.global_frame
        header = Header(stamp=stamp, frame_id=frame)
        for robot, pose in self._sim.odometry().items():
            if not self._is_heard(robot):
                continue
            # Making an Odometry costs more than a robot's whole step, so each is used again.
            publisher, message = self._odometry[robot]
            message.header, message.child_frame_id = header, fill(settings.base_frame, robot)
            message.pose.pose = pose_to_msg(pose)
            twist = message.twist.twist
            twist.linear.x, twist.angular.z = map(float, self._sim.bodies[robot].velocity)
            publisher.publish(message)
        if self._trees:
            for robot, pose in self._sim.poses().items():
                if self._is_heard(robot):
                    self._trees[robot].send(stamp, self._sim.origin(robot), pose)
        if self._truth.get_subscription_count():
            poses = [pose_to_msg(body.pose) for body in self._sim.bodies.values()]
            header = Header(stamp=stamp, frame_id=settings.global_frame)
            self._truth.publish(PoseArray(header=header, poses=poses))

    def _publish_batteries(self, stamp: Time) -> None:
        silent = self._sim.having(Fault.DEAD, Fault.SILENT)
        for robot, publisher in self._gauges.items():
            if robot not in silent and self._is_heard(robot):
                battery = self._sim.batteries[robot]
                state = BatteryState(
                    header=Header(stamp=stamp), percentage=battery.level, present=True
                )
                state.power_supply_status = (
                    state.POWER_SUPPLY_STATUS_CHARGING
                    if battery.charging
                    else state.POWER_SUPPLY_STATUS_DISCHARGING
                )
                publisher.publish(state)

    def _on_command(self, message: String) -> None:
        line = " ".join(message.data.split())
        try:
            if line in ("pause", "resume"):
                self._paused = line == "pause"
            elif line == "rewind":
                self._nanoseconds = self._step
            else:
                self._sim.command(line, ("pause", "resume", "rewind"))
            reply = f"done: {line}"
        except BadInput as error:
            reply = f"refused: {error}"
        self.get_logger().info(reply)
        self._replies.publish(String(data=reply))


def main() -> int:
    return run(SimNode)
