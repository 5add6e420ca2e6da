"""Improve a chain by turns: place its robots, then hand the places to better robots."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.plane.chain import Points
from bridge_planner.solvers.plane.task import Bridge, Orders, PlaneTask, TravelTask
from bridge_planner.solvers.segment import SLACK

MAX_CELLS = 1_200_000
"""Above this many robots times hubs, one assignment could overrun the time limit."""

_SINGLE_MOVES = 12


def improve(task: PlaneTask, orders: Orders, deadline: Deadline, rounds: int) -> Bridge | None:
    """The best bridge met on the way down from these chains, which need not be bridges."""
    best, merit = None, np.inf
    tried: set[bytes] = set()
    for turn in range(rounds + 1):
        fresh = {key: order for order in orders if (key := order.tobytes()) not in tried}
        if not fresh or deadline.expired:
            break
        tried.update(fresh)
        orders = np.array(list(fresh.values()))
        placed = task.place(orders, deadline, cutoff=merit)
        merits = np.where(placed.excess <= SLACK, placed.travel, placed.merit)
        row = merits.argmin()
        best = task.best(best, task.bridge(orders[row], placed.places[row]))
        if not merits[row] < merit * (1 - 1e-6) or turn == rounds:
            break
        if len(task.homes) * orders.shape[1] > MAX_CELLS:
            break
        merit = merits[row]
        orders = better_orders(task, orders[row], placed.places[row], placed.pull[row], deadline)
    return best


def better_orders(
    task: TravelTask, order: Orders, places: Points, pull: Points, deadline: Deadline
) -> Orders:
    """Other robots for these places, one choice in each row, that may be better.

    A new robot costs at most its whole way to the place, if the chain stays as it is, and at least
    that way's part along the pull, if the chain gives way. Blends of the two guess at the truth.
    """
    ways = task.homes - places[:, None]
    strength = np.abs(pull)
    most = np.abs(ways)
    least = (ways * (pull / np.maximum(strength, 1e-3)).conj()[:, None]).real
    least *= 1 if task.longest else np.minimum(strength, 1)[:, None]
    slots = np.arange(len(order))
    scale = most[slots, order].max() + SLACK
    chains = []
    for rigid in (1, 0.7, 0.4):
        if deadline.expired:
            break
        trips = rigid * most + (1 - rigid) * least
        cost = (np.maximum(trips, 0) / scale) ** 4 if task.longest else trips / scale
        cost += 100 * np.maximum(0, trips - task.limits) / scale
        chains.append(linear_sum_assignment(cost)[1])

    trips = (most + least) / 2
    cost = trips + 3 * np.maximum(0, trips - task.limits)
    change = cost - cost[slots, order, None]
    # Where a few hubs bear all the strain, only a change among them can help.
    strained = strength > 1e-3 * strength.max()
    change[:, order] = (change[:, order] + change[:, order].T) / 2
    change[~strained] = change[slots, order] = np.inf
    moves = min(_SINGLE_MOVES, change.size - 1)
    for move in np.argpartition(change, moves, axis=None)[:moves]:
        slot, robot = divmod(move, len(task.homes))
        chain = np.where(order == robot, order[slot], order)
        chain[slot] = robot
        chains.append(chain)
    return np.array(chains, np.intp)
