"""planner_node: plans the bridge, sends each hub its goal, and mends the bridge."""

import time
from collections.abc import Callable
from functools import partial

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import String
from std_srvs.srv import Trigger

from bridge_planner.errors import BadInput
from bridge_planner.mission.coordinator import Announcement, Coordinator
from bridge_planner.mission.replanning.job import Job
from bridge_planner.msg import BridgePlan, BridgeStatus, PlannerState
from bridge_planner.nodes.conversions import bridge_messages as convert
from bridge_planner.nodes.navigators import make_navigator
from bridge_planner.nodes.runtime.mission_base import MissionNode
from bridge_planner.nodes.runtime.qos import LATCHED
from bridge_planner.nodes.runtime.runner import run
from bridge_planner.nodes.runtime.worker import Worker
from bridge_planner.plan import Plan
from bridge_planner.srv import PlanBridge

MAX_WAITING_CALLS = 8

SNAPSHOT_PERIOD = 0.5
"""The snapshot changes with every metre driven, so that alone is told only this often."""

Reply = Callable[[PlanBridge.Response], None]


class PlannerNode(MissionNode[Coordinator]):
    def __init__(self) -> None:
        super().__init__("planner", Coordinator)
        settings = self.settings
        self._navigator = make_navigator(
            self,
            settings.navigator,
            settings.global_frame,
            settings.goal_topic,
            settings.action_name,
            self.core.fleet.pose,
        )
        self._navigator.watch(settings.robots)
        self._stopping = False
        self._unread_memory: str | None = None
        self._announced: Announcement | None = None
        self._told: tuple[object, str] = (None, "")
        self._told_at = 0.0
        self._plans = self.create_publisher(BridgePlan, "bridge/plan", LATCHED)
        self._states = self.create_publisher(PlannerState, "bridge/planner_state", LATCHED)
        self.create_subscription(BridgeStatus, "bridge/status", self._on_status, LATCHED)
        self.create_subscription(String, "bridge/memory", self._on_memory, LATCHED)
        self.create_service(Trigger, "bridge/replan", self._on_replan)
        self.create_service(Trigger, "bridge/stop", self._on_stop)
        self.create_deferred_service(PlanBridge, "bridge/plan_bridge", self._on_plan_bridge)
        wake = partial(self.call_soon, lambda: self.step(self.seconds()))
        # Three processes, so that no kind of solve ever waits for another kind.
        self._workers = (Worker(wake, warm=True), Worker(wake), Worker(wake))
        self._repairs, self._requests, self._dry_runs = self._workers

    def step(self, now: float) -> None:
        mission = self.core
        if not self._stopping:
            for worker in self._workers:
                worker.poll(mission.wants)
            self._resume(now)
            if not self.lacks_map:
                step = mission.tick(now)
                for order in step.orders:
                    self._navigator.order(order)
                if step.job:
                    self._repairs.submit(step.job, partial(self._solved, step.job))
        for report in self._navigator.poll(self.settings.stall_timeout / 2):
            if not self._stopping:
                mission.report(report, now)
        self._announce()
        self._tell_monitor()

    def diagnose(self) -> list[DiagnosticStatus]:
        current, warnings = self.core.current, list(self.warnings)
        failed = current is not None and not current.plan.planned and not self.core.stopped
        level = DiagnosticStatus.WARN if failed or warnings else DiagnosticStatus.OK
        values: dict[str, object] = {"live robots": len(self.core.fleet.live())}
        if current:
            values["plan"] = convert.describe_plan(current.plan)
            values["solve seconds"] = f"{current.plan.solve_seconds:.3f}"
        return [self.diagnostic("plan", level, "; ".join([self._activity, *warnings]), values)]

    def reconfigure(self) -> None:
        super().reconfigure()
        self._navigator.watch(self.settings.robots)

    def begin_stop(self) -> None:
        self._stopping = True
        halts = self.core.shutdown(self.seconds())
        if halts:
            self.get_logger().info(f"stopping {', '.join(halt.robot for halt in halts)}")
        for halt in halts:
            self._navigator.order(halt)
        self.step(self.seconds())
        for worker in self._workers:
            worker.close()

    def stopped(self) -> bool:
        return self._navigator.settled

    @property
    def _activity(self) -> str:
        return "waiting for the map" if self.lacks_map else self.core.activity

    def _solved(self, job: Job, plan: Plan) -> Plan:
        return plan if self._stopping else self.core.solved(job, plan, self.seconds())

    def _announce(self) -> None:
        current = self.core.current
        if current is None or current is self._announced:
            return
        self._announced = current
        message = convert.plan_to_msg(self.header(), current.plan, current.source, current.target)
        message.cause = current.cause
        message.robots = convert.states_to_msg(self.core.states())
        self._plans.publish(message)
        sentence = f"{current.cause}: {convert.describe_plan(current.plan)}"
        if current.plan.planned:
            self.get_logger().info(sentence)
        else:
            self.get_logger().warning(sentence)

    def _tell_monitor(self) -> None:
        settings, states = self.settings, self.core.states()
        news = (self._activity, states, list(self.warnings), settings, self._announced)
        due = self._stopping or time.monotonic() > self._told_at + SNAPSHOT_PERIOD
        if news == self._told[0] and not due:
            return
        self._told_at = time.monotonic()
        self.log_troubles(states)
        snapshot = self.core.snapshot() or ""
        if (news, snapshot) != self._told:
            self._told = (news, snapshot)
            message = PlannerState(
                header=self.header(),
                activity=self._activity,
                robots=convert.states_to_msg(states),
                warnings=list(self.warnings),
                comm_radius=settings.comm_radius,
                line_of_sight=settings.line_of_sight,
                snapshot=snapshot,
            )
            self._states.publish(message)

    def _on_status(self, status: BridgeStatus) -> None:
        now = self.seconds()
        self.core.alert(status.suspects, now)
        if status.suspects:
            self.step(now)

    def _on_memory(self, memory: String) -> None:
        self._unread_memory = memory.data

    def _resume(self, now: float) -> None:
        # A snapshot was made under the parameters that were changed live, so those come first.
        if self._unread_memory is not None and self.relay.caught_up:
            text, self._unread_memory = self._unread_memory, None
            with self.warnings.watching("memory", "what the monitor remembers is ignored"):
                self.core.resume(text, now)
        else:
            self.core.expect_snapshot(now)

    def _on_replan(self, *_: object) -> Trigger.Response:
        missing = self.core.replan(self.seconds()) or (self._activity if self.lacks_map else "")
        return self._triggered(not missing, missing or "planning afresh")

    def _on_stop(self, *_: object) -> Trigger.Response:
        return self._triggered(True, self.core.stop(self.seconds()))

    def _triggered(self, success: bool, message: str) -> Trigger.Response:
        self.get_logger().info(message)
        self.step(self.seconds())
        return Trigger.Response(success=success, message=message)

    def _on_plan_bridge(self, request: PlanBridge.Request, reply: Reply) -> None:
        now = self.seconds()
        worker = self._requests if request.execute else self._dry_runs
        self.inputs.deliver(now)
        try:
            if self._stopping:
                raise BadInput("the planner is shutting down")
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
        message = convert.plan_to_msg(self.header(), plan, job.source, job.target)
        message.robots = convert.states_to_msg(self.core.states())
        sentence = convert.describe_plan(plan)
        for name in ("comm_radius", "line_of_sight"):
            ours = getattr(self.settings, name)
            if plan.planned and getattr(job.settings, name) != ours:
                sentence += f"; the monitor still judges by the parameter {name}, which is {ours}"
        reply(PlanBridge.Response(success=plan.planned, message=sentence, plan=message))


def main() -> int:
    return run(PlannerNode)
