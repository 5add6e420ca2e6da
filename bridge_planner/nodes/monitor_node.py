"""monitor_node: judges the bridge by measured poses, and shows what it sees."""

import math
import time
from collections import deque
from collections.abc import Mapping
from functools import partial

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from bridge_planner.geometry import Point
from bridge_planner.mission.monitor import Monitor, Verdict
from bridge_planner.mission.states import BridgeState
from bridge_planner.msg import (
    BridgePlan,
    BridgeStatus,
    LinkSignals,
    NetworkPlan,
    NetworkStatus,
    PlannerState,
    TargetStatus,
)
from bridge_planner.nodes.conversions import bridge_messages as convert
from bridge_planner.nodes.conversions.link_signals import (
    describe_signal,
    judged_signals,
    summarise_signals,
)
from bridge_planner.nodes.conversions.markers import draw
from bridge_planner.nodes.conversions.network_messages import (
    as_chain,
    describe_redundancy,
    network_from_msg,
    network_status,
)
from bridge_planner.nodes.conversions.standard_messages import point_from_msg
from bridge_planner.nodes.runtime.mission_base import MissionNode
from bridge_planner.nodes.runtime.qos import LATCHED, LATCHED_BY_SEVERAL
from bridge_planner.nodes.runtime.runner import run
from bridge_planner.problem import check_target_count
from bridge_planner.radio.measured import Neighbor
from bridge_planner.radio.survey import SurveyLog
from bridge_planner.topology import SOURCE, TARGET

STATUS_PERIOD = 0.5
"""Seconds between messages while only lengths change. Any other change is told at once."""

STILL_MARKER_PERIOD = 2.0
"""Seconds between markers while nothing changes, and nothing moves by _VISIBLE metres."""
_VISIBLE = 0.05

_LEVELS = {BridgeStatus.CONNECTED: DiagnosticStatus.OK, BridgeStatus.BROKEN: DiagnosticStatus.ERROR}


class MonitorNode(MissionNode[Monitor]):
    def __init__(self) -> None:
        super().__init__("monitor", Monitor)
        self._plan = BridgePlan()
        self._unread_plan: NetworkPlan | None = None
        self._network_stamps: deque[object] = deque(maxlen=20)
        self._network = NetworkStatus()
        self._planner: PlannerState | None = None
        self._status = BridgeStatus(state=BridgeStatus.WAITING)
        self._told: object = None
        self._told_at = 0.0
        self._drawn: tuple[object, dict[str, Point], float] = (None, {}, 0.0)
        self._remembered = ""
        self._statuses = self.create_publisher(BridgeStatus, "bridge/status", LATCHED)
        self._networks = self.create_publisher(NetworkStatus, "bridge/network_status", LATCHED)
        self._signals = LinkSignals()
        self._signal_topic = self.create_publisher(LinkSignals, "bridge/signals", LATCHED)
        if path := self.settings.survey_log:
            self.inputs.links.on_report = partial(self._survey, SurveyLog(path))
        self._markers = self.create_publisher(MarkerArray, "bridge/markers", LATCHED)
        self._memory = self.create_publisher(String, "bridge/memory", LATCHED)
        self._memory.publish(String())
        self.create_subscription(BridgePlan, "bridge/plan", self._on_plan, LATCHED_BY_SEVERAL)
        self.create_subscription(
            NetworkPlan, "bridge/network_plan", self._on_network_plan, LATCHED_BY_SEVERAL
        )
        self._planner_states = self.create_subscription(
            PlannerState, "bridge/planner_state", self._on_planner_state, LATCHED_BY_SEVERAL
        )

    def step(self, now: float) -> None:
        # A plan's ends are newer than any in the parameters, so it is read after those.
        if self._unread_plan is not None and self.relay.caught_up:
            self._read_plan(self._unread_plan, now)
            self._unread_plan = None
        if self.lacks_map:
            verdict = self.core.waiting("there is no map yet")
        else:
            verdict = self.core.tick(now)
        if (memory := self.core.snapshots.memory) != self._remembered:
            self._remembered = memory
            self._memory.publish(String(data=memory))
        activity = self._planner.activity if self._planner else ""
        warnings = [*self.warnings, *(self._planner.warnings if self._planner else ())]
        news = (verdict.state, verdict.cause, verdict.robots, verdict.suspects, activity, warnings)
        if news == self._told and time.monotonic() < self._told_at + STATUS_PERIOD:
            return
        if self._told is None or verdict.state != self._status.state:
            self._log_state(verdict)
        self.log_troubles(verdict.robots)
        self._told, self._told_at = news, time.monotonic()
        self._status = BridgeStatus(
            header=self.header(),
            state=verdict.state.value,
            cause=verdict.cause,
            links=[convert.link_to_msg(link) for link in verdict.links],
            robots=convert.states_to_msg(verdict.robots),
            suspects=list(verdict.suspects),
            activity=activity,
            warnings=list(dict.fromkeys(warnings)),
        )
        self._statuses.publish(self._status)
        self._tell_network(verdict)
        signals = judged_signals(verdict.links, self.core.model)
        self._signals = LinkSignals(header=self._status.header, links=signals)
        self._signal_topic.publish(self._signals)
        if self._needs_drawing(news):
            self._markers.publish(
                draw(
                    self._status.header,
                    self.core,
                    verdict,
                    self._plan,
                    signals,
                    self._network.single_points if self.settings.redundancy else (),
                )
            )

    def _needs_drawing(self, news: object) -> bool:
        """Markers are the monitor's largest cost, so a still picture is sent less often."""
        if not (listeners := self._markers.get_subscription_count()):
            return False
        places = self.core.fleet.live() | self.core.terminals.positions()
        scene = (news, listeners, self._plan.header.stamp, places.keys())
        old_scene, old_places, drawn_at = self._drawn
        if (
            scene == old_scene
            and time.monotonic() < drawn_at + STILL_MARKER_PERIOD
            and all(math.dist(at, old_places[name]) < _VISIBLE for name, at in places.items())
        ):
            return False
        self._drawn = (scene, places, time.monotonic())
        return True

    def _tell_network(self, verdict: Verdict) -> None:
        """Single points of failure take a search, which a plain chain is spared unless asked."""
        plain = self.core.terminals.targets == (TARGET,) and not self.settings.redundancy
        if plain and not self._networks.get_subscription_count() and not self._network.targets:
            return
        before = self._network
        self._network = network_status(
            self._status.header, verdict.targets, self.core.single_points()
        )
        self._networks.publish(self._network)
        if self.settings.redundancy and self._network.redundant != before.redundant:
            self.get_logger().info(describe_redundancy(self._network))

    def _diagnose_network(self) -> list[DiagnosticStatus]:
        network, found = self._network, []
        if len(network.targets) > 1:
            states = {target.name: _describe(target) for target in network.targets}
            count = sum(target.state == BridgeStatus.CONNECTED for target in network.targets)
            level = _LEVELS.get(self._status.state, DiagnosticStatus.WARN)
            summary = f"{count} of {len(states)} targets are connected"
            found.append(self.diagnostic("targets", level, summary, states))
        if self.settings.redundancy:
            level = DiagnosticStatus.OK if network.redundant else DiagnosticStatus.WARN
            found.append(self.diagnostic("redundancy", level, describe_redundancy(network), {}))
        return found

    def diagnose(self) -> list[DiagnosticStatus]:
        self._check_planner()
        ok, warn, status = DiagnosticStatus.OK, DiagnosticStatus.WARN, self._status
        slack = {
            f"slack from {link.from_name} to {link.to_name}": f"{link.slack:.2f} m"
            for link in status.links
        }
        robots = convert.states_from_msg(status.robots)
        troubles = {r.name: f"{r.state}: {r.detail}" for r in robots if r.in_trouble}
        fit = f"{len(status.robots) - len(troubles)} of {len(status.robots)} robots are fit"
        return [
            self.diagnostic("bridge", _LEVELS.get(status.state, warn), _describe(status), slack),
            *self._diagnose_network(),
            *self._diagnose_radios(),
            self.diagnostic("fleet", warn if troubles else ok, fit, troubles),
            self.diagnostic(
                "input", warn if status.warnings else ok, "; ".join(status.warnings) or "ok", {}
            ),
        ]

    def _diagnose_radios(self) -> list[DiagnosticStatus]:
        links = self._signals.links
        values = {f"{link.from_name} to {link.to_name}": describe_signal(link) for link in links}
        doubt = any(link.weak or not link.holds for link in links)
        level = DiagnosticStatus.WARN if doubt else DiagnosticStatus.OK
        radio = self.diagnostic("radio", level, summarise_signals(links), values)
        return [radio] if any(values.values()) else []

    def _survey(self, log: SurveyLog, robot: str, heard: Mapping[str, Neighbor]) -> None:
        fleet = self.core.fleet
        # The position of a robot that has fallen silent is old, and its radio may be off.
        radios = {name: at for name, at in fleet.live().items() if fleet.silence(name) <= 1.0}
        with self.warnings.watching("survey", "link reports are not logged"):
            log.add(robot, heard, self.core.terminals.positions() | radios, self.seconds())

    def _log_state(self, verdict: Verdict) -> None:
        if verdict.state is BridgeState.BROKEN:
            self.get_logger().warning(f"the bridge is {_describe(verdict)}")
        else:
            self.get_logger().info(f"the bridge is {_describe(verdict)}")

    def _check_planner(self) -> None:
        warning = ""
        if not self.count_publishers(self._planner_states.topic_name):
            warning = "no planner is running, so nothing is mended" if self.warmed_up else ""
        elif self._planner:
            values = {
                "comm_radius": (self._planner.comm_radius, self.settings.radio_range),
                "line_of_sight": (self._planner.line_of_sight, self.settings.line_of_sight),
            }
            warning = "; ".join(
                f"{name} is {theirs} in the planner, but {ours} in the monitor"
                for name, (theirs, ours) in values.items()
                if theirs != ours
            )
            if {robot.name for robot in self._planner.robots} != set(self.settings.robots):
                warning = warning or "robots is not the same in the planner and the monitor"
            if self.core.snapshots.has_other_datum:
                warning = warning or "datum is not the same in the planner and the monitor"
        self.warnings.note("planner", warning)

    def _on_plan(self, plan: BridgePlan) -> None:
        with self.warnings.watching("plan", "a message on bridge/plan is ignored"):
            self.core.identity.check(convert.identity_of(plan))
            # The planner sends each plan twice. A bag of an earlier release has only this one.
            if not (convert.has_named_targets(plan) or plan.header.stamp in self._network_stamps):
                self._unread_plan = as_chain(plan)

    def _on_network_plan(self, network: NetworkPlan) -> None:
        with self.warnings.watching("plan", "a message on bridge/plan is ignored"):
            self.core.identity.check(convert.identity_of(network.plan))
            self._network_stamps.append(network.plan.header.stamp)
            self._unread_plan = network

    def _read_plan(self, network: NetworkPlan, now: float) -> None:
        with self.warnings.watching("plan", "a message on bridge/plan is ignored"):
            hubs = [(hub.robot, point_from_msg(hub.position)) for hub in network.plan.hubs]
            terminals, topology = network_from_msg(network)
            check_target_count(len(network.targets))
            for name in terminals.keys() - {SOURCE, TARGET}:
                self.settings.check_target_name(name)
            self.core.set_plan(hubs, terminals, now, topology)
            self._plan = network.plan

    def _on_planner_state(self, state: PlannerState) -> None:
        with self.warnings.watching(
            "planner state", "a message on bridge/planner_state is ignored"
        ):
            self.core.identity.check(convert.identity_of(state))
            self._planner = state
            self.core.set_states(convert.states_from_msg(state.robots))
            with self.warnings.watching("snapshot", "nothing new is kept for a restart"):
                self.core.snapshots.take(state.snapshot)


def _describe(status: BridgeStatus | TargetStatus | Verdict) -> str:
    return f"{status.state}: {status.cause}" if status.cause else status.state


def main() -> int:
    return run(MonitorNode)
