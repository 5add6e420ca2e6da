"""One solve(problem) in front of every method."""

import dataclasses
import functools
import time
from collections.abc import Callable

from bridge_planner.checks.plan import check_plan
from bridge_planner.plan import Plan
from bridge_planner.problem import Problem
from bridge_planner.radio.model import LinkModel
from bridge_planner.radio.signals import with_signals
from bridge_planner.solvers import exact, keepout, network, on_map, paper, plane
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.topology import Topology


def solve(problem: Problem) -> Plan:
    """Plan a bridge. Infeasibility is a result; bad input raises BadInput."""
    started = time.perf_counter()
    plan = _checked(problem, _method(problem)(problem, Deadline(problem.time_limit)))
    return dataclasses.replace(plan, solve_seconds=time.perf_counter() - started)


def _checked(problem: Problem, plan: Plan) -> Plan:
    if plan.partial:
        served = {name: problem.targets[name] for name in plan.partial.topology.targets}
        partial = _checked(dataclasses.replace(problem, targets=served), plan.partial)
        return dataclasses.replace(plan, partial=partial)
    model = LinkModel(problem, problem.map)
    return with_signals(check_plan(problem, plan), model, problem.terminals)


def _to_named_target(problem: Problem, deadline: Deadline) -> Plan:
    """One target gets the same chain whether or not it has a name."""
    ((name, at),) = problem.targets.items()
    unnamed = dataclasses.replace(problem, target=at, targets={})
    plan = _method(unnamed)(unnamed, deadline)
    chain = Topology.chain((hub.robot for hub in plan.hubs), name)
    return dataclasses.replace(plan, network=chain) if plan.planned else plan


def _method(problem: Problem) -> Callable[[Problem, Deadline], Plan]:
    if problem.keepout is not None and problem.map is None:
        return functools.partial(keepout.solve, method=_method)
    if problem.redundancy or len(problem.targets) > 1:
        return network.solve
    if problem.targets:
        return _to_named_target
    if problem.map is not None:
        return on_map.solve
    if problem.method == "paper":
        return paper.solve
    return plane.solve if problem.placement == "plane" else exact.solve
