"""Whole pictures: a plan, the tradeoff between hubs and travel, and a radio survey's fit."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from bridge_planner.cli import drawing, report
from bridge_planner.cli.drawing import BLUE, DARK, GREEN, GREY, ORANGE, RED
from bridge_planner.cli.terminal import printable
from bridge_planner.geometry import MAX_COORDINATE, Point
from bridge_planner.plan import Plan
from bridge_planner.problem import Problem
from bridge_planner.radio.calibration import Calibration
from bridge_planner.radio.model import LinkModel
from bridge_planner.settings import NEAREST

_WIDTH = 11.0
_PADDING = {"w_pad": 0.12, "h_pad": 0.08}
_MOST_NAMES = 30
_MOST_CIRCLES = 60
_MOST_READINGS = 6000
_THINNEST = 1 / 12
"""A site that is narrower than this for its length is stretched, or its moves would not show."""


def plan_figure(name: str, problem: Problem, plan: Plan) -> Figure:
    """The site, the fleet and the bridge; without a plan, what stands in the way of one."""
    drawn = plan.partial or plan
    radios = np.array([*problem.terminals.values(), *(hub.position for hub in drawn.hubs)])
    shown = [problem.positions, radios - problem.radio_range, radios + problem.radio_range]
    if problem.map is not None:
        shown[1:] = [radios, drawing.map_corners(problem.map)]
    points = np.vstack(shown)
    size = np.ptp(points, axis=0)
    to_scale = problem.map is not None or size.min() >= size.max() * _THINNEST
    height = float(np.clip((_WIDTH - 1) * size[1] / size[0], 3, 9)) if to_scale else 5.0
    figure, axes = _figure(height + 1.8)
    drawing.frame(axes, points, margin=0.03 * size.min())
    if not to_scale:
        axes.set(aspect="auto", xlabel="x (m); the axes have different scales")
        axes.set_xlim(points[:, 0].min() - 0.02 * size[0], points[:, 0].max() + 0.02 * size[0])
        axes.set_ylim(points[:, 1].min() - 0.02 * size[1], points[:, 1].max() + 0.02 * size[1])
    keys = _draw_site(axes, problem)
    if not plan.planned:
        served = drawn.topology.targets if drawn.planned else ()
        _draw_missing(axes, problem, [name for name in problem.terminals if name not in served][1:])
    keys += _draw_bridge(axes, problem, drawn) if drawn.planned else _draw_gap(axes, problem)
    _title(figure, [f"{name}: {report.headline(plan)}", *report.remarks(problem, plan)[:3]])
    _legend(figure, axes, keys)
    return figure


def _draw_site(axes: Axes, problem: Problem) -> list[Patch | Line2D]:
    drawing.draw_ends(axes, *problem.terminals.values())
    if problem.targets:
        drawing.draw_names(axes, list(problem.targets), list(problem.targets.values()), RED)
    if problem.map is None:
        return []
    drawing.draw_map(axes, problem.map)
    keys: list[Patch | Line2D] = [Patch(color=DARK, label="obstacle")]
    if problem.map.cells.min() < 0:
        keys.append(Patch(color=drawing.UNKNOWN, label="unknown"))
    return keys


def _draw_bridge(axes: Axes, problem: Problem, plan: Plan) -> list[Patch | Line2D]:
    unused = {robot.name: robot.position for robot in problem.robots}
    starts = [unused.pop(hub.robot) for hub in plan.hubs]
    spots = [hub.position for hub in plan.hubs]
    lines = plan.lines(problem.terminals)
    ways = [(start, *hub.route, hub.position) for start, hub in zip(starts, plan.hubs, strict=True)]
    drawing.draw_links(axes, drawing.joined(lines))
    drawing.draw_robots(axes, spots, color=BLUE, label="hub", zorder=6)
    drawing.draw_robots(axes, starts, color=BLUE, markerfacecolor="white", label="start", zorder=5)
    drawing.draw_moves(axes, ways, label="move" if problem.map is None else "route")
    drawing.draw_robots(axes, list(unused.values()), label="unused robot")
    if 0 < len(spots) <= _MOST_NAMES:
        both_ways = [*lines, *(line[::-1] for line in lines)]
        sides = [_free_side(way, *(b for a, b in both_ways if a == way[-1])) for way in ways]
        drawing.draw_names(axes, [hub.robot for hub in plan.hubs], spots, sides=sides)
    if len(problem.robots) <= _MOST_NAMES:
        drawing.draw_names(axes, list(unused), list(unused.values()), GREY)
    source, *targets = problem.terminals.values()
    ringed = spots if 1 + len(spots) + len(targets) <= _MOST_CIRCLES else []
    return _draw_ranges(axes, problem, [source, *ringed, *targets])


def _free_side(way: Sequence[Point], *neighbours: Point) -> Point:
    """The middle of the widest angle between a hub's links and its way in: room for its name."""
    spot = way[-1]
    came_from = [point for point in way if point != spot][-1:]
    taken = np.sort([math.atan2(y - spot[1], x - spot[0]) for x, y in (*neighbours, *came_from)])
    gaps = np.diff(taken, append=taken[0] + math.tau)
    angle = taken[gaps.argmax()] + gaps.max() / 2
    return (math.cos(angle), math.sin(angle))


def _draw_missing(axes: Axes, problem: Problem, targets: Sequence[str]) -> None:
    lines = drawing.joined((problem.source, problem.terminals[name]) for name in targets)
    drawing.draw_links(axes, lines, color=RED, linestyle=":", linewidth=1.5, label="no bridge")


def _draw_gap(axes: Axes, problem: Problem) -> list[Patch | Line2D]:
    keys: list[Patch | Line2D] = _draw_ranges(axes, problem, list(problem.terminals.values()))
    drawing.draw_robots(axes, problem.positions, label="robot")
    if len(problem.robots) <= _MOST_NAMES:
        drawing.draw_names(axes, [robot.name for robot in problem.robots], problem.positions)
    limited = problem.limits < MAX_COORDINATE
    if 0 < limited.sum() <= _MOST_CIRCLES:
        drawing.draw_radii(axes, problem.positions[limited], problem.limits[limited], ORANGE)
        keys.append(_circle_key(ORANGE, "travel limit"))
    return keys


def _draw_ranges(axes: Axes, problem: Problem, centres: Sequence[Point]) -> list[Patch | Line2D]:
    if problem.radio == "path_loss":
        drawing.draw_coverage(axes, LinkModel(problem, problem.map), centres)
        sure, even = drawing.COVERAGE
        planned = Patch(color=sure, label=f"coverage at {100 * problem.link_confidence:g}%")
        return (
            [planned, Patch(color=even, label="at 50%")] if problem.fade_margin > 0 else [planned]
        )
    # On a map, a tint would pass for unknown cells.
    drawing.draw_radii(axes, centres, problem.radio_range, fill=0.05 * (problem.map is None))
    return [_circle_key(BLUE, f"radio range, {problem.radio_range:.4g} m")]


def _circle_key(colour: str, label: str) -> Line2D:
    return Line2D(
        [], [], ls="", marker="o", ms=14, color=colour, fillstyle="none", alpha=0.5, label=label
    )


def tradeoff_figure(name: str, problem: Problem, plans: Sequence[Plan]) -> Figure:
    """The least travel against the hub count, with the proved bound where that is lower."""
    figure, axes = _figure(6.0)
    travel_name = report.TRAVEL_NAMES[problem.objective]
    counts = [len(plan.hubs) for plan in plans]
    travels = [report.objective_travel(problem, plan) for plan in plans]
    few = len(plans) <= 15
    axes.plot(counts, travels, "o-", color=BLUE, markersize=7 if few else 2, label=travel_name)
    if any(plan.lower_bound and not plan.optimal for plan in plans):
        bounds = np.array([plan.lower_bound for plan in plans], float)
        axes.plot(counts, bounds, "_:", color=GREY, label="proved lower bound")
    if few:
        labels = [f"{travel:.2f} m" for travel in travels]
        drawing.draw_names(axes, labels, list(zip(counts, travels, strict=True)))
    pad = max(0.6, 0.02 * (counts[-1] - counts[0]))
    axes.set(xlabel="hubs", ylabel=f"{travel_name} (m)", xlim=(counts[0] - pad, counts[-1] + pad))
    axes.set_ylim(0, 1.12 * max(travels) or 1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(alpha=0.3)
    _title(figure, [f"{name}: {report.tradeoff_headline(problem, plans)}"])
    _legend(figure, axes, [])
    return figure


def calibration_figure(name: str, result: Calibration) -> Figure:
    """The readings against distance, by their number of walls, with the fitted lines."""
    figure, axes = _figure(6.5)
    settings = result.settings
    rows = np.random.default_rng(0).permutation(len(result.walls))[:_MOST_READINGS]
    log, walls = result.log.take(rows), result.walls[rows] * (settings.wall_loss > 0)
    distance, missed = np.maximum(log.distance, NEAREST), np.isnan(log.level)
    span = np.array([distance.min(), distance.max()])
    median = settings.signal_at_1m - np.array([settings.loss_over(metres) for metres in span])
    kinds = [(BLUE, "no wall"), (ORANGE, "one wall"), (GREEN, "two walls or more")]
    for count, (colour, label) in enumerate(kinds if walls.any() else [(BLUE, "fit")]):
        if (these := np.minimum(walls, 2) == count).any():
            axes.plot(distance[these], log.level[these], ".", color=colour, ms=3, alpha=0.3)
            axes.plot(span, median - count * settings.wall_loss, color=colour, lw=2, label=label)
    if missed.any():
        floor = np.full(missed.sum(), result.floor)
        axes.plot(distance[missed], floor, "v", color=GREY, ms=4, alpha=0.5, label="not heard")
    confidence = f"{100 * settings.link_confidence:g}% of links are stronger"
    axes.plot(span, median - settings.fade_margin, "--", color=BLUE, label=confidence)
    axes.axhline(settings.min_signal, color=RED, label="min_signal")
    axes.axvline(settings.radio_range, color=DARK, linestyle=":", label="range")
    axes.set(xscale="log", xlabel="distance (m)", ylabel="signal (dBm)")
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    summary = (
        f"{name}: exponent {settings.path_loss_exponent:g}, error {result.held_out_error:.1f} dB "
        f"on places held out, range {settings.radio_range:.1f} m."
    )
    _title(figure, [summary])
    _legend(figure, axes, [])
    return figure


def _figure(height: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(_WIDTH, height), dpi=130, constrained_layout=_PADDING)
    return figure, figure.add_subplot()


def _title(figure: Figure, sentences: Sequence[str]) -> None:
    lines = [
        line for text in sentences for line in textwrap.wrap(printable(text), 115, max_lines=3)
    ]
    figure.suptitle("\n".join(lines), fontsize=11, **drawing.PLAIN_TEXT)


def _legend(figure: Figure, axes: Axes, keys: Sequence[Patch | Line2D]) -> None:
    """Under the axes, in a strip of its own, so that it hides nothing."""
    handles = [*axes.get_legend_handles_labels()[0], *keys]
    columns = len(handles) if len(handles) <= 8 else (len(handles) + 1) // 2
    figure.supxlabel("\n" * (1 + (columns < len(handles))), fontsize=9)
    legend = figure.legend(
        handles=handles, loc="lower center", ncol=columns, frameon=False, fontsize=9
    )
    for line in legend.findobj(Line2D):
        line.set_markersize(max(line.get_markersize(), 6))
