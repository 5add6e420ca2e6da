"""What a search for a network hands back, and the plan that follows from it."""

import dataclasses
from dataclasses import dataclass

from bridge_planner.plan import Hub, Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.network.bounds import least_travel
from bridge_planner.solvers.network.task import Indices, NetworkTask
from bridge_planner.solvers.plane.search import is_proved
from bridge_planner.topology import Topology


@dataclass(frozen=True, eq=False)
class Outcome:
    """A network, or what is known about the lack of one.

    Attributes:
        links: Between nodes as a shape numbers them. None if no network was found.
        bound: No network has fewer hubs.
        would_do: The hubs of the smallest network seen that could not be staffed.
        hopeless: It is proved that the travel limits allow no network.
        notes: Warnings about a network, or causes of the lack of one.
    """

    hubs: tuple[Hub, ...] = ()
    links: Indices | None = None
    bound: int = 0
    would_do: int | None = None
    hopeless: bool = False
    notes: tuple[str, ...] = ()

    @property
    def found(self) -> bool:
        return self.links is not None


def plan_of(problem: Problem, outcome: Outcome, deadline: Deadline) -> Plan:
    """The plan of a network that was found, with its bounds."""
    network = _topology(problem, outcome)
    hubs = {hub.robot: hub for hub in outcome.hubs}
    plan = Plan(status="planned", hubs=tuple(hubs[name] for name in network.hubs), network=network)
    travel = plan.longest_travel if problem.objective == "max_dist" else plan.total_travel
    bound = (
        min(travel, least_travel(NetworkTask.on_open_ground(problem), deadline)) if travel else 0.0
    )
    fewest = len(hubs) <= outcome.bound
    doubt = f"A bridge with fewer hubs may exist, but none with fewer than {outcome.bound}."
    return dataclasses.replace(
        plan,
        optimal=fewest and is_proved(travel, bound),
        lower_bound=bound,
        hubs_lower_bound=outcome.bound,
        warnings=(*outcome.notes, *[doubt] * (not fewest and problem.map is None)),
    )


def _topology(problem: Problem, outcome: Outcome) -> Topology:
    """The links by name, one branch after another, each from its end nearer to the source."""
    assert outcome.links is not None
    names = [*problem.terminals, *(hub.robot for hub in outcome.hubs)]
    targets = range(1, len(problem.terminals))
    around: list[list[int]] = [[] for _ in names]
    for a, b in sorted(outcome.links.tolist()):
        around[a].append(b)
        around[b].append(a)
    order, rank = [0], {0: 0} | dict.fromkeys(targets, len(names))
    for node in order:
        for other in around[node]:
            if other not in rank:
                rank[other] = len(order)
                order.append(other)
    links, waiting = [], [(0, 0)]
    visited = set()
    while waiting:
        above, node = waiting.pop()
        links.append((names[above], names[node]))
        if node not in visited:
            visited.add(node)
            waiting += [(node, other) for other in around[node][::-1] if rank[other] > rank[node]]
    return Topology(tuple(links[1:]), tuple(names[target] for target in targets))
