"""Bridges on a map: hubs in free space, routes round walls, links in line of sight.

The hub count comes from breadth-first searches over a lattice of spots (layers), the robots from
a search through those layers (seeds), and the final places from a local search (refine). The
whole is a heuristic, so a plan is called optimal only where it meets a bound that ignores walls.
"""

import math
from dataclasses import replace

from bridge_planner.geometry import TOLERANCE, up_to_millimetre
from bridge_planner.maps.grid import SiteMap
from bridge_planner.plan import Hub, Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers.deadline import Deadline, OutOfTime
from bridge_planner.solvers.on_map import reasons
from bridge_planner.solvers.on_map.bound import least_travel
from bridge_planner.solvers.on_map.chain import MapChain, MapTask
from bridge_planner.solvers.on_map.scene import Scene
from bridge_planner.solvers.on_map.search import MapSearch
from bridge_planner.solvers.segment import fewest_hubs, obvious_answer

_OPTIMAL_WITHIN = 1e-3
_SPARE_HUBS = 4
"""`needed` is sought with up to so many more hubs than the fewest, while each one helps."""


def solve(problem: Problem, deadline: Deadline) -> Plan:
    site = problem.map
    assert site is not None
    if reason := reasons.bad_end(problem, site):
        return Plan(status="infeasible", reason=reason)
    cut = reasons.cut_segment(problem, site) if problem.line_of_sight else None
    if cut and problem.placement == "segment":
        return Plan(status="infeasible", reason=cut)
    if not cut and not fewest_hubs(problem):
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
    """`straight` says whether a bridge on the segment could have line of sight."""

    def __init__(self, problem: Problem, site: SiteMap, deadline: Deadline, straight: bool) -> None:
        self.problem, self.straight = problem, straight
        self.scene = Scene(problem, site, deadline)
        self.fewest = max(1, fewest_hubs(problem))
        self.task = MapTask(
            self.scene,
            on_segment=problem.placement == "segment",
            limits=problem.limits,
            total=math.inf if problem.total_travel is None else problem.total_travel,
            minimax=problem.objective == "max_dist",
            wants_room=problem.line_of_sight,
        )
        self.hurried = False

    def answer(self) -> Plan:
        if best := self._best(self.task):
            return self._plan(best)
        if self.hurried:
            raise OutOfTime
        limit = self.problem.max_travel if self.task.minimax else self.problem.total_travel
        unlimited = None if limit is None else self._without_limit()
        if unlimited is None:
            return self._refusal()
        # This keeps the promise that a problem with `needed` as its limit is solved.
        if (chain := unlimited.under(self.task)).valid:
            return self._plan(chain)
        name = self.task.scene.problem.objective_limit
        reason = (
            f"No bridge was found within a {name} of {limit:g} m, driving round obstacles. "
            f"One with {reasons.plural(len(unlimited), 'hub')} "
            f"needs {up_to_millimetre(unlimited.value):g} m."
        )
        return self._infeasible([reason], needed=unlimited.value)

    def _best(self, task: MapTask) -> MapChain | None:
        """In the plane, the segment's own answer is found first, so it is never the better."""
        on_segment = None
        if self.straight and not task.on_segment:
            on_segment = self._best(replace(task, on_segment=True))
        search = MapSearch(task, self.fewest)
        try:
            search.run(on_segment)
        except OutOfTime:
            self.hurried = True
        rivals = [chain for chain in (search.best, on_segment) if chain]
        return min(rivals, key=lambda chain: (len(chain), chain.value), default=None)

    def _without_limit(self) -> MapChain | None:
        """The bridge with the least travel, whatever its hub count, under the other limits."""
        if self.task.minimax:
            task = replace(self.task, limits=self.problem.own_limits, wants_room=False)
        else:
            task = replace(self.task, total=math.inf, wants_room=False)
        if (best := self._best(task)) is None:
            if self.hurried:
                raise OutOfTime
            return None
        first = len(best)
        for count in range(first + 1, first + _SPARE_HUBS + 1):
            search = MapSearch(task, self.fewest)
            try:
                search.run_with(count, best.value)
            except OutOfTime:
                break
            if search.best and search.best.value < best.value - _OPTIMAL_WITHIN:
                best = search.best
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
        bound = min(least_travel(problem, len(chain)), chain.value) if chain.total else 0.0
        warnings = reasons.cramped_links(chain) + reasons.unusable_robots(self.scene, chain)
        if self.hurried:
            warnings.append("The time limit ended the search; a better bridge may exist.")
        return Plan(
            status="planned",
            hubs=tuple(hubs),
            optimal=len(chain) == self.fewest and chain.value - bound <= _OPTIMAL_WITHIN,
            lower_bound=bound,
            warnings=tuple(warnings),
        )

    def _refusal(self) -> Plan:
        """Name the likeliest cause."""
        task, problem = self.task, self.problem
        limited = math.isfinite(task.reach.min())
        needs = MapSearch(task, self.fewest).hubs_for_any_fleet()
        if needs is None and task.on_segment:
            reason = "No bridge was found on the segment."
        elif needs is None:
            reason = (
                "No bridge was found: the search saw no chain of places with room for a hub that "
                f"joins the ends by links of {problem.link_length:g} m"
                f"{' in line of sight' * problem.line_of_sight}."
            )
        elif needs > len(problem.robots):
            reason = (
                f"Too few robots: the shortest bridge found on this map needs "
                f"{reasons.plural(needs, 'hub')}, and the fleet has {len(problem.robots)}."
            )
        else:
            reason = (
                f"No bridge was found: one of {reasons.plural(needs, 'hub')} would do, but too few "
                f"robots can reach its places{' within their travel limits' * limited}."
            )
        if task.on_segment and needs != self.fewest:
            return self._infeasible([reason, *reasons.blocked_stretch(self.scene)])
        return self._infeasible([reason])

    def _infeasible(self, sentences: list[str], needed: float | None = None) -> Plan:
        if self.task.on_segment:
            sentences.append(reasons.TRY_PLANE)
        sentences += reasons.unusable_robots(self.scene, None)
        return Plan(status="infeasible", reason=" ".join(sentences), needed=needed)
