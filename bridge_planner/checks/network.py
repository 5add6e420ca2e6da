"""Check the shape of a plan: that its links join every target, with the redundancy asked for."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_flow
from scipy.spatial import cKDTree

from bridge_planner.geometry import TOLERANCE
from bridge_planner.plan import Plan
from bridge_planner.problem import Problem


def network_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    """Faults of names, of the ways to each target, and of hubs that share a place."""
    if plan.network is None:
        if problem.targets or problem.redundancy:
            yield "the plan has no links"
        return
    names = [*problem.terminals, *(hub.robot for hub in plan.hubs)]
    source, *targets = problem.terminals
    linked = {name for link in plan.links for name in link}
    if linked != set(names) or list(plan.network.targets) != targets:
        yield "the links do not name just the ends and the hubs"
        return
    for target, ways in zip(targets, _separate_ways(names, len(targets), plan), strict=True):
        if ways <= problem.redundancy:
            yield f"{target} has {ways} separate ways to the {source}"
    if problem.redundancy and problem.map is None and len(plan.hubs) > 1:
        places = [hub.position for hub in plan.hubs]
        gap = cKDTree(places).query(places, 2)[0][:, 1].min(initial=math.inf)
        if gap < problem.twin_gap - TOLERANCE:
            yield f"two hubs stand {gap:.3f} m apart"
    if plan.hubs_lower_bound is not None and plan.hubs_lower_bound > len(plan.hubs):
        yield f"the lower bound of {plan.hubs_lower_bound} hubs is above the plan's own count"


def _separate_ways(names: list[str], targets: int, plan: Plan) -> Iterator[int]:
    """For each target, the flow from the source when a hub passes one unit and a target none."""
    count, number = len(names), {name: index for index, name in enumerate(names)}
    a, b = np.array([(number[a], number[b]) for a, b in plan.links]).T
    hubs = np.arange(1 + targets, count)
    # A radio is entered by one node and left by another. A link never fails, so it passes two.
    tails, heads = (
        np.concatenate((a + count, b + count, hubs)),
        np.concatenate((b, a, hubs + count)),
    )
    capacities = np.repeat(np.array([2, 1], np.int32), [2 * len(a), len(hubs)])
    graph = csr_matrix((capacities, (tails, heads)), (2 * count, 2 * count))
    for target in range(1, 1 + targets):
        yield int(maximum_flow(graph, count, target).flow_value)
