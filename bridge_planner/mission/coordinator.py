"""The planner's logic: when to plan, for what, and what becomes of the answer."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.keepout import clear_of_keepout, zones
from bridge_planner.mission.causes import Cause, CauseKind, Demand, Intent
from bridge_planner.mission.dispatcher import Dispatcher
from bridge_planner.mission.link_adapter import LinkAdapter
from bridge_planner.mission.link_checker import LinkChecker
from bridge_planner.mission.orders import Halt, Order, Report
from bridge_planner.mission.overrides import Overrides
from bridge_planner.mission.phases import Event, Phase
from bridge_planner.mission.recovery.restart import Recovery
from bridge_planner.mission.relief.job import ReliefJob
from bridge_planner.mission.relief.roster import Roster
from bridge_planner.mission.replanning.candidates import candidates, recharged
from bridge_planner.mission.replanning.job import Job
from bridge_planner.mission.replanning.triggers import moved_terminals, robots_have_moved
from bridge_planner.mission.service_call import move_terminals, settings_for
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.situation import Situation
from bridge_planner.mission.staging.convoy import Convoy
from bridge_planner.mission.states import RobotState
from bridge_planner.plan import Plan
from bridge_planner.topology import SOURCE, Pair, Topology, label

_START = Demand.of(Cause(CauseKind.START, "both ends are known"))


class Decisions(NamedTuple):
    """What a tick asks of the node: orders to pass on, and perhaps a job to run."""

    orders: list[Order]
    job: Job | None


class Announcement(NamedTuple):
    """A plan or a failure, the job that it answers, and why and when it was made."""

    plan: Plan
    job: Job
    cause: str
    time: float

    @property
    def terminals(self) -> Mapping[str, Point]:
        return self.job.terminals


class Coordinator(Situation):
    """Forms a bridge and keeps it standing. docs/mission.md describes the behaviour.

    Attributes:
        phase: Changed only by the events of phases.py.
        current: The last announcement.
    """

    def __init__(self, settings: MissionSettings) -> None:
        super().__init__(settings)
        self.phase = Phase.WAITING
        self.current: Announcement | None = None
        self.keepout: SiteMap | None = None
        self._planned_keepout: SiteMap | None = None
        self._dispatcher = Dispatcher(self.fleet)
        self.halts = self._dispatcher.halts
        self.roster = Roster(self, self._dispatcher)
        self._overrides = Overrides(settings)
        self._convoy = Convoy(self, self._dispatcher)
        self._link_checker = LinkChecker(self.fleet, self._dispatcher)
        self._link_adapter = LinkAdapter(self, self._dispatcher)
        self._recovery = Recovery(self, self._overrides, self._dispatcher, self.roster)
        self._demand: Demand | None = _START
        self._lack = ""  # what the present plan gives less of than is asked for
        self._job: Job | None = None  # the one that answers the demand
        self._executes: set[Job] = set()  # service calls that nothing has overtaken

    @property
    def stopped(self) -> bool:
        return self.phase.stopped

    @property
    def activity(self) -> str:
        if self.phase is Phase.STANDBY:
            return "standing by for another planner, until that has ended and a replan is asked for"
        if self.stopped:
            return "stopped, until a replan or an executed request"
        if self.phase is Phase.WAITING or self.terminals.missing:
            return self.terminals.missing or "waiting for the robots"
        if self.phase is Phase.FAILED and self.current:
            return f"no plan: {self.current.plan.reason}"
        if self.phase is Phase.PLANNING:
            return "planning"
        hubs = len(self._dispatcher.assignments)
        stand = f"{hubs - len(self._dispatcher.goals())} of {hubs} hubs stand"
        remarks = [self._link_checker.disagreement, self._link_adapter.remark, self.lack]
        return "; ".join(filter(None, [stand, *remarks]))

    @property
    def lack(self) -> str:
        """Which targets the plan in force leaves out, or that it has no redundancy."""
        return self._lack if self.phase is Phase.ACTIVE else ""

    @property
    def tight_trips(self) -> str:
        """A warning of the drivers that a longer path than planned would strand."""
        names = ", ".join(self._dispatcher.tight(self._rules))
        return names and f"a travel limit leaves little to spare for the trip of {names}"

    def states(self) -> list[RobotState]:
        return self.roster.amend([self._dispatcher.state(name) for name in self.fleet.robots])

    def tick(self, now: float) -> Decisions:
        self._advance(now)
        self._dispatcher.follow_halts()
        self._convoy.follow(self._rules)
        self.roster.update(self._rules)
        if self.phase in (Phase.WAITING, Phase.STOPPED_WAITING):
            self._recovery.hold_drivers()
            if not self.terminals.missing and self._gathered():
                self._start()
        causes = self._dispatcher.review(self._rules) if self.phase.started else []
        self._link_adapter.watch()
        job = None
        if self.phase.running:
            self._need(*causes)
            self._check_keepout()
            self._check_links()
            if self.phase is Phase.ACTIVE:
                self._need(*self._convoy.review(self._rules, self.keepout))
            self._follow()
            self._make_whole()
            job = self._next_job() or self._relieve()
        return Decisions(self._convoy.release(self._dispatcher.take_orders(), self._rules), job)

    def wants(self, job: Job) -> bool:
        """False once a job's answer would be dropped."""
        return job is self._job or job in self._executes or (job.asked and not job.execute)

    def solved(self, job: Job, plan: Plan, now: float) -> Plan:
        """Take a job's answer. Returns it as a caller of the service should see it."""
        self.fleet.advance(now)
        if job.execute:
            return self._execute(job, plan)
        if job is self._job:
            self._job = None
            if isinstance(job, ReliefJob):
                self._relieved(job, plan)
            elif not plan.planned:
                self._fail(job, plan)
            elif not self._outdated(job, plan):
                self._carry_out(job, plan)
        return plan

    def ask(self, overrides: Mapping[str, Any], execute: bool, now: float) -> Job:
        """The job for a new request, with full budgets. Nothing changes until it is solved."""
        self.fleet.advance(now)
        rules = settings_for(self, overrides)
        job = self._make_job(Intent.FRESH, rules, rules.terminals)
        health = self._dispatcher.health
        job = dataclasses.replace(
            job,
            members=tuple(recharged(m, health.of(m.name), rules) for m in job.members),
            total_left=math.inf if rules.total_travel is None else rules.total_travel,
            overrides={name: getattr(rules, name) for name in overrides},
            execute=execute,
            first=False,
        )
        if execute:
            self._executes.add(job)
        return job

    def report(self, report: Report, now: float) -> None:
        self.fleet.advance(now)
        if heard := self._convoy.translate(report):
            self._dispatcher.hear(heard)

    def set_keepout(self, mask: SiteMap | None) -> None:
        """Take a Nav2 keepout mask, in the global frame."""
        mask = mask if mask and zones(mask).any() else None
        if mask != self.keepout:
            self.keepout = self.roster.keepout = mask
            self._happen(Event.OUTLOOK_CHANGED)

    def travel_left(self, robot: str) -> float:
        """The most that this robot may still drive, if no other one does."""
        budget = self._dispatcher.budget
        return min(budget.left(robot, self._rules), budget.total_left(self._rules))

    def charge(self, robot: str, metres: float) -> None:
        """Count travel that a robot reports, and that its poses did not show."""
        self._dispatcher.budget.charge(robot, metres)

    def alert(self, suspects: Iterable[str], now: float, cut: Iterable[Pair] = ()) -> None:
        """Take the monitor's word on hubs that are lost, and on links that are cut.

        It is acted on only where the planner's own poses lean the same way. So a monitor that has
        only just started, or judges an older plan, cannot move a bridge that stands.
        """
        self.fleet.advance(now)
        self._link_checker.hear_monitor(cut)
        for name in suspects:
            is_hub = self.phase.running and name in self._dispatcher.assignments
            if is_hub and self.fleet.is_live(name) and self.fleet.is_overdue(name):
                self.fleet.give_up(name)

    def replan(self, now: float) -> str:
        """Plan afresh on what is left of the budgets, and give every robot another chance.

        Returns what the plan must still wait for, if anything.
        """
        self.fleet.advance(now)
        self._recovery.commanded = True
        self._dispatcher.health.forgive_all()
        self._dispatcher.bad_places.forget()
        self._dispatcher.budget.detours.clear()
        self.roster.retry()
        self._link_adapter.start_over()
        self._need(Cause(CauseKind.COMMAND, "a replan was asked for"))
        self._happen(Event.REPLAN)
        return self.terminals.missing

    def stop(self, now: float) -> list[str]:
        """Halt every robot that may be moving, and return their names. `halts` follows them."""
        self.fleet.advance(now)
        if self.phase is Phase.STANDBY:  # the other planner may have left any robot driving
            self._dispatcher.inherit(filter(self.fleet.has_position, self.fleet.robots))
        halted = self._dispatcher.halt_restless()
        self._dispatcher.halt_drivers()
        self._drop_jobs(Event.STOP)
        return halted

    def stand_by(self, now: float) -> None:
        """Leave the robots to another planner."""
        self.fleet.advance(now)
        self._dispatcher.stand_down()
        self._recovery.start_over()
        self.current, self._demand = None, _START
        self._drop_jobs(Event.OUTRANKED)

    def shutdown(self, now: float) -> list[Halt]:
        """A halt for each robot that may be moving. A restarted planner sends them on."""
        self.fleet.advance(now)
        if self.phase is not Phase.STANDBY:
            self._dispatcher.halt_restless()
        return [order for order in self._dispatcher.take_orders() if isinstance(order, Halt)]

    def configure(self, settings: MissionSettings, now: float) -> None:
        old, before = self.settings, self._rules
        for name in self._dispatcher.restless():
            if name not in settings.robots:
                self._dispatcher.halt(name, self.fleet.pose(name))
        self._overrides.configure(settings)
        super().configure(settings, now)
        if _shapes_plans(before) != _shapes_plans(self._rules):
            self._dispatcher.budget.exhausted.clear()
            self._need(Cause(CauseKind.NEW_SETTING, "a setting changed"))
        elif settings != old:
            self._happen(Event.OUTLOOK_CHANGED)

    def snapshot(self) -> str | None:
        fresh = self.current is None or bool(self._demand and self._demand.intent is Intent.FRESH)
        planned = self.current.terminals if self.current else {}
        whereabouts = self._convoy.whereabouts() if self.settings.over_bridge else {}
        snapshot = self._recovery.snapshot(self.phase, planned, fresh, whereabouts)
        return snapshot.encode() if snapshot else None

    def expect_snapshot(self, now: float) -> None:
        """Hold the first plan for a while, since a monitor may yet be found with a snapshot."""
        self.fleet.advance(now)
        self._recovery.expect()

    def resume(self, text: str, now: float) -> None:
        """Carry on from an earlier planner's snapshot. Raises BadInput if it cannot be used."""
        self.fleet.advance(now)
        if (past := self._recovery.read(text)) is None:
            return
        self._need(*self._recovery.restore(past, self.phase.started))
        if self.stopped or (past.stopped and not self._recovery.commanded):
            self.stop(now)
        elif self.phase.started:
            self._dispatcher.halt_inherited()

    @property
    def _rules(self) -> MissionSettings:
        return self._overrides.in_force

    def _happen(self, event: Event) -> None:
        self.phase = self.phase.after(event)

    def _drop_jobs(self, event: Event) -> None:
        self._job = None
        self._executes.clear()
        self._happen(event)

    def _need(self, *causes: Cause) -> None:
        """Ask for a plan, and drop the answer to any job that was given before."""
        for cause in causes:
            if self._demand is None:
                self._demand = Demand.of(cause)
            elif self.phase is Phase.FAILED:
                self._demand = self._demand.only(cause)
            else:
                self._demand = self._demand.plus(cause)
            self._job = None
            self._happen(Event.PLAN_NEEDED)

    def _gathered(self) -> bool:
        """Whether the robots that will come have had time to, and their noise is known."""
        fleet, wait = self.fleet, self._rules.gather_time
        if fleet.joined_at is None:
            at = self.terminals.positions()
            span = max(math.dist(at[SOURCE], other) for other in at.values())
            return span <= self._rules.link_length or fleet.time > self._rules.pose_timeout
        live, quiet = fleet.live(), fleet.time - fleet.joined_at
        if self.phase.started:
            return len(live) == len(fleet.robots) or quiet >= wait
        if self._recovery.awaited:
            return False
        if self._recovery.misses_a_hub():
            return quiet >= max(3 * wait, self._rules.pose_timeout)
        whole = all(name in live and fleet.track(name).steady for name in fleet.robots)
        return quiet >= (wait if whole and not self.roster.awaits_a_battery else 3 * wait)

    def _start(self) -> None:
        self._happen(Event.GATHERED)
        if self._recovery.take_over(self.stopped):
            self._demand = Demand.of(Cause(CauseKind.RESTART, "the planner was restarted"))

    def _on_new_end(self, name: str) -> None:
        # A stop stays: a crew's position can jump with nobody meaning the robots to drive.
        self._executes.clear()
        # One of several targets is served without a new request for the others.
        one_of_many = (
            name != SOURCE
            and len(self.terminals.targets) > 1
            and bool(self._dispatcher.planned.links)
        )
        if not one_of_many:
            self._overrides.set({})
            self._link_adapter.start_over()
        self._dispatcher.budget.renew()
        if self.phase.started:
            kind = CauseKind.TARGETS_CHANGED if one_of_many else CauseKind.NEW_TERMINAL
            self._need(Cause(kind, f"{label(name)} is new"))
        elif name == SOURCE or len(self.terminals.targets) == 1:
            self._recovery.outdate()

    def _on_target_gone(self, name: str) -> None:
        self._executes.clear()
        if self.phase.started:
            self._need(Cause(CauseKind.TARGETS_CHANGED, f"{label(name)} has gone"))
        if self.phase.started and self.terminals.missing:
            self._dispatcher.assign((), Topology(), self._rules)

    def _on_new_map(self, old: SiteMap | None) -> None:
        self._happen(Event.OUTLOOK_CHANGED)
        if old is None:
            self._job = None
            if self._dispatcher.goals():
                self._need(Cause(CauseKind.NEW_MAP, "the map came"))

    def _check_keepout(self) -> None:
        """Move the hubs whose places a new mask covers. Navigators change their own routes."""
        mask = self.keepout
        if self.phase is not Phase.ACTIVE or mask is None or mask is self._planned_keepout:
            return
        self._planned_keepout = mask
        for name, task in list(self._dispatcher.assignments.items()):
            if not clear_of_keepout(mask, [task.place], self._rules.robot_radius)[0]:
                self._dispatcher.release(name)
                text = f"the place of {name} is in a keepout zone"
                self._need(Cause(CauseKind.GOAL_BLOCKED, text))

    def _check_links(self) -> None:
        if self.phase is not Phase.ACTIVE or self.current is None:
            return
        causes, margin = self._link_checker.inspect(
            self.current.terminals, self._rules, self.map, self.keepout, self.readings()
        )
        self._need(*(causes or self._link_adapter.review()))
        if margin is not None:
            self._overrides.set({**self._overrides.values, "link_margin": margin})
            text = f"robots stop short, so link_margin is now {margin:.2f} m"
            self._need(Cause(CauseKind.NEW_SETTING, text))

    def _follow(self) -> None:
        """Plan for a terminal that has moved on, but not too often, and never over a job."""
        current, rules = self.current, self._rules
        if current and not self._job and self.fleet.time - current.time >= rules.follow_interval:
            failed = self.phase is Phase.FAILED
            self._need(*moved_terminals(self, self._dispatcher, rules, current.terminals, failed))

    def _make_whole(self) -> None:
        """Try again for a target or the redundancy that the plan lacks, once its hubs stand."""
        if not (self.lack and self.current) or self._job or self._dispatcher.goals():
            return
        waited = self.fleet.time - self.current.time >= self._rules.follow_interval
        if (waited and self.current.job.sent(self.current.plan)) or self._worth_a_retry():
            self._need(Cause(CauseKind.RETRY, "another try"))

    def _next_job(self) -> Job | None:
        if self._demand is None or self._job or self.terminals.missing:
            return None
        if self.phase is Phase.FAILED:
            if not self._worth_a_retry():
                return None
            self._demand = self._demand.only(Cause(CauseKind.RETRY, "another try"))
        self._job = self._make_job(self._demand.intent, self._rules, self.terminals.positions())
        return self._job

    def _relieve(self) -> Job | None:
        """Relief goes on while nothing more urgent does."""
        if self.phase is not Phase.PLANNING:
            self.roster.dismiss(self._rules, hopeless=self.phase is Phase.FAILED)
        if self.phase is not Phase.ACTIVE or self._job or not (hub := self.roster.due(self._rules)):
            return None
        repair = self._make_job(Intent.REPAIR, self._rules, self.terminals.positions())
        self._job = self.roster.job(hub, repair)
        return self._job

    def _relieved(self, job: ReliefJob, plan: Plan) -> None:
        """A relief that fails leaves the bridge and its plan as they are."""
        if (cause := self.roster.solved(job, plan)) and not self._outdated(job, plan):
            self._need(cause)
            self._carry_out(job, plan)

    def _worth_a_retry(self) -> bool:
        assert self.current
        rules, waited = self._rules, self.fleet.time - self.current.time
        if (
            self.current.plan.status not in ("infeasible", "planned")
            and waited >= rules.retry_after
        ):
            return True
        then = self.current.job.members
        now = candidates(self, self._dispatcher, rules, self.terminals.positions())
        if {(m.name, m.fixed) for m in now} != {(m.name, m.fixed) for m in then}:
            return self._gathered()
        return waited >= rules.follow_interval and robots_have_moved(then, now, rules)

    def _make_job(self, intent: Intent, rules: MissionSettings, at: Mapping[str, Point]) -> Job:
        return Job(
            intent=intent,
            settings=rules.for_targets(len(at) - 1),
            terminals=at,
            topology=self._dispatcher.planned,
            map=self.map,
            keepout=self.keepout,
            members=candidates(self, self._dispatcher, rules, at),
            parked=(*self.fleet.wrecks(), *self.roster.parked()),
            total_left=self._dispatcher.budget.total_left(rules),
            avoided=self._dispatcher.bad_places.points(self.fleet.live().values()),
            cut=self._link_checker.conceded,
            links=self._link_adapter.evidence(),
            first=not (self.current or self._recovery.past),
        )

    def _outdated(self, job: Job, plan: Plan) -> str:
        """What has happened to one of a plan's hubs since the job was made; empty if nothing."""
        free = {member.name for member in job.members if not member.fixed}
        for name in (hub.robot for hub in plan.hubs):
            if not (self.fleet.is_live(name) or name in self.fleet.unreachable):
                return f"{name} was lost"
            if name in free and name in self._dispatcher.health.off_duty:
                return f"{name} went off duty"
        return ""

    def _carry_out(self, job: Job, plan: Plan) -> None:
        # A moving end shifts every place a little, and the margin allows for a hub that far off.
        lenient = job.intent is Intent.FOLLOW and job.ground is None
        near = min(self._rules.goal_tolerance, self._rules.link_margin / 2) if lenient else 0.0
        self._dispatcher.assign(plan.hubs, plan.topology, self._rules, near)
        self._convoy.take_plan(plan, job)
        self._announce(job, plan)
        self._demand, self._lack = None, plan.reason or job.lack(plan)
        self._planned_keepout = job.keepout
        self._link_checker.start_over(job.map)
        self._happen(Event.PLAN_FOUND)

    def _fail(self, job: Job, plan: Plan) -> None:
        self._dispatcher.halt_drivers()
        sentences = [plan.reason]
        if any(self._dispatcher.budget.account().values()) and self._rules.is_limited:
            sentences.append("Travel so far has been taken off the limits.")
        if out := [f"{state.name} {state.detail}" for state in self.states() if state.in_trouble]:
            more = f"; and {len(out) - 5} more" if len(out) > 5 else ""
            sentences.append(f"Left out: {'; '.join(out[:5])}{more}.")
        self._announce(job, dataclasses.replace(plan, reason=" ".join(sentences)))
        self._happen(Event.NO_PLAN)
        if job.map != self.map or job.keepout is not self.keepout:
            self._happen(Event.OUTLOOK_CHANGED)

    def _announce(self, job: Job, plan: Plan) -> None:
        assert self._demand
        self.current = Announcement(plan, job, self._demand.text, self.fleet.time)

    def _execute(self, job: Job, plan: Plan) -> Plan:
        if job not in self._executes:
            return Plan(status="cancelled", reason="A stop or a new end came during the solve.")
        self._executes.remove(job)
        if news := self._outdated(job, plan):
            return Plan(status="cancelled", reason=f"{news} during the solve; ask again.")
        if plan.planned:
            self._overrides.set(move_terminals(self.terminals, job))
            self._dispatcher.budget.renew()
            self._recovery.commanded, self._job = True, None
            self._demand = Demand.of(Cause(CauseKind.COMMAND, "a plan was asked for"))
            self._happen(Event.EXECUTED)
            self._carry_out(job, plan)
        return plan


def _shapes_plans(settings: MissionSettings) -> dict[str, Any]:
    """The settings whose change calls for another plan."""
    return {**settings.solver_settings(), "time_limit": None, "own": settings.travel_limits}
