"""Fit the path-loss model to a survey, and say how far the fit can be trusted."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bridge_planner.errors import BadInput
from bridge_planner.formats.radio_log import RadioLog
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.lines import Floats, Indices
from bridge_planner.radio.censored_fit import CensoredFit, fit_censored
from bridge_planner.radio.walls import count_walls
from bridge_planner.settings import NEAREST, Settings

MIN_LINKS = 10
MIN_SPAN = 1.5
"""The far readings must be this many times as far as the near ones."""
MAX_EXPONENT_ERROR = 1.0
ENOUGH_ROWS = 200_000
"""More rows than this would hardly change a result, so the slow steps take a sample."""

_FOLDS = 5
_BLOCKS = 8
"""The surveyed area is cut into squares, this many along its longer side."""
_SAME_PLACE = 0.25


@dataclass(frozen=True)
class Calibration:
    """A fitted model.

    Attributes:
        settings: Ready to plan with. comm_radius caps a range that the survey does not cover.
        log: The rows that were fitted, and `walls` the count for each.
        floor: The dBm below which a row counts as not heard; minus infinity if all were heard.
        held_out_error: The root mean square in dB, over heard rows in places left out of the fit.
        surveyed: The shortest and the longest distance at which anything was heard.
    """

    settings: Settings
    log: RadioLog
    walls: Indices
    floor: float
    held_out_error: float
    surveyed: tuple[float, float]
    warnings: tuple[str, ...]


def calibrate(
    log: RadioLog,
    site: SiteMap | None = None,
    *,
    min_signal: float | None = None,
    link_confidence: float = Settings.link_confidence,
    noise_floor: float | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Calibration:
    """Fit the model, or raise BadInput with the reason why this log cannot support a fit.

    Levels at or below `noise_floor` count as not heard. `min_signal` defaults to that of Settings,
    or to the weakest level that the radios could hear if that is higher.
    """
    warnings = []
    if 0 < (marks := log.level >= 0).sum() < (log.level < -20).sum() / 2:
        warnings.append(
            f"{marks.sum():,} levels of 0 dBm or more are left out, since drivers write those "
            "for unknown. If they mean not heard, leave them empty."
        )
        log = log.take(np.flatnonzero(~marks))
    if site is not None and len(log.level) > ENOUGH_ROWS:
        warnings.append(f"With a map, a random {ENOUGH_ROWS:,} of the rows are fitted.")
        log = log.take(_sample(len(log.level)))
    log, floor = _censored(log, noise_floor)
    heard = ~np.isnan(log.level)
    links = _check_coverage(log.take(np.flatnonzero(heard)))
    terms = np.column_stack(
        [np.ones(len(heard)), -10 * np.log10(np.maximum(log.distance, NEAREST))]
    )
    walls = np.zeros(len(heard), np.intp) if site is None else _walls(log, site, progress)
    progress("fitting")
    fit, wall_loss = fit_censored(terms, log.level, floor), 0.0
    _check_fit(fit, terms[heard, 1], links)
    if site is not None:
        with_walls = np.column_stack([terms, -walls])
        better = fit_censored(with_walls, log.level, floor)
        if doubt := _doubt_about_walls(better, walls[heard]):
            warnings.append(f"{doubt}, so wall_loss is not fitted, and walls count for nothing.")
        else:
            terms, fit, wall_loss = with_walls, better, better.coefficients[2]
    if min_signal is None:
        min_signal = math.ceil(max(Settings.min_signal, floor))
    elif min_signal < floor:
        warnings.append(f"min_signal is below {floor:.1f} dBm, where these radios stop hearing.")
    settings = Settings(
        radio="path_loss",
        signal_at_1m=round(fit.coefficients[0], 1),
        path_loss_exponent=round(fit.coefficients[1], 2),
        wall_loss=round(wall_loss, 1),
        shadowing=round(fit.spread, 1),
        min_signal=min_signal,
        link_confidence=link_confidence,
    )
    nearest, furthest = (float(extreme(log.distance[heard])) for extreme in (np.min, np.max))
    if settings.radio_range > furthest:
        settings = replace(settings, comm_radius=math.floor(furthest * 100) / 100)
        warnings.append(
            f"The fit reaches beyond the {furthest:.1f} m at which anything was heard, so "
            "comm_radius caps the range there. Survey longer links to lift the cap."
        )
    error = _held_out_error(log, terms, floor, progress)
    return Calibration(settings, log, walls, floor, error, (nearest, furthest), tuple(warnings))


def _sample(count: int) -> Indices:
    return np.random.default_rng(0).permutation(count)[:ENOUGH_ROWS]


def _censored(log: RadioLog, noise_floor: float | None) -> tuple[RadioLog, float]:
    """The log with NaN for every level below the floor, and that floor."""
    if noise_floor is not None:
        return log._replace(level=np.where(log.level > noise_floor, log.level, np.nan)), noise_floor
    heard = log.level[~np.isnan(log.level)]
    if len(heard) in (0, len(log.level)):
        return log, -math.inf
    # Not the weakest level, which may be a stray one. A floor that is a little high loses little.
    floor = float(np.quantile(heard, 0.005, method="lower"))
    return log._replace(level=np.where(log.level >= floor, log.level, np.nan)), floor


def _unsupported(reason: str) -> BadInput:
    return BadInput(f"this log cannot support a fit: {reason}")


def _check_coverage(heard: RadioLog) -> int:
    """How many different links were heard. Repeats of one link say nothing more about the site."""
    ends = np.round(np.hstack([heard.tx, heard.rx]) / _SAME_PLACE)
    links = len(np.unique(ends @ np.sqrt([2, 3, 5, 7])))
    if links < MIN_LINKS:
        raise _unsupported(
            f"a signal was heard between {links} pairs of places, and at least {MIN_LINKS} are "
            "needed; move the radios about while logging"
        )
    near, far = np.quantile(np.maximum(heard.distance, NEAREST), [0.001, 0.999])
    if far < MIN_SPAN * near:
        raise _unsupported(
            f"all that was heard is from {near:.1f} to {far:.1f} m away; "
            "log both short and long links"
        )
    return links


def _check_fit(fit: CensoredFit, distance_term: Floats, links: int) -> None:
    exponent = fit.coefficients[1]
    error = fit.spread / (distance_term.std() * math.sqrt(links))
    if error > MAX_EXPONENT_ERROR:
        raise _unsupported(
            f"the exponent comes out as {exponent:.1f}, give or take {error:.1f}; "
            "log more places, over a wider span of distances"
        )
    if exponent < max(0.1, 2 * error):
        raise _unsupported(
            f"the signal does not fall with distance (the exponent is {exponent:.2f}); "
            "check that levels are in dBm, with their sign, and that all positions share a frame"
        )
    if exponent > 10:
        raise _unsupported(f"an exponent of {exponent:.1f} is no radio's; are the levels in dBm?")


def _walls(log: RadioLog, site: SiteMap, progress: Callable[[str], None]) -> Indices:
    local, (width, height) = site.to_local(np.vstack([log.tx, log.rx])), site.size
    inside = (np.abs(local.real / width - 0.5) <= 0.5) & (np.abs(local.imag / height - 0.5) <= 0.5)
    if inside.mean() < 0.5:
        raise _unsupported(
            f"{1 - inside.mean():.0%} of its positions are off the map; both must be in one frame"
        )
    counts, step = [], 20_000
    for start in range(0, len(log.level), step):
        progress(f"counting walls, {start / len(log.level):.0%}")
        counts.append(count_walls(site, log.tx[start : start + step], log.rx[start : start + step]))
    return np.concatenate(counts)


def _doubt_about_walls(fit: CensoredFit, walls: Indices) -> str:
    if len(walls) - np.bincount(walls).max() < MIN_LINKS:
        return "Nearly all links that were heard pass the same number of walls"
    if fit.coefficients[2] <= 0:
        return "Links through the map's walls are no weaker than others"
    if fit.coefficients[1] < 0.1:
        return "The effects of walls and of distance cannot be told apart"
    return ""


def _held_out_error(
    log: RadioLog, terms: Floats, floor: float, progress: Callable[[str], None]
) -> float:
    """Neighbouring readings are alike, so whole squares are held out, by the links' midpoints."""
    if len(terms) > ENOUGH_ROWS:
        rows = _sample(len(terms))
        log, terms = log.take(rows), terms[rows]
    heard, middles = ~np.isnan(log.level), (log.tx + log.rx) / 2
    side = max(np.ptp(middles[heard], axis=0).max() / _BLOCKS, _SAME_PLACE)
    blocks = np.unique(np.floor(middles / side) @ [1, 1j], return_inverse=True)[1]
    if len(np.unique(blocks[heard])) < _FOLDS:
        # Both radios moved about one midpoint, so distances are held out instead.
        blocks = np.argsort(np.argsort(log.distance)) * _BLOCKS * _FOLDS // len(heard)
    errors = []
    for fold in range(_FOLDS):
        progress(f"testing on places held out, {fold + 1} of {_FOLDS}")
        out = blocks % _FOLDS == fold
        fit = fit_censored(terms[~out], log.level[~out], floor)
        errors.append(log.level[out & heard] - fit.expected_if_seen(terms[out & heard], floor))
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))
