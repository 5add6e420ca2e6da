"""No needless driving: a low total under the cap on the longest trip."""

import math

import numpy as np

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.assignment import descend, is_crew, realise
from bridge_planner.solvers.exact.branching import Branching
from bridge_planner.solvers.exact.fleet import Chain, Fleet
from bridge_planner.solvers.exact.grid import Grid
from bridge_planner.solvers.exact.placement import least_total
from bridge_planner.solvers.exact.pricing import Pricing
from bridge_planner.solvers.exact.record import Record
from bridge_planner.solvers.exact.total import SMALL, price


def trim(fleet: Fleet, chain: Chain, deadline: Deadline) -> Chain:
    """The least total for a small fleet; for a large one, what a few linear passes can save."""
    record = Record(chain)
    if len(fleet) <= 2 * SMALL:
        nodes = math.inf if len(fleet) <= SMALL else 30
        Branching(fleet, len(chain), record).run(nodes, deadline)
    if not (record.settled or deadline.expired) and not _reroute(fleet, record, deadline):
        price(fleet, Pricing(fleet, len(chain)), 4, 1, record, deadline)
    if record.chain is chain:
        record.offer(least_total(fleet.take(fleet.find(chain.crew.ids))))
    return record.chain or chain


def _reroute(fleet: Fleet, record: Record, deadline: Deadline) -> bool:
    """Offer the cheapest chain over a coarse grid, if there is one."""
    known = record.chain
    if known is None or len(known) > fleet.fewest:
        return False
    grid = Grid(fleet, len(known), 4, 4, through=known)
    if not grid.fill(deadline):
        return False
    cost, spots, robots = grid.cheapest(np.zeros(len(fleet) + 1), 0.0)
    if cost == math.inf:
        return False
    chain = realise(fleet, spots, robots, known, deadline)
    # Where no two hubs want the same robot, a new assignment has next to nothing to gain.
    if chain is None or not is_crew(fleet, robots):
        chain = descend(fleet, chain or known, deadline)
    record.offer(chain)
    return True
