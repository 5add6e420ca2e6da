"""Check a link's signal, in dB and from the raw settings. The solvers work with ranges instead."""

import math

from scipy.special import ndtri

from bridge_planner.geometry import TOLERANCE
from bridge_planner.settings import NEAREST, Settings


def signal_lacking(settings: Settings, length: float, walls: int) -> float:
    """How many dB too weak a link would be if it were link_margin longer; 0 if it is sound."""
    if settings.radio == "disk":
        return 0.0
    metres = max(length + settings.link_margin - TOLERANCE, NEAREST)
    signal = settings.signal_at_1m - 10 * settings.path_loss_exponent * math.log10(metres)
    needed = settings.min_signal + float(ndtri(settings.link_confidence)) * settings.shadowing
    lack = needed - (signal - walls * settings.wall_loss)
    return lack if lack > 1e-9 else 0.0
