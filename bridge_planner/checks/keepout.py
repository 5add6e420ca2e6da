"""Check a plan against a keepout mask, by plain geometry on the mask's own cells."""

from collections.abc import Iterator
from itertools import pairwise

from bridge_planner.checks.squares import Squares
from bridge_planner.geometry import TOLERANCE
from bridge_planner.maps.grid import SiteMap
from bridge_planner.plan import Plan
from bridge_planner.problem import Problem


def keepout_faults(problem: Problem, mask: SiteMap, plan: Plan) -> Iterator[str]:
    """A hub keeps its radius from the zones. A route may leave one, but enters none."""
    zones = Squares(mask, mask.cells == 100, edge=False)
    starts = {robot.name: robot.position for robot in problem.robots}
    for hub in plan.hubs:
        here = hub.position
        if zones.meets(here, here) or zones.nearer_than(
            problem.robot_radius - TOLERANCE, here, here
        ):
            yield f"{hub.robot} stands in a keepout zone, or closer to it than its radius"
        legs = pairwise((starts[hub.robot], *hub.route, here))
        if any(zones.meets(a, b) and not zones.meets(a, a) for a, b in legs):
            yield f"the route of {hub.robot} enters a keepout zone"
