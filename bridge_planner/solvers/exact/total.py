"""The least total travel with a given number of hubs: branching and pricing, in turn."""

import math

import numpy as np

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.assignment import descend, realise
from bridge_planner.solvers.exact.branching import MAX_PAIRS, Branching
from bridge_planner.solvers.exact.fleet import SegmentFleet
from bridge_planner.solvers.exact.pricing import PricedBound, Pricing
from bridge_planner.solvers.exact.record import Record

SMALL = 12
"""Fleets of up to this many robots are searched to the end, however long it takes."""

GRIDS = ((5, 400), (10, 200), (20, 100), (40, 30))
"""The side of each grid, and the most steps on that grid."""


def minimise_total(
    fleet: SegmentFleet, count: int, record: Record, deadline: Deadline, persist: bool = False
) -> None:
    """Improve the record until it is settled, or more work is unlikely to pay.

    With `persist`, only the deadline ends the search.
    """
    if count > len(fleet):
        record.prove(math.inf)
        return
    record.prove(float(np.partition(fleet.gaps, count - 1)[:count].sum()))
    pairs = count * len(fleet)
    branching = Branching(fleet, count, record) if pairs <= MAX_PAIRS else None
    if branching is not None:
        branching.run(math.inf if len(fleet) <= SMALL else 1 + 20_000 // (pairs + 100), deadline)
    pricing = Pricing(fleet, count)
    for side, rounds in GRIDS:
        if record.settled or deadline.expired:
            return
        price(fleet, pricing, side, rounds, record, deadline)
    if branching is not None:
        branching.run(math.inf if persist else 2_000_000 // (pairs + 500), deadline)


def price(
    fleet: SegmentFleet,
    pricing: Pricing,
    side: int,
    rounds: int,
    record: Record,
    deadline: Deadline,
) -> None:
    """Raise the record's bound on one grid, and offer it the chains that turn up."""

    def build(relaxed: PricedBound) -> None:
        if not len(relaxed.spots) or deadline.expired:
            return
        chain = realise(fleet, relaxed.spots, relaxed.robots, record.chain, deadline)
        chain = chain or record.chain
        record.offer(chain and descend(fleet, chain, deadline))

    best: PricedBound | None = None
    built = None
    pricing.target = record.total
    for step, relaxed in enumerate(pricing.steps(side, rounds, deadline)):
        record.prove(relaxed.bound)
        if record.settled:
            return
        if best is None or relaxed.bound > best.bound:
            best = relaxed
        if step % 25 == 0:
            build(built := relaxed)
        pricing.target = record.total
    if best is not None and best is not built:
        build(best)
