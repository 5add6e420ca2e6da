"""What every repair needs: which links still stand, and hubs for the gaps between them.

The solvers know nothing of hubs that stand, so a repair keeps those as anchors, and gives the
solvers only the gaps.
"""

import dataclasses
import math
from collections.abc import Collection, Mapping, Sequence

from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point
from bridge_planner.mission.causes import Intent
from bridge_planner.mission.replanning.clearance import clearance, step_aside, stretched_link
from bridge_planner.mission.replanning.request import Candidate, PlanRequest
from bridge_planner.plan import Hub, Plan
from bridge_planner.problem import Problem, Robot
from bridge_planner.radio.model import LinkModel
from bridge_planner.solvers import solve
from bridge_planner.topology import SOURCE, TARGET

_PINNED = 1e-4
"""The limit of a hub that is to stay. It is not 0, since a hub is on a line only up to rounding."""

_ROOM_TO_STEP_ASIDE = (0.016, 0.06, 0.2)
"""Shares by which links are shortened in turn, until goals can move off parked robots."""


class GapSearch:
    """The base of the searches for a chain and for a network."""

    def __init__(self, request: PlanRequest, members: Sequence[Candidate]) -> None:
        self._request, self._settings, self._members = request, request.settings, members
        self._model = LinkModel(request.settings, request.map)
        self._ends = [Candidate(name, at) for name, at in request.terminals.items()]
        self._hubs = [member for member in members if member.hub]
        self._cramped: Plan | None = None  # a plan in hand, so no solve is worth a long wait

    def run(self) -> Plan:
        """The plan that disturbs least, or the reason why there is none."""
        raise NotImplementedError

    def between_hubs(self) -> Plan | None:
        """One attempt only: the hubs stay, and all other robots are free to close the gaps."""
        raise NotImplementedError

    def serving(self) -> Collection[str]:
        """The hubs that still carry data, and so must not move to make a repair quicker."""
        return ()

    def _spans(self, a: Point, b: Point) -> bool:
        """Whether a link may be planned."""
        return self._model.spans(a, b, stretched_link(self._settings) - self._model.range)

    def _linked(self, a: Candidate, b: Candidate) -> bool:
        """Whether a link holds as it was planned, or as it really stands."""
        request = self._request
        link, ends = (a.name, b.name), request.terminals
        if link in request.cut:
            return False
        if not (a.driving or b.driving) and (reading := request.links.readings.between(*link)):
            if link not in request.topology.links and not (reading.holds and not reading.weak):
                return False  # or a hub that was added to a weak link would be taken out again
            if reading.holds and request.intent is Intent.REPAIR:
                return True
        if self._spans(a.kept.position, b.kept.position):
            return True
        if not all(member.hub or member.name in ends for member in (a, b)):
            return False
        # A hub that drives may stop short, and an end that is followed will move on.
        followed = self._request.intent is not Intent.REPAIR
        unsure = sum(m.driving or (followed and m.name in ends) for m in (a, b))
        shortfall = unsure * self._settings.link_margin / 2
        if shortfall:
            return self._model.spans(a.radio.position, b.radio.position, -shortfall)
        return self._model.linked(a.radio, b.radio)

    def _place(self, member: Candidate) -> Point:
        """A standing hub counts as being on its place, so that it has no reason to move.

        The margin covers that for range, but not for sight, so there a repair takes its pose.
        """
        by_pose = self._model.site is not None and self._request.intent is Intent.REPAIR
        return member.radio.position if by_pose else member.kept.position

    def _solve(
        self,
        free: Sequence[Candidate],
        placed: Sequence[Hub],
        ends: Mapping[str, Point],
        radios: Mapping[str, Point] | None = None,
        redundancy: int = 0,
    ) -> Plan:
        """Join these ends, the source first. `radios` says where they really are, if elsewhere."""
        settings = self._settings.solver_settings()
        total = max(0.0, self._request.total_left - math.fsum(hub.travel for hub in placed))
        settings |= {"total_travel": total, "stop_within": self._settings.goal_tolerance}
        settings |= {"keepout": self._request.keepout, "redundancy": redundancy}
        if self._request.intent is Intent.REPAIR or self._request.keepout:
            settings["method"] = "exact"  # the paper's knows no zones, and may pass a limit
        anywhere = self._settings.placement == "plane"
        robots = [self._robot(member) for member in free if anywhere or not member.fixed]
        parked = [member.position for member in free if member.fixed and not anywhere]
        parked += [*self._request.parked, *(hub.position for hub in placed)]
        targets = {name: at for name, at in ends.items() if name != SOURCE}
        settings |= {"target": ends[TARGET]} if targets.keys() == {TARGET} else {"targets": targets}
        try:
            site = self._request.map
            problem = Problem(
                source=ends[SOURCE], robots=robots, map=site, parked=parked, **settings
            )
            return self._solve_clear(problem, radios or ends)
        except BadInput as error:
            return Plan(status="infeasible", reason=f"No plan can be made: {error}.")

    def _robot(self, member: Candidate) -> Robot:
        start = member.position if member.driving else self._place(member)
        left = 0.0 if member.fixed else member.left - math.dist(start, member.position)
        if left == self._settings.max_travel:
            return Robot(member.name, start)
        return Robot(member.name, start, max(left, _PINNED if member.hub else 0.0))

    def _solve_clear(self, problem: Problem, radios: Mapping[str, Point]) -> Plan:
        plan = self._solve_soon(problem)
        if not plan.planned or problem.map is not None:
            return plan
        clear = step_aside(problem, plan, radios)
        for share in _ROOM_TO_STEP_ASIDE:
            if clear is not None:
                break
            margin = problem.link_margin + share * problem.link_length
            roomy = self._solve_soon(dataclasses.replace(problem, link_margin=margin))
            if not roomy.planned:
                break
            clear = step_aside(
                problem, dataclasses.replace(roomy, optimal=False, lower_bound=None), radios
            )
        reason = "A hub would have to stand on a parked or lost robot, and has no room beside it."
        return clear or Plan(status="infeasible", reason=reason)

    def _solve_soon(self, problem: Problem) -> Plan:
        """A broken bridge needs a plan soon more than it needs the best one."""
        limit = self._settings.repair_time_limit
        if problem.redundancy and not (problem.map or problem.keepout):
            # Twins need room to stop short too, and on open ground the radius means nothing else.
            problem = dataclasses.replace(problem, robot_radius=clearance(problem) / 2)
        if self._request.intent is not Intent.FRESH and limit < problem.time_limit:
            plan = solve(dataclasses.replace(problem, time_limit=limit))
            if plan.status != "timeout" or self._cramped:
                return plan
        return solve(problem)
