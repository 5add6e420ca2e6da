"""Linear regression where some values are only known to lie below a floor: the Tobit model."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from bridge_planner.maps.lines import Floats

_LEAST_SPREAD = 1e-3


class CensoredFit(NamedTuple):
    coefficients: Floats
    spread: float

    def expected_if_seen(self, terms: Floats, floor: float) -> Floats:
        """The mean of those values that come out above the floor."""
        mean = terms @ self.coefficients
        if floor == -math.inf:
            return mean
        return mean + self.spread * _hazard((mean - floor) / self.spread)


def fit_censored(terms: Floats, values: Floats, floor: float) -> CensoredFit:
    """The most likely fit of `values` to the columns of `terms`. A NaN is below the floor.

    The likelihood is concave in (coefficients / spread, 1 / spread), so Newton's method finds it.
    """
    seen = ~np.isnan(values)
    guess = np.linalg.lstsq(terms[seen], values[seen], rcond=None)[0].astype(float)
    spread = max(float(np.std(values[seen] - terms[seen] @ guess)), _LEAST_SPREAD)
    if seen.all():
        return CensoredFit(guess, spread)
    rows = np.column_stack([-terms, np.where(seen, values, floor)])
    moments, below, count = rows[seen].T @ rows[seen], rows[~seen], seen.sum()

    def likelihood(at: Floats) -> float:
        if at[-1] <= 0:
            return -math.inf
        return float(count * math.log(at[-1]) - at @ moments @ at / 2 + log_ndtr(below @ at).sum())

    at = np.append(guess, 1.0) / max(spread, 1.0)
    for _ in range(50):
        score = below @ at
        hazard = _hazard(score)
        slope = below.T @ hazard - moments @ at
        curvature = moments + (below.T * (hazard * (score + hazard))) @ below
        slope[-1] += count / at[-1]
        curvature[-1, -1] += count / at[-1] ** 2
        step = np.linalg.lstsq(curvature, slope, rcond=None)[0]
        if not slope @ step > 1e-6 or at[-1] > 1 / _LEAST_SPREAD:
            break
        before = likelihood(at)
        while likelihood(at + step) < before:
            step /= 2
        at = at + step
    return CensoredFit(at[:-1] / at[-1], float(1 / at[-1]))


def _hazard(score: Floats) -> Floats:
    """The normal density over its distribution function, safe far into the tail."""
    return np.exp(-(score**2) / 2 - log_ndtr(score)) / math.sqrt(math.tau)
