"""What planner and monitor have in common."""

import time
from collections.abc import Callable, Iterable, Mapping
from typing import Generic, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from std_msgs.msg import Header

from bridge_planner.mission.situation import Situation
from bridge_planner.mission.states import Contact, RobotState
from bridge_planner.nodes.inputs.subscriptions import Subscriptions
from bridge_planner.nodes.params.driver_settings import DriverSettings
from bridge_planner.nodes.params.hub_settings import HubSettings
from bridge_planner.nodes.params.node_settings import NodeSettings
from bridge_planner.nodes.params.parameters import Parameters, parameter_names
from bridge_planner.nodes.params.relay import ParameterRelay
from bridge_planner.nodes.runtime.qos import PLAIN
from bridge_planner.nodes.runtime.runner import BaseNode
from bridge_planner.nodes.runtime.warning_list import WarningList
from bridge_planner.nodes.sim_node import SimSettings

TICK = 0.1

POSES_PER_SECOND = 800
"""Above 80 robots, ticks come further apart, so that each second decodes about this many."""

LONGEST_TICK = 0.25

DISCOVERY = 5.0
"""Seconds after start-up before a silent peer is worth a warning."""

_OTHERS = parameter_names(SimSettings, DriverSettings, HubSettings)

Core = TypeVar("Core", bound=Situation)


class MissionNode(BaseNode, Generic[Core]):
    """Feeds a core from the fleet, and calls `step` ten times a second and `diagnose` once."""

    def __init__(self, name: str, make_core: Callable[[NodeSettings], Core]) -> None:
        super().__init__(name)
        self.warnings = WarningList(lambda warning: self.get_logger().warning(warning))
        self._settings = Parameters(
            self, NodeSettings, lambda _: self.reconfigure(), others=_OTHERS
        )
        self.core = make_core(self.settings)
        self.core.frame, self.core.datum = self.settings.global_frame, self.settings.datum
        self.core.sim_time = bool(self.get_parameter("use_sim_time").value)
        self.core.fleet.set_origins(self.settings.odom_origins)
        self.inputs = Subscriptions(self, self.settings, self.core, self.warnings)
        self.relay = ParameterRelay(self, self._settings, self.warnings, self.core.identity)
        self._started = time.monotonic()
        self._troubles: dict[str, RobotState] = {}
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", PLAIN)
        # On the wall clock, so that services and diagnostics go on while a simulation is paused.
        wall = Clock(clock_type=ClockType.STEADY_TIME)
        tick = min(max(TICK, len(self.settings.robots) / POSES_PER_SECOND), LONGEST_TICK)
        self.create_timer(tick, self._tick, clock=wall)
        self.create_timer(1.0, self._every_second, clock=wall)

    @property
    def settings(self) -> NodeSettings:
        return self._settings.values

    @property
    def lacks_map(self) -> bool:
        return self.settings.wait_for_map and self.core.map is None

    @property
    def warmed_up(self) -> bool:
        return time.monotonic() > self._started + DISCOVERY

    def step(self, now: float) -> None:
        raise NotImplementedError

    def diagnose(self) -> list[DiagnosticStatus]:
        raise NotImplementedError

    def reconfigure(self) -> None:
        self.core.configure(self.settings, self.seconds())
        self.core.fleet.set_origins(self.settings.odom_origins)
        self.inputs.configure(self.settings)

    def header(self) -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=self.settings.global_frame)

    def diagnostic(
        self, subject: str, level: bytes, message: str, values: Mapping[str, object]
    ) -> DiagnosticStatus:
        return DiagnosticStatus(
            name=f"{self.get_fully_qualified_name().lstrip('/')}: {subject}",
            hardware_id="bridge",
            level=level,
            message=message,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )

    def log_troubles(self, robots: Iterable[RobotState]) -> None:
        """Log each robot that gets into trouble or out of it, once."""
        old, self._troubles = self._troubles, {}
        for robot in robots:
            if robot.state is Contact.ABSENT and not self.warmed_up:
                continue
            if robot.in_trouble:
                self._troubles[robot.name] = robot
                if old.get(robot.name) != robot:
                    self.get_logger().warning(f"{robot.name} {robot.detail}")
            elif robot.name in old:
                self.get_logger().info(f"{robot.name} is no longer {old[robot.name].state}")

    def _tick(self) -> None:
        now = self.seconds()
        self.relay.tick()
        self.inputs.deliver(now)
        self.step(now)

    def _every_second(self) -> None:
        frozen = self.warmed_up and self.seconds() == 0
        self.warnings.note("clock", "use_sim_time is set, but /clock is silent" if frozen else "")
        self.warnings.note("outliers", self.core.outliers)
        strays = ", ".join(self.settings.strays())
        self.warnings.note("strays", strays and f"{strays}: there is no such robot in robots")
        self._diagnostics.publish(DiagnosticArray(header=self.header(), status=self.diagnose()))
