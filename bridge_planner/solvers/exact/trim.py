"""No needless driving: a low total under the cap on the longest trip."""

import math

import numpy as np

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.assignment import descend, realise
from bridge_planner.solvers.exact.branching import Branching
from bridge_planner.solvers.exact.fleet import CLASH, SegmentChain, SegmentFleet
from bridge_planner.solvers.exact.grid import cheapest_rising
from bridge_planner.solvers.exact.placement import least_total
from bridge_planner.solvers.exact.pricing import Pricing
from bridge_planner.solvers.exact.record import Record
from bridge_planner.solvers.exact.total import SMALL, price

_LAGS = 24

_SHORT = 200
"""A chain of up to this many hubs can afford a finer grid where the coarse one fails."""


def trim(fleet: SegmentFleet, chain: SegmentChain, deadline: Deadline) -> SegmentChain:
    """The least total for a small fleet; for a large one, what a few linear passes can save."""
    record = Record(chain)
    if len(fleet) <= 2 * SMALL:
        nodes = math.inf if len(fleet) <= SMALL else 30
        Branching(fleet, len(chain), record).run(nodes, deadline)
    if not (record.settled or deadline.expired) and not _reroute(fleet, record, deadline):
        pricing = Pricing(fleet, len(chain))
        price(fleet, pricing, 4, 1, record, deadline)
        if len(chain) <= _SHORT and not record.settled:
            price(fleet, pricing, 10, 8, record, deadline)
    if record.chain is chain:
        record.offer(least_total(fleet.take(fleet.find(chain.team.ids))))
    return record.chain or chain


def _reroute(fleet: SegmentFleet, record: Record, deadline: Deadline) -> bool:
    """Offer the cheapest chain of n* hubs over a few lags, each spot with its nearest robot.

    The known chain's lags are among them, as they may be the only way past a tight place.
    """
    known = record.chain
    if known is None or len(known) > fleet.fewest:
        return False
    marks = fleet.marks(len(known))
    lags, shared = np.unique((marks - known.along).round(7), return_counts=True)
    even = np.linspace(0, fleet.spare(len(known)), _LAGS)
    spots = marks[:, None] - np.union1d(lags[shared.argsort()[-_LAGS:]], even)
    robots, (first, last) = fleet.nearest(spots), fleet.reach
    costs = np.sqrt((spots - fleet.x[robots]) ** 2 + fleet.y[robots] ** 2)
    costs[(spots < first[robots] - CLASH) | (spots > last[robots] + CLASH)] = np.inf
    cost, columns = cheapest_rising(costs)
    if cost == math.inf:
        return False
    path = np.arange(len(known)), np.array(columns)
    chain = realise(fleet, spots[path], robots[path], known, deadline)
    # Where most hubs get the robot that they want, a new assignment has next to nothing to gain.
    if chain is None or chain.total > 1.005 * cost or _passes_over_a_nearer_robot(fleet, chain):
        chain = descend(fleet, chain or known, deadline)
    record.offer(chain)
    return True


def _passes_over_a_nearer_robot(fleet: SegmentFleet, chain: SegmentChain) -> bool:
    idle = np.ones(len(fleet), bool)
    idle[fleet.find(chain.team.ids)] = False
    return bool(idle[fleet.nearest(chain.along)].any())
