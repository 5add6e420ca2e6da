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
class NetworkResult:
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


def plan_of(problem: Problem, outcome: NetworkResult, deadline: Deadline) -> Plan:
    """The plan of a network that was found, with its bounds."""
    assert outcome.links is not None
    names = [*problem.terminals, *(hub.robot for hub in outcome.hubs)]
    links = ((names[a], names[b]) for a, b in sorted(outcome.links.tolist()))
    network = Topology.of_links(links, list(problem.terminals)[1:])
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
