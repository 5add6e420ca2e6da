"""Bridges on a map: hubs in free space, routes round walls, links that the link model allows.

The hub count comes from a breadth-first search by rays (coverage), the robots from a search through
its layers (seeds), and the final places from a local search (refine). The whole is a heuristic, so
a plan is called optimal only where it meets a bound that ignores walls.
"""

import math
from dataclasses import replace

from bridge_planner.geometry import TOLERANCE
from bridge_planner.maps.grid import SiteMap
from bridge_planner.plan import Hub, Plan
from bridge_planner.problem import Problem
from bridge_planner.radio.model import LinkModel
from bridge_planner.solvers.deadline import Deadline, OutOfTime
from bridge_planner.solvers.on_map import reasons
from bridge_planner.solvers.on_map.bound import least_travel
from bridge_planner.solvers.on_map.chain import MapChain
from bridge_planner.solvers.on_map.refine import FIRST_STEP, ROUGH_STEP, refine
from bridge_planner.solvers.on_map.scene import Scene
from bridge_planner.solvers.on_map.search import MapSearch
from bridge_planner.solvers.on_map.task import MapTask
from bridge_planner.solvers.segment import fewest_hubs, obvious_answer

_OPTIMAL_WITHIN = 1e-3
_SPARE_HUBS = 4
"""`needed` is sought with up to so many more hubs than the fewest, while each one helps."""
_TIME_SHARE = 0.6
"""Of the time left, for a search that another must follow if it fails."""


def solve(problem: Problem, deadline: Deadline) -> Plan:
    site = problem.map
    assert site is not None
    plan = _solve(problem, site, deadline)
    return replace(plan, warnings=(*plan.warnings, *site.warnings))


def _solve(problem: Problem, site: SiteMap, deadline: Deadline) -> Plan:
    model = LinkModel(problem, site)
    walls_cut = model.site is not None and not model.passes_walls
    if reason := reasons.bad_end(problem, site, walls_cut):
        return Plan(status="infeasible", reason=reason)
    cut = reasons.cut_segment(problem, site) if walls_cut else None
    if cut and problem.placement == "segment":
        return Plan(status="infeasible", reason=cut)
    if not fewest_hubs(problem) and model.spans(
        problem.source, problem.target, -problem.link_margin
    ):
        return Plan(status="planned", optimal=True, lower_bound=0.0)
    if answer := obvious_answer(problem):
        return answer
    if not problem.robots:
        reason = (
            "Too few robots: a wall parts the ends, which needs at least 1, and there are none."
        )
        return Plan(status="infeasible", reason=reason)
    if fewest_hubs(problem) > 1 and problem.link_length < 2 * problem.robot_radius - TOLERANCE:
        return Plan(
            status="infeasible",
            reason=f"Links of {problem.link_length:g} m are too short for hubs of robot_radius "
            f"{problem.robot_radius:g} m, which stand at least twice that apart.",
        )
    try:
        return _Solver(problem, site, deadline, straight=not cut).answer()
    except OutOfTime:
        return Plan(
            status="timeout",
            reason=f"No bridge was found within {problem.time_limit:g} s; one may still exist.",
        )


class _Solver:
    """`straight` says that no wall rules out a bridge on the segment."""

    def __init__(self, problem: Problem, site: SiteMap, deadline: Deadline, straight: bool) -> None:
        self.problem, self.straight = problem, straight
        self.scene = Scene(problem, site, deadline)
        self.fewest = max(1, fewest_hubs(problem))
        self.task = MapTask.of(self.scene)
        self.hurried = False
        self.unlimited: MapChain | None = None

    def answer(self) -> Plan:
        if stop := self.problem.stop_within:
            for room in (stop, stop / 2):
                with self.scene.time_share(_TIME_SHARE):
                    if best := self._best_within_limits(replace(self.task, needs_room=room)):
                        return self._plan(best)
        if best := self._best_within_limits(self.task):
            return self._plan(best)
        self.scene.poll()
        limit = getattr(self.problem, self.problem.objective_limit)
        frugal = None if limit is None else self._least_travel()
        if frugal is None:
            return self._refusal()
        # This keeps the promise that a problem with `needed` as its limit is solved.
        if (chain := frugal.under(self.task)).valid:
            return self._plan(chain)
        return self._infeasible([reasons.over_the_limit(frugal)], needed=frugal.value)

    def _best_within_limits(self, task: MapTask) -> MapChain | None:
        """Limits are left out at first, so that one that does not bind changes nothing."""
        if not task.limited:
            return self._best(task, self.fewest)
        with self.scene.time_share(_TIME_SHARE):
            self.unlimited = free = self._best(task.unlimited(), self.fewest)
        if free is None:
            return self._best(task, self.fewest) if self.hurried else None
        chain = free.under(task)
        return chain if chain.valid else self._best(task, len(free), chain)

    def _best(
        self, task: MapTask, fewest: int, near_miss: MapChain | None = None
    ) -> MapChain | None:
        """In the plane, the segment's own answer is a rival, so it is never the better."""
        search = MapSearch(task)
        on_segment = None
        try:
            if near_miss and near_miss.fault + near_miss.overspent < 1 + near_miss.value / 10:
                search.offer(refine(near_miss, FIRST_STEP, ROUGH_STEP))
            search.run(fewest)
            if self.straight and not task.on_segment and not self._beats_segment(search.best):
                on_segment = self._segment(task, search.best)
            if on_segment:
                before = search.best
                search.offer(refine(on_segment.under(task), FIRST_STEP, ROUGH_STEP))
                if search.best is not before:
                    search.polish()
            self.scene.poll()
        except OutOfTime:
            self.hurried = True
        rivals = [chain for chain in (search.best, on_segment) if chain]
        return min(rivals, key=lambda chain: (len(chain), chain.value), default=None)

    def _beats_segment(self, best: MapChain | None) -> bool:
        if best is None or len(best) > self.fewest:
            return False
        return best.value <= least_travel(self.problem, len(best), on_segment=True)

    def _segment(self, task: MapTask, rival: MapChain | None) -> MapChain | None:
        search = MapSearch(replace(task, on_segment=True))
        search.run(self.fewest, len(rival) if rival else math.inf, rival)
        return search.best

    def _least_travel(self) -> MapChain | None:
        """The bridge with the least travel, whatever its hub count, under the other limits."""
        if self.task.minimax:
            task = replace(self.task, limits=self.problem.own_limits, wants_room=False)
        else:
            task = replace(self.task, total=math.inf, wants_room=False)
        if (best := self._best(task, self.fewest)) is None:
            self.scene.poll()
            return None
        first, search = len(best), MapSearch(task)
        for count in range(first + 1, first + _SPARE_HUBS + 1):
            try:
                more = search.run_with(count, best.value)
            except OutOfTime:
                break
            if more and more.value < best.value - _OPTIMAL_WITHIN:
                best = more
            elif count > len(best) + 1:
                break
        return best

    def _plan(self, chain: MapChain) -> Plan:
        problem, site = self.problem, self.scene.site
        hubs = []
        for index, way in zip(chain.robots, chain.ways, strict=True):
            robot = problem.robots[index]
            route = (robot.position, *map(site.to_world, way[1:]))
            travel = math.fsum(map(math.dist, route, route[1:]))
            hubs.append(Hub(robot.name, route[-1], travel, route if len(route) > 1 else ()))
        bound = 0.0
        if chain.total:
            bound = min(least_travel(problem, len(chain), self.task.on_segment), chain.value)
        warnings = reasons.lack_of_room(chain) + reasons.unusable_robots(self.scene, chain)
        if self.hurried:
            warnings.append("The time limit ended the search; a better bridge may exist.")
        return Plan(
            status="planned",
            hubs=tuple(hubs if self.scene.ends[0] == self.scene.source else reversed(hubs)),
            optimal=len(chain) == self.fewest and chain.value - bound <= _OPTIMAL_WITHIN,
            lower_bound=bound,
            warnings=tuple(warnings),
        )

    def _refusal(self) -> Plan:
        """Name the likeliest cause."""
        if self.unlimited:
            return self._infeasible([reasons.over_other_limits(self.unlimited)])
        needs = MapSearch(self.task).hubs_for_any_fleet()
        sentences = [reasons.no_bridge(self.task, needs)]
        if self.task.on_segment and needs != self.fewest:
            sentences += reasons.blocked_stretch(self.scene)
        return self._infeasible(sentences)

    def _infeasible(self, sentences: list[str], needed: float | None = None) -> Plan:
        if self.task.on_segment:
            sentences.append(reasons.TRY_PLANE)
        sentences += reasons.unusable_robots(self.scene, None)
        return Plan(status="infeasible", reason=" ".join(sentences), needed=needed)
