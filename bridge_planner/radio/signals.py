"""What the path-loss model predicts for a whole plan, and for a whole site."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from bridge_planner.geometry import Point
from bridge_planner.maps.lines import Floats
from bridge_planner.plan import Plan, PredictedSignal
from bridge_planner.radio.model import LinkModel


def with_signals(plan: Plan, model: LinkModel, terminals: Mapping[str, Point]) -> Plan:
    """The plan with each link's predicted signal. A disk predicts none."""
    if not (model.passes_walls and plan.planned):
        return plan
    starts, ends = zip(*plan.lines(terminals), strict=True)
    signals = tuple(
        PredictedSignal(*link, signal, signal - model.settings.min_signal, walls)
        for link, signal, walls in zip(
            plan.links,
            model.signal(starts, ends).tolist(),
            model.walls(starts, ends).tolist(),
            strict=True,
        )
    )
    return dataclasses.replace(plan, signals=signals)


def best_signal(model: LinkModel, radios: Floats, points: Floats) -> Floats:
    """The strongest predicted signal at each point; minus infinity beyond comm_radius."""
    settings = model.settings
    open_ground = LinkModel(settings, None)
    best = np.full(len(points), -math.inf)
    for radio in radios:
        starts = np.broadcast_to(radio, points.shape)
        # Walls are costly to count, so they are counted only where this radio could be the best.
        worth = open_ground.signal(starts, points) > np.maximum(best, settings.min_signal - 20)
        worth &= np.hypot(*(points - radio).T) <= (settings.comm_radius or math.inf)
        best[worth] = np.maximum(best[worth], model.signal(starts[worth], points[worth]))
    return best
