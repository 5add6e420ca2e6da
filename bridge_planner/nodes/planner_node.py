"""planner_node: plans the bridge, sends each hub its goal, and mends the bridge."""

import contextlib
import time
from collections.abc import Callable
from functools import partial

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import String
from std_srvs.srv import Trigger

from bridge_planner.errors import BadInput
from bridge_planner.mission.coordinator import Announcement, Coordinator
from bridge_planner.mission.phases import Phase
from bridge_planner.mission.replanning.job import Job
from bridge_planner.mission.states import Contact
from bridge_planner.mission.tracking.halts import GRACE, describe_unconfirmed
from bridge_planner.msg import BridgePlan, BridgeStatus, LinkSignals, NetworkPlan, PlannerState
from bridge_planner.nodes.conversions import bridge_messages as convert
from bridge_planner.nodes.conversions.link_signals import planned_signals
from bridge_planner.nodes.conversions.network_messages import network_to_msg
from bridge_planner.nodes.inputs.duty import DutyInputs
from bridge_planner.nodes.navigators import make_navigator
from bridge_planner.nodes.navigators.hubs import HubNavigator
from bridge_planner.nodes.navigators.path_check import PathChecker
from bridge_planner.nodes.runtime.claims import Claims
from bridge_planner.nodes.runtime.mission_base import MissionNode
from bridge_planner.nodes.runtime.qos import LATCHED, LATCHED_BY_SEVERAL
from bridge_planner.nodes.runtime.runner import run
from bridge_planner.nodes.runtime.worker import Worker
from bridge_planner.plan import Plan
from bridge_planner.settings import LINK_SETTINGS
from bridge_planner.srv import PlanBridge, Release

MAX_WAITING_CALLS = 8

MOST_MEMORIES = 4
"""So many unread snapshots are kept, since the newest may be another fleet's."""

SNAPSHOT_PERIOD = 0.5
"""While nothing else changes, the snapshot and the robots' states are told only this often."""

Reply = Callable[[PlanBridge.Response], None]
Triggered = Callable[[Trigger.Response], None]


class PlannerNode(MissionNode[Coordinator]):
    def __init__(self) -> None:
        super().__init__("planner", Coordinator)
        settings = self.settings
        direct = make_navigator(
            self,
            settings.navigator,
            settings.global_frame,
            settings.goal_topic,
            settings.action_name,
            self.core.fleet.own_pose,
            self.core.fleet.is_cut_off if settings.over_bridge else None,
        )
        self._navigator = HubNavigator(self, direct, self.core, self.inputs.topics, self.warnings)
        self._navigator.watch(settings.robots)
        self.inputs.listen_to_grid(
            "keepout mask", "keepout_filter_mask", settings.keepout_file, self.core.set_keepout
        )
        self._duty = DutyInputs(self.inputs.topics, self.core.roster)
        self._duty.configure(settings)
        self._paths = PathChecker(
            self, settings.action_name, settings.global_frame, self._navigator.order
        )
        self._stopping = False
        self._unread_memories: list[str] = []
        self._stop_calls: list[tuple[Triggered, list[str], float]] = []
        self._announced: Announcement | None = None
        self._told: tuple[object, ...] = (None,)
        self._told_at = 0.0
        self._plans = self.create_publisher(BridgePlan, "bridge/plan", LATCHED)
        self._signals = self.create_publisher(LinkSignals, "bridge/plan_signals", LATCHED)
        self._networks = self.create_publisher(NetworkPlan, "bridge/network_plan", LATCHED)
        self._states = self.create_publisher(PlannerState, "bridge/planner_state", LATCHED)
        self._claims = Claims(self, self._plans.topic_name)
        self.create_subscription(BridgeStatus, "bridge/status", self._on_status, LATCHED)
        self.create_subscription(String, "bridge/memory", self._on_memory, LATCHED_BY_SEVERAL)
        self.create_deferred_service(Trigger, "bridge/replan", self._on_replan)
        self.create_deferred_service(Trigger, "bridge/stop", self._on_stop)
        self.create_deferred_service(PlanBridge, "bridge/plan_bridge", self._on_plan_bridge)
        self.create_deferred_service(Release, "bridge/release", self._on_release)
        wake = partial(self.call_soon, lambda: self.step(self.seconds()))
        # Three processes, so that no kind of solve ever waits for another kind.
        self._workers = (Worker(wake, warm=True), Worker(wake), Worker(wake))
        self._repairs, self._requests, self._dry_runs = self._workers

    def step(self, now: float) -> None:
        mission = self.core
        if not self._stopping:
            for worker in self._workers:
                worker.poll(mission.wants)
            self._check_claims(now)
            self._resume(now)
            waits = self.lacks_map or (self._claims.listening and mission.phase is Phase.WAITING)
            if mission.stopped or not waits:
                step = mission.tick(now)
                for order in step.orders:
                    self._paths.order(order)
                if step.job:
                    self._repairs.submit(step.job, partial(self._solved, step.job))
        for report in self._paths.poll() + self._navigator.poll(self.settings.stall_timeout / 2):
            if not self._stopping:
                mission.report(report, now)
        self._follow_halts()
        self.warnings.note("trips", mission.tight_trips)
        self.warnings.note("relief", mission.roster.warning)
        if not self._claims.muted:
            self._announce()
            self._tell_monitor()

    def diagnose(self) -> list[DiagnosticStatus]:
        current, warnings = self.core.current, list(self.warnings)
        failed = current is not None and not current.plan.planned and not self.core.stopped
        level = (
            DiagnosticStatus.WARN if failed or warnings or self.core.lack else DiagnosticStatus.OK
        )
        values: dict[str, object] = {"live robots": len(self.core.fleet.live())}
        if current:
            values["plan"] = convert.describe_plan(current.plan)
            values["solve seconds"] = f"{current.plan.solve_seconds:.3f}"
        return [self.diagnostic("plan", level, "; ".join([self._activity, *warnings]), values)]

    def reconfigure(self) -> None:
        super().reconfigure()
        self._duty.configure(self.settings)
        self._navigator.watch(self.settings.robots)

    def begin_stop(self) -> None:
        self._stopping = True
        self._claims.withdraw()
        self._navigator.prepare_exit()
        halts = self.core.shutdown(self.seconds())
        if halts:
            self.get_logger().info(f"stopping {', '.join(halt.robot for halt in halts)}")
        for halt in halts:
            self._paths.order(halt)
        self.step(self.seconds())
        for worker in self._workers:
            worker.close()

    def stopped(self) -> bool:
        return self._navigator.settled and not self.core.halts.unconfirmed()

    def end_stop(self) -> None:
        if warning := describe_unconfirmed(self.core.halts.unconfirmed()):
            self.get_logger().error(f"exiting, but {warning}")

    @property
    def _activity(self) -> str:
        return "waiting for the map" if self.lacks_map else self.core.activity

    @property
    def _refusal(self) -> str:
        """Why no command to go can be taken now; empty if one can."""
        if self._stopping:
            return "the planner is shutting down"
        return self._claims.warning if self._claims.superior else ""

    def _check_claims(self, now: float) -> None:
        self._claims.update(self.core.phase, self._navigator.addresses(self.settings.robots))
        if self._claims.superior and self.core.phase is not Phase.STANDBY:
            self.core.stand_by(now)
        self.warnings.note("claims", self._claims.warning)

    def _follow_halts(self) -> None:
        """Warn of halts that are not confirmed, and answer the calls of bridge/stop."""
        halts = self.core.halts
        halts.hear(self._navigator.halt_delivery)
        if self._stopping:
            halts.update()
        self.warnings.note("halts", describe_unconfirmed(halts.overdue()))
        unconfirmed = halts.unconfirmed()
        for call in list(self._stop_calls):
            reply, told, due = call
            if unconfirmed and time.monotonic() < due:
                continue
            self._stop_calls.remove(call)
            halted = ", ".join(name for name in told if name not in unconfirmed) or "none"
            parts = [f"stopped; robots halted: {halted}", describe_unconfirmed(unconfirmed)]
            self._reply(reply, not unconfirmed, "; ".join(filter(None, parts)))

    def _solved(self, job: Job, plan: Plan) -> Plan:
        return plan if self._stopping else self.core.solved(job, plan, self.seconds())

    def _announce(self) -> None:
        current = self.core.current
        if current is None or current is self._announced:
            return
        self._announced, job = current, current.job
        message = convert.plan_to_msg(self.header(), current.plan, job.terminals)
        message.cause = current.cause
        message.robots = convert.states_to_msg(self.core.states())
        self._networks.publish(network_to_msg(message, current.plan, job))
        self._plans.publish(message)
        self._signals.publish(
            LinkSignals(header=message.header, links=planned_signals(current.plan))
        )
        sentence = f"{current.cause}: {convert.describe_plan(current.plan)}"
        if current.plan.planned and not current.plan.reason:
            self.get_logger().info(sentence)
        else:
            self.get_logger().warning(sentence)

    def _tell_monitor(self) -> None:
        settings = self.settings
        news = (self._activity, list(self.warnings), settings, self._announced)
        due = self._stopping or time.monotonic() > self._told_at + SNAPSHOT_PERIOD
        if news == self._told[0] and not due:
            return
        self._told_at = time.monotonic()
        states = self.core.states()
        self.log_troubles(states)
        snapshot = self.core.snapshot() or ""
        if (news, states, snapshot) != self._told:
            self._told = (news, states, snapshot)
            message = PlannerState(
                header=self.header(),
                activity=self._activity,
                robots=convert.states_to_msg(states),
                warnings=list(self.warnings),
                comm_radius=settings.radio_range,
                line_of_sight=settings.line_of_sight,
                snapshot=snapshot,
            )
            self._states.publish(message)

    def _on_status(self, status: BridgeStatus) -> None:
        now = self.seconds()
        with contextlib.suppress(BadInput):  # the relay warns of another fleet's monitor
            self.core.identity.check(convert.identity_of(status))
            cut = [(k.from_name, k.to_name) for k in status.links if not convert.link_holds(k)]
            resets = (robot for robot in status.robots if robot.state == Contact.RESET)
            self.core.fleet.hear_resets(convert.states_from_msg(resets))
            self.core.alert(status.suspects, now, cut)
            if status.suspects:
                self.step(now)

    def _on_memory(self, memory: String) -> None:
        self._unread_memories = [*self._unread_memories[1 - MOST_MEMORIES :], memory.data]

    def _resume(self, now: float) -> None:
        # A snapshot was made under the parameters that were changed live, so those come first.
        ready = self.relay.caught_up and not self._claims.listening
        if not (ready and self._unread_memories) or self.core.phase is Phase.STANDBY:
            self.core.expect_snapshot(now)
            return
        while self._unread_memories:
            with self.warnings.watching("memory", "what the monitor remembers is ignored"):
                self.core.resume(self._unread_memories.pop(), now)

    def _on_replan(self, _: Trigger.Request, reply: Triggered) -> None:
        missing = self._refusal or self.core.replan(self.seconds())
        missing = missing or (self._activity if self.lacks_map else "")
        self._reply(reply, not missing, missing or "planning afresh")
        self.step(self.seconds())

    def _on_stop(self, _: Trigger.Request, reply: Triggered) -> None:
        if self._claims.superior:
            self._reply(reply, False, self._refusal)
            return
        self._stop_calls.append((reply, self.core.stop(self.seconds()), time.monotonic() + GRACE))
        self.step(self.seconds())

    def _on_release(self, request: Release.Request, reply: Callable[[object], None]) -> None:
        if not self._claims.muted:
            response = self._duty.serve(request, self._refusal)
            self.get_logger().info(response.message)
            reply(response)

    def _reply(self, reply: Triggered, success: bool, message: str) -> None:
        if not self._claims.muted:
            self.get_logger().info(message)
            reply(Trigger.Response(success=success, message=message))

    def _on_plan_bridge(self, request: PlanBridge.Request, reply: Reply) -> None:
        if self._claims.muted:
            return
        now = self.seconds()
        worker = self._requests if request.execute else self._dry_runs
        self.inputs.deliver(now)
        try:
            if self._refusal:
                raise BadInput(self._refusal)
            if self.lacks_map:
                raise BadInput("there is no map yet, and wait_for_map is set")
            if len(worker) >= MAX_WAITING_CALLS:
                raise BadInput(f"{len(worker)} such calls are under way; call again when they end")
            job = self.core.ask(convert.overrides_from_request(request), request.execute, now)
        except BadInput as error:
            reply(PlanBridge.Response(success=False, message=str(error)))
        else:
            worker.submit(job, partial(self._answer, job, reply))

    def _answer(self, job: Job, reply: Reply, solved: Plan) -> None:
        plan = self._solved(job, solved)
        message = convert.plan_to_msg(self.header(), plan, job.terminals)
        message.robots = convert.states_to_msg(self.core.states())
        sentence = convert.describe_plan(plan)
        for name in LINK_SETTINGS:
            ours = getattr(self.settings, name)
            if plan.planned and getattr(job.settings, name) != ours:
                sentence += f"; the monitor still judges by the parameter {name}, which is {ours}"
        network = network_to_msg(message, plan, job)
        reply(
            PlanBridge.Response(
                success=plan.planned,
                message=sentence,
                plan=message,
                signals=planned_signals(plan),
                links=network.links,
                unserved=network.unserved,
            )
        )


def main() -> int:
    return run(PlannerNode)
