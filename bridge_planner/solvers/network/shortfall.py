"""When no network serves every target: which targets can be served, and what the rest need."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

from bridge_planner.geometry import TOLERANCE, up_to_millimetre
from bridge_planner.plan import Hub, Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.network.outcome import NetworkResult, plan_of

CAN_SERVE = "The fleet can serve"

Search = Callable[[Problem, Deadline, bool], NetworkResult]
"""The flag asks for the best network, rather than for any."""


class Shortfall:
    """Searches easier problems, to explain why this one has no network."""

    def __init__(self, problem: Problem, search: Search, deadline: Deadline) -> None:
        self._problem, self._search, self._deadline = problem, search, deadline

    def explain(self, failed: NetworkResult, hurried: bool) -> Plan:
        problem = self._problem
        too_few = failed.bound > len(problem.robots)
        needed, cure = None, []
        if not too_few and not hurried and (lifted := self._without_limits()):
            limit, outcome = lifted
            if _keeps_limits(problem, outcome.hubs):
                return plan_of(problem, outcome, self._deadline)
            trips = [hub.travel for hub in outcome.hubs]
            travel = (math.fsum(trips) if limit == "total_travel" else max(trips)) + TOLERANCE
            needed = travel if limit == problem.objective_limit else None
            cure = [self._cure(limit, travel, len(trips))]
        hurried &= not (too_few or failed.hopeless)
        partial = self._partial() if len(problem.targets) > 1 else None
        if partial and len(partial.topology.targets) == len(problem.targets):
            return partial
        sentences = [self._cause(failed, hurried), *failed.notes, *self._served(partial), *cure]
        return Plan(
            status="timeout" if hurried else "infeasible",
            reason=" ".join(sentences),
            needed=needed,
            warnings=(f"A smaller {problem.objective_limit} may work too.",) * (needed is not None),
            hubs_lower_bound=failed.bound,
            partial=partial,
        )

    def _cause(self, failed: NetworkResult, hurried: bool) -> str:
        problem, robots = self._problem, len(self._problem.robots)
        what = "bridge" + " to every target" * (len(problem.targets) > 1)
        what += " with redundancy" * problem.redundancy
        fleet = f"and the fleet has {robots}"
        if failed.bound > robots and failed.bound >= (failed.would_do or 0):
            return f"Too few robots: a {what} needs at least {failed.bound}, {fleet}."
        if (failed.would_do or 0) > robots and not hurried:
            return f"Too few robots: the smallest {what} found needs {failed.would_do}, {fleet}."
        if failed.hopeless:
            return f"No {what} keeps within the travel limits."
        if hurried:
            return f"No {what} was found within {problem.time_limit:g} s; one may still exist."
        limited = problem.total_travel is not None or (problem.limits < math.inf).any()
        return f"No {what} was found{' within the travel limits' * bool(limited)}."

    def _served(self, partial: Plan | None) -> list[str]:
        if not partial:
            several = len(self._problem.targets) > 1 and not self._deadline.expired
            return ["No target could be served on its own either."] * several
        served = partial.topology.targets
        rest = [name for name in self._problem.targets if name not in served]
        return [f"{CAN_SERVE} {', '.join(served)}, but not {', '.join(rest)} as well."]

    @staticmethod
    def _cure(limit: str, travel: float, hubs: int) -> str:
        metres = f"{up_to_millimetre(travel):.3f} m"
        if limit == "own":
            return f"Without any limit, {hubs} hubs would do, and one would drive {metres}."
        return f"A {limit} of {metres} would do, with {hubs} hubs."

    def _without_limits(self) -> tuple[str, NetworkResult] | None:
        """A limit whose lifting gives a network, and that. "own" stands for all of them.

        The search does not depend on the lifted limit, so asking again with the value that it
        needs finds at least this network.
        """
        problem = self._problem
        objectives = {"max_travel": "max_dist", "total_travel": "sum_dist"}
        changes: dict[str, dict[str, Any]] = {
            limit: {limit: None, "objective": objectives[limit]}
            for limit in sorted(objectives, key=lambda it: it != problem.objective_limit)
            if getattr(problem, limit) is not None
        }
        if len(changes) > 1 or (problem.own_limits < math.inf).any():
            robots = [dataclasses.replace(robot, max_travel=None) for robot in problem.robots]
            changes["own"] = {"robots": robots, "objective": "max_dist"} | dict.fromkeys(objectives)
        for limit, change in changes.items():
            deadline = self._deadline.share(0.4)
            outcome = self._search(dataclasses.replace(problem, **change), deadline, True)
            if outcome.found:
                return limit, outcome
        return None

    def _partial(self) -> Plan | None:
        """Take on the targets, nearest first, in groups that are halved when they fail."""
        problem, served, best = self._problem, list[str](), None
        reached, order = [problem.source], list[str]()
        while waiting := [name for name in problem.targets if name not in order]:
            order.append(
                min(
                    waiting,
                    key=lambda it: min(math.dist(problem.targets[it], at) for at in reached),
                )
            )
            reached.append(problem.targets[order[-1]])
        groups = [order[len(order) // 2 :], order[: len(order) // 2]]
        while groups and not self._deadline.expired:
            group = groups.pop()
            part = self._only([*served, *group])
            outcome = self._search(part, self._deadline.share(0.4), False)
            if outcome.found:
                served, best = [*served, *group], outcome
            elif len(group) > 1:
                groups += [group[len(group) // 2 :], group[: len(group) // 2]]
        if best is None:
            return None
        part = self._only(served)
        thorough = self._search(part, self._deadline, True)
        return plan_of(part, thorough if thorough.found else best, self._deadline)

    def _only(self, names: list[str]) -> Problem:
        targets = {name: at for name, at in self._problem.targets.items() if name in names}
        return dataclasses.replace(self._problem, targets=targets)


def _keeps_limits(problem: Problem, hubs: Sequence[Hub]) -> bool:
    limits = dict(zip((robot.name for robot in problem.robots), problem.limits, strict=True))
    total = math.inf if problem.total_travel is None else problem.total_travel
    within = all(hub.travel <= limits[hub.robot] for hub in hubs)
    return within and math.fsum(hub.travel for hub in hubs) <= total
