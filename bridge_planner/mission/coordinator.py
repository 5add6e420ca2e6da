"""The planner's logic: when to plan, for what, and what becomes of the answer."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from bridge_planner.declare import declarations
from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.mission.dispatcher import OVERDUE, Dispatcher
from bridge_planner.mission.link_checker import LinkChecker
from bridge_planner.mission.orders import Halt, Order, Report
from bridge_planner.mission.recovery.restart import Recovery
from bridge_planner.mission.recovery.snapshot import CREEP, Snapshot
from bridge_planner.mission.replanning.clearance import STILL
from bridge_planner.mission.replanning.job import Job
from bridge_planner.mission.replanning.request import Intent
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.situation import ENDS, Situation
from bridge_planner.mission.tracking.fleet import TROUBLE, RobotState
from bridge_planner.plan import Plan
from bridge_planner.radio.graph import Radio, Reach
from bridge_planner.settings import Settings


class Decisions(NamedTuple):
    """What a tick asks of the node: orders to pass on, and perhaps a job to run."""

    orders: list[Order]
    job: Job | None


class Announcement(NamedTuple):
    """A plan or a failure, the ends that it is for, and why it was made."""

    plan: Plan
    source: Point
    target: Point
    cause: str


class Coordinator(Situation):
    """Forms a bridge and keeps it standing. docs/mission.md describes the behaviour."""

    def __init__(self, settings: MissionSettings) -> None:
        super().__init__(settings)
        self.current: Announcement | None = None
        self.stopped = False
        self._dispatcher = Dispatcher(self.fleet)
        self._overrides: dict[str, Any] = {}
        self._rules = settings
        self._due: Intent | None = Intent.FRESH
        self._causes = ["both ends are known"]
        self._job: Job | None = None
        self._executes: dict[Job, dict[str, Any] | None] = {}
        self._failed: Job | None = None
        self._answered_at = -math.inf
        self._link_checker = LinkChecker(self.fleet, self._dispatcher)
        self._started = self._told_to_go = False
        self._recovery = Recovery(self.fleet, self._dispatcher)

    def tick(self, now: float) -> Decisions:
        self._advance(now)
        job = None
        if not self._started:
            self._recovery.hold_drivers(self._rules)
            if not self._missing_ends() and self._gathered():
                self._start()
        if self._started:
            events = self._dispatcher.review(self._rules)
            if not self.stopped:
                for event in events:
                    self._need(Intent.REPAIR, event)
                self._inspect()
                self._follow()
                job = self._next_job()
        return Decisions(self._dispatcher.take_orders(), job)

    def wants(self, job: Job) -> bool:
        """False once a job's answer would be dropped."""
        return job is self._job or (job.asked and self._executes.get(job, {}) is not None)

    def solved(self, job: Job, plan: Plan, now: float) -> Plan:
        """Take a job's answer. Returns it as a caller of the service should see it."""
        self.fleet.advance(now)
        if job in self._executes:
            return self._execute(job, plan)
        if job is self._job:
            self._job = None
            if not plan.planned:
                self._fail(job, plan)
            elif not self._spoilt(plan):
                self._carry_out(job, plan)
        return plan

    def ask(self, overrides: Mapping[str, Any], execute: bool, now: float) -> Job:
        """The job for a new request, with full budgets. Nothing changes until it is solved."""
        self.fleet.advance(now)
        if unknown := sorted(overrides.keys() - {*declarations(Settings), *ENDS}):
            raise BadInput(f"{unknown[0]!r} is not a setting of the solver")
        ends = {"source": self.source, "target": self.target}
        rules = dataclasses.replace(self.settings, **{**ends, **overrides})
        if rules.source is None or rules.target is None:
            raise BadInput(f"the {'target' if rules.source else 'source'} is not known yet")
        job = self._make_job(Intent.FRESH, rules, (rules.source, rules.target), asked=True)
        if execute:
            self._executes[job] = {name: getattr(rules, name) for name in overrides}
        return job

    def report(self, report: Report, now: float) -> None:
        time = self.fleet.advance(now)
        if assignment := self._dispatcher.assignments.get(report.robot):
            assignment.hear(report, time)

    def alert(self, suspects: Iterable[str], now: float) -> None:
        """Take the monitor's word that hubs are lost or pushed away.

        It is acted on as soon as the planner's own poses lean the same way. A monitor that has
        only just started, or judges an older plan, so cannot move a bridge that stands.
        """
        self.fleet.advance(now)
        for name in suspects:
            assignment = self._dispatcher.assignments.get(name)
            if self.stopped or not self._started or not assignment or not self.fleet.is_live(name):
                continue
            track = self.fleet.track(name)
            off = math.dist(track.position, assignment.place) - track.blur
            if self.fleet.silence(name) > OVERDUE * self._rules.pose_timeout:
                self.fleet.give_up(name)
            elif not assignment.trip and off > OVERDUE * self._rules.push_distance:
                del self._dispatcher.assignments[name]
                self._need(Intent.REPAIR, f"{name} was pushed away from its place")

    def replan(self, now: float) -> str:
        """Plan afresh on what is left of the budgets, and give every robot another chance.

        Returns what the plan must still wait for, if anything.
        """
        self.fleet.advance(now)
        self.stopped, self._told_to_go = False, True
        self._dispatcher.faults.clear()
        self._dispatcher.budget.exhausted.clear()
        self._need(Intent.FRESH, "a replan was asked for")
        return self._missing_ends()

    def stop(self, now: float) -> str:
        self.fleet.advance(now)
        halted = self._dispatcher.restless()
        for name in halted:
            self._dispatcher.halt(name)
        self.stopped, self._job = True, None
        self._dispatcher.halt_drivers()
        self._executes = dict.fromkeys(self._executes)
        return f"stopped; robots halted: {', '.join(halted) or 'none'}"

    def shutdown(self, now: float) -> list[Halt]:
        """A halt for each robot that may be moving. A restarted planner sends them on."""
        self.fleet.advance(now)
        for name in self._dispatcher.restless():
            self._dispatcher.halt(name)
        return [order for order in self._dispatcher.take_orders() if isinstance(order, Halt)]

    def configure(self, settings: MissionSettings, now: float) -> None:
        old, before = self.settings, self._rules
        overrides = {
            name: value
            for name, value in self._overrides.items()
            if getattr(old, name) == getattr(settings, name)
        }
        for name in self._dispatcher.restless():
            if name not in settings.robots:
                self._dispatcher.halt(name, self.fleet.pose(name))
        super().configure(settings, now)
        self._override(overrides)
        if _shapes_plans(before) != _shapes_plans(self._rules):
            self._dispatcher.budget.exhausted.clear()
            self._need(Intent.FRESH, "a setting changed")
        elif settings != old:
            self._failed = None

    @property
    def activity(self) -> str:
        if self.stopped:
            return "stopped, until a replan or an executed request"
        if not self._started:
            return self._missing_ends() or "waiting for the robots"
        if self._failed and self.current:
            return f"no plan: {self.current.plan.reason}"
        if self._due:
            return "planning"
        hubs = len(self._dispatcher.assignments)
        return f"{hubs - len(self._dispatcher.goals())} of {hubs} hubs stand"

    def states(self) -> list[RobotState]:
        return [self._dispatcher.state(name) for name in self.fleet.robots]

    def snapshot(self) -> str | None:
        if not self._started and (past := self._recovery.past):
            # A second restart must find what the first one did.
            return dataclasses.replace(past, stopped=self.stopped, missed={}).encode()
        if not (self._started or self.stopped or self._told_to_go):
            return None
        budget = self._dispatcher.budget
        planned = self.current is not None and self._due is not Intent.FRESH
        ends = {name: end.track.position for name, end in self._ends.items()}
        # The plan's ends are free of noise, and will do until an end has crept away from them.
        slack = CREEP * self._rules.end_jump
        for name, at in self.heard_ends().items():
            if self.current and math.dist(at, getattr(self.current, name)) < slack:
                ends[name] = getattr(self.current, name)
        return Snapshot(
            author=self._recovery.author,
            informed=self._recovery.informed,
            ends=ends,
            overruled=self._overruled,
            missed={},
            configured={name: at for name in ENDS if (at := getattr(self.settings, name))},
            overrides=self._overrides,
            hubs={
                name: assignment.place for name, assignment in self._dispatcher.assignments.items()
            },
            driving=list(self._dispatcher.goals()),
            spent={name: round(metres, 3) for name, metres in budget.account().items()},
            rolling={name: odometer.at for name, odometer in budget.rolling.items()},
            stopped=self.stopped,
            fresh=not planned,
        ).encode()

    def expect_snapshot(self, now: float) -> None:
        """Hold the first plan for a while, since a monitor may yet be found with a snapshot."""
        self.fleet.advance(now)
        self._recovery.expect()

    def resume(self, text: str, now: float) -> None:
        """Carry on from an earlier planner's snapshot. Raises BadInput if it cannot be read."""
        self.fleet.advance(now)
        if (past := self._recovery.read(text)) is None:
            return
        self._resume_ends(past)
        jump = self.settings.end_jump
        if all(self._ends[name].has_been_near(at, jump) for name, at in past.ends.items()):
            for name, metres in past.spent.items():
                self._dispatcher.budget.charge(name, metres)
            if not self._started:
                self._override(past.overrides)
        else:
            self._recovery.outdate()
        for name, at in past.missed.items():
            if name not in self.heard_ends():
                self.set_end(name, at, now)
        if self.stopped or (past.stopped and not self._told_to_go):
            self.stop(now)
        elif self._started:
            for name in sorted(self._dispatcher.inherited - self._dispatcher.goals().keys()):
                self._dispatcher.halt(name)

    def _resume_ends(self, past: Snapshot) -> None:
        """Take the old ends, unless a changed parameter, a request or a message is newer."""
        for name, at in past.ends.items():
            unchanged = getattr(self.settings, name) == past.configured.get(name)
            replayed = name in past.overruled and self.messages.get(name) == past.overruled[name]
            newer = (name in self.heard_ends() and not replayed) or (
                self._told_to_go and name in self._overruled
            )
            if name in self._ends and (newer or not unchanged):
                continue
            if self._started and self._end(name) != at:
                self._need(Intent.FRESH, f"the {name} was handed back")
            self._place_end(name, at)
            if name in past.overruled:
                self._overruled[name] = past.overruled[name]

    def _gathered(self) -> bool:
        """Whether the robots that will come have had time to, and their noise is known."""
        if self.fleet.joined_at is None:
            direct = math.dist(*self._both_ends()) <= self._rules.link_length
            return direct or self.fleet.time > self._rules.pose_timeout
        live, quiet = self.fleet.live(), self.fleet.time - self.fleet.joined_at
        wait = self._rules.gather_time
        if self._started:
            return len(live) == len(self.fleet.robots) or quiet >= wait
        if self._recovery.awaited:
            return False
        if self._recovery.misses_a_hub():
            return quiet >= max(3 * wait, self._rules.pose_timeout)
        whole = all(name in live and self.fleet.track(name).steady for name in self.fleet.robots)
        return quiet >= (wait if whole else 3 * wait)

    def _start(self) -> None:
        self._started = True
        if self._recovery.past and self._recovery.take_over(self._rules, self.stopped):
            self._due, self._causes = Intent.REPAIR, ["the planner was restarted"]

    def _both_ends(self) -> tuple[Point, Point]:
        return self._ends["source"].track.position, self._ends["target"].track.position

    def _override(self, overrides: dict[str, Any]) -> None:
        try:
            self._rules = dataclasses.replace(self.settings, **overrides)
            self._overrides = overrides
        except BadInput:  # they clash with parameters that were set later, and those win
            self._rules, self._overrides = self.settings, {}

    def _need(self, intent: Intent, cause: str) -> None:
        """Ask for a plan, and drop the answer to any request that was asked before."""
        self._due = max(intent, self._due or intent)
        earlier = [] if self._failed else [other for other in self._causes if other != cause]
        self._causes = [*earlier[-4:], cause]
        self._job = self._failed = None

    def _on_new_end(self, name: str) -> None:
        # A stop stays: a crew's position can jump with nobody meaning the robots to drive.
        self._executes = dict.fromkeys(self._executes)
        self._override({})
        self._dispatcher.budget.renew()
        if self._started:
            self._need(Intent.FRESH, f"the {name} is new")
        else:
            self._recovery.outdate()

    def _on_new_map(self, old: SiteMap | None) -> None:
        self._failed = None
        if old is None:
            self._job = None
            if self._dispatcher.goals():
                self._need(Intent.FRESH, "the map came")

    def _inspect(self) -> None:
        if self._due or self.current is None:
            return
        ends = self.current.source, self.current.target
        causes, margin = self._link_checker.inspect(ends, self._rules, self.map)
        for cause in causes:
            self._need(Intent.REPAIR, cause)
        if margin is not None:
            self._override({**self._overrides, "link_margin": margin})
            self._need(Intent.FRESH, f"robots stop short, so link_margin is now {margin:.2f} m")

    def _follow(self) -> None:
        """Plan for an end that has moved on, but not too often, and never over a running job."""
        if self.current is None or self._job:
            return
        if self.fleet.time - self._answered_at < self._rules.follow_interval:
            return
        hubs = [name for name in self._dispatcher.assignments if self.fleet.is_live(name)]
        for name, planned, side in zip(ENDS, self.current[1:3], (0, -1), strict=True):
            track = self._ends[name].track
            moved, end = math.dist(track.position, planned) - track.blur, track.position
            if moved <= STILL:
                continue
            other = (
                self._link_checker.radio(hubs[side])
                if hubs
                else Radio("", self._both_ends()[1 + side])
            )
            holds = Reach(self._rules, self.map).holds(Radio(name, end, track.blur), other)
            if moved > 2 * self._rules.goal_tolerance or not (holds or self._failed):
                self._need(Intent.FOLLOW, f"the {name} moved")

    def _next_job(self) -> Job | None:
        if self._due is None or self._job or (self._failed and not self._worth_a_retry()):
            return None
        if self._failed:
            self._causes = ["another try"]
        self._job = self._make_job(self._due, self._rules, self._both_ends())
        return self._job

    def _worth_a_retry(self) -> bool:
        assert self._failed and self.current
        waited = self.fleet.time - self._answered_at
        if self.current.plan.status == "timeout" and waited >= self._rules.retry_after:
            return True
        then = {member.name: member for member in self._failed.members}
        members = self._dispatcher.members(self._rules, self._both_ends())
        if {(m.name, m.fixed) for m in members} != {(m.name, m.fixed) for m in then.values()}:
            return self._gathered()
        return waited >= self._rules.follow_interval and any(
            math.dist(m.position, then[m.name].position)
            > 2 * self._rules.goal_tolerance + m.blur + then[m.name].blur
            for m in members
        )

    def _make_job(
        self, intent: Intent, rules: MissionSettings, ends: tuple[Point, Point], asked: bool = False
    ) -> Job:
        members, total = (
            self._dispatcher.members(rules, ends),
            self._dispatcher.budget.total_left(rules),
        )
        if asked:
            total = math.inf if rules.total_travel is None else rules.total_travel
            members = tuple(self._dispatcher.recharged(member, rules) for member in members)
        wrecks = tuple(self.fleet.wrecks())
        first = not (asked or self.current or self._recovery.past)
        before = self._dispatcher.strength
        return Job(intent, rules, *ends, self.map, members, wrecks, total, asked, first, before)

    def _spoilt(self, plan: Plan) -> str:
        """The name of a hub that has been lost since the job was made."""
        return next((hub.robot for hub in plan.hubs if not self.fleet.is_live(hub.robot)), "")

    def _carry_out(self, job: Job, plan: Plan) -> None:
        # A moving end shifts every place a little, and the margin allows for a hub that far off.
        lenient = job.intent is Intent.FOLLOW and job.map is None
        near = min(self._rules.goal_tolerance, self._rules.link_margin / 2) if lenient else 0.0
        self._dispatcher.assign(plan.hubs, self._rules, near)
        self._announce(job, plan)
        self._due, self._causes, self._failed = None, [], None
        self._link_checker.start_over(job.map)

    def _fail(self, job: Job, plan: Plan) -> None:
        self._dispatcher.halt_drivers()
        out = [f"{s.name} {s.detail}" for s in self.states() if s.state in TROUBLE]
        if any(self._dispatcher.budget.account().values()) and self._rules.is_limited:
            reason = f"{plan.reason} Travel so far has been taken off the limits."
            plan = dataclasses.replace(plan, reason=reason)
        if out:
            more = f"; and {len(out) - 5} more" if len(out) > 5 else ""
            reason = f"{plan.reason} Left out: {'; '.join(out[:5])}{more}."
            plan = dataclasses.replace(plan, reason=reason)
        self._announce(job, plan)
        self._failed = job if job.map == self.map else None

    def _announce(self, job: Job, plan: Plan) -> None:
        self.current = Announcement(plan, job.source, job.target, "; ".join(self._causes))
        self._answered_at = self.fleet.time

    def _execute(self, job: Job, plan: Plan) -> Plan:
        overrides = self._executes.pop(job)
        if overrides is None:
            return Plan(status="infeasible", reason="A stop or a new end came during the solve.")
        if lost := self._spoilt(plan):
            return Plan(status="infeasible", reason=f"{lost} was lost during the solve; ask again.")
        if plan.planned:
            for name in ENDS:
                if name in overrides:
                    self._overrule_end(name, overrides.pop(name))
            self._override(overrides)
            self._dispatcher.budget.renew()
            self._started = self._told_to_go = True
            self.stopped, self._job = False, None
            self._causes = ["a plan was asked for"]
            self._carry_out(job, plan)
        return plan


def _shapes_plans(settings: MissionSettings) -> dict[str, Any]:
    """The settings whose change calls for another plan."""
    return {**settings.solver_settings(), "time_limit": None, "own": settings.travel_limits}
