"""What takes a robot off duty: its BatteryState, and the service bridge/release."""

import math
from collections.abc import Callable
from functools import partial

from rclpy.serialization import deserialize_message
from sensor_msgs.msg import BatteryState

from bridge_planner.errors import BadInput
from bridge_planner.mission.relief.roster import Roster
from bridge_planner.names import fill
from bridge_planner.nodes.inputs.topics import Topics
from bridge_planner.nodes.params.node_settings import NodeSettings
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST
from bridge_planner.srv import Release


class DutyInputs:
    def __init__(self, topics: Topics, roster: Roster) -> None:
        self._topics, self._roster = topics, roster
        self._robots: set[str] = set()

    def configure(self, settings: NodeSettings) -> None:
        robots = set(settings.robots if settings.battery_topic else ())
        for robot in self._robots - robots:
            self._topics.forget((self, robot))
        for robot in robots - self._robots:
            self._topics.listen(
                fill(settings.battery_topic, robot),
                {BatteryState: partial(self._on_battery, robot)},
                LATCHED,
                NEWEST,
                owner=(self, robot),
                optional=True,
                on_found=partial(self._roster.expect_battery, robot),
            )
        self._robots = robots

    def serve(self, request: Release.Request, refusal: str) -> Release.Response:
        act: Callable[[str], str] = self._roster.recall if request.recall else self._roster.release
        try:
            return Release.Response(success=not refusal, message=refusal or act(request.robot))
        except BadInput as error:
            return Release.Response(success=False, message=str(error))

    def _on_battery(self, robot: str, messages: list[bytes]) -> None:
        state = deserialize_message(messages[-1], BatteryState)
        charging = state.power_supply_status == BatteryState.POWER_SUPPLY_STATUS_CHARGING
        self._roster.hear_battery(robot, level_of(state), charging)


def level_of(state: BatteryState) -> float:
    """The charge that a message gives; NaN if it gives none."""
    # A driver that measures only the voltage should send NaN, but many leave the fields at zero.
    if state.percentage > 0:
        return float(state.percentage)
    if state.capacity > 0 and state.charge > 0:
        return float(state.charge / state.capacity)
    return 0.0 if state.percentage == 0 and state.present else math.nan
