"""A lower bound on travel that holds on any map, because walls only ever make things worse."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from bridge_planner.problem import Problem
from bridge_planner.solvers.segment import SLACK, Segment


def least_travel(problem: Problem, hubs: int, on_segment: bool) -> float:
    """Hub j of k stands within j links of the source and k + 1 - j links of the target."""
    frame = Segment(problem)
    nearest, trips = [], []
    for hub in range(1, hubs + 1):
        ahead, behind = hub * (frame.link + SLACK), (hubs + 1 - hub) * (frame.link + SLACK)
        if on_segment:
            window = max(0.0, frame.length - behind), min(frame.length, ahead)
            trip = np.hypot(frame.x - np.clip(frame.x, *window), frame.y)
        else:
            from_source = np.hypot(frame.x, frame.y) - ahead
            from_target = np.hypot(frame.x - frame.length, frame.y) - behind
            trip = np.maximum(np.maximum(from_source, from_target), 0.0)
        # A best assignment gives each hub one of its `hubs` nearest robots.
        nearest.append(np.argpartition(trip, hubs - 1)[:hubs])
        trips.append(trip[nearest[-1]])
    robots, columns = np.unique(nearest, return_inverse=True)
    table = np.full((hubs, len(robots)), np.inf)
    table[np.arange(hubs)[:, None], columns.reshape(hubs, hubs)] = trips
    if problem.objective == "sum_dist":
        return float(table[linear_sum_assignment(table)].sum())
    caps = np.unique(trips)
    low, high = 0, len(caps) - 1
    while low < high:
        middle = (low + high) // 2
        over = table > caps[middle]
        low, high = (middle + 1, high) if over[linear_sum_assignment(over)].any() else (low, middle)
    return float(caps[low])
