"""The parts of a picture of a bridge, each drawn on given axes.

Every function returns its artists, so that an animation can remove them before the next frame.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike, NDArray

from bridge_planner.cli.terminal import printable
from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.radio.model import LinkModel
from bridge_planner.radio.signals import best_signal

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, GREEN, ORANGE, RED = "#0072b2", "#009e73", "#e69f00", "#d55e00"
GREY, DARK, UNKNOWN = "#8c8c8c", "#222222", "#dde1e4"
COVERAGE = to_rgba(GREEN, 0.28), to_rgba(GREEN, 0.1)
"""Where a link may be planned, and where only its median signal would do."""

PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Keywords that keep a `$` or `\\` in a user's text as it is."""

_LONGEST_NAME = 24
_MOST_ARROWS = 60
_COVERAGE_POINTS = 15_000
_MOST_MOVES = 3000
"""More lines than this merge into one blot, and take gigabytes to draw."""


def draw_map(axes: Axes, site: SiteMap) -> list[Artist]:
    """The map as the planner sees it, in its own place: obstacles dark, unknown cells pale."""
    kinds = site.blocked.astype(np.uint8) + (site.blocked & (site.cells >= 0))
    # A block of cells for each pixel, as dark as its darkest cell, so no thin wall is lost.
    step = max(1, max(kinds.shape) // 800)
    for axis in (0, 1):
        kinds = np.maximum.reduceat(kinds, np.arange(0, kinds.shape[axis], step), axis)
    height, width = np.multiply(kinds.shape, step * site.resolution)
    placed = Affine2D().rotate(site.origin.yaw).translate(site.origin.x, site.origin.y)
    view = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim(), "aspect": axes.get_aspect()}
    image = axes.imshow(
        (to_rgba_array(["white", UNKNOWN, DARK]) * 255).astype(np.uint8)[kinds],
        origin="lower",
        extent=(0, width, 0, height),
        transform=placed + axes.transData,
        interpolation="antialiased" if max(kinds.shape) > 400 else "nearest",
        zorder=0,
    )
    # imshow frames the image as if it were not moved.
    axes.set(**view)
    outline = _corners(site, (0, site.size[0]), (0, site.size[1]))[[0, 1, 2, 3, 0]]
    return [image, *axes.plot(*outline.T, color=GREY, linewidth=0.6, zorder=0)]


def map_corners(site: SiteMap) -> NDArray[np.float64]:
    """The corners of the part worth framing: a SLAM map is mostly an unknown border."""
    known = site.cells >= 0
    if not known.any():
        known = ~known
    lines = (np.flatnonzero(known.any(axis=axis)) for axis in (0, 1))
    spans = [(line[0] * site.resolution, (line[-1] + 1) * site.resolution) for line in lines]
    return _corners(site, *spans)


def _corners(site: SiteMap, x: tuple[float, float], y: tuple[float, float]) -> NDArray[np.float64]:
    round_trip = ((0, 0), (1, 0), (1, 1), (0, 1))
    return np.array([site.to_world(complex(x[i], y[j])) for i, j in round_trip])


def draw_ends(axes: Axes, source: Point, *targets: Point) -> list[Artist]:
    style: dict[str, Any] = {"linestyle": "", "color": RED, "markeredgecolor": "white", "zorder": 7}
    return [
        *axes.plot(*source, marker="s", markersize=11, label="source", **style),
        *axes.plot(*_points(targets).T, marker="*", markersize=18, label="target", **style),
    ]


def draw_radii(
    axes: Axes, centres: ArrayLike, radii: ArrayLike, colour: str = BLUE, fill: float = 0.05
) -> list[Artist]:
    """A circle about each centre, such as a radio's range."""
    centres = _points(centres)
    diameters = 2 * np.broadcast_to(radii, len(centres))
    circles = EllipseCollection(
        diameters,
        diameters,
        np.zeros(len(centres)),
        units="xy",
        offsets=centres,
        transOffset=axes.transData,
        facecolors=[to_rgba(colour, fill)],
        edgecolors=[to_rgba(colour, 0.35)],
        linewidths=0.7,
        zorder=1,
    )
    axes.add_collection(circles, autolim=False)
    return [circles]


def draw_coverage(axes: Axes, model: LinkModel, centres: ArrayLike) -> list[Artist]:
    """Where the best of these radios is heard, over the part of the site that the axes show."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    shape = min(max((right - left) / (top - bottom), 1 / 12), 12)
    x, y = np.meshgrid(
        np.linspace(left, right, round(math.sqrt(_COVERAGE_POINTS * shape))),
        np.linspace(bottom, top, round(math.sqrt(_COVERAGE_POINTS / shape))),
    )
    signal = best_signal(model, _points(centres), np.column_stack([x.ravel(), y.ravel()]))
    margin = np.maximum(signal.reshape(x.shape) - model.settings.min_signal, -100)
    levels = sorted({min(0.0, model.settings.fade_margin), model.settings.fade_margin, 1e3})
    colours = COVERAGE[: len(levels) - 1][::-1]
    return [axes.contourf(x, y, margin, levels=levels, colors=colours, zorder=1)]


def draw_links(axes: Axes, chain: ArrayLike, **style: Any) -> list[Artist]:
    """The line through a chain's points, from source to target."""
    defaults: dict[str, Any] = {"color": GREEN, "linewidth": 2.2, "label": "link", "zorder": 4}
    return [*axes.plot(*_points(chain).T, **defaults | style)]


def joined(lines: Iterable[tuple[Point, Point]]) -> list[Point]:
    """Lines as one chain for `draw_links`, with a gap wherever one does not lead on to the next."""
    points: list[Point] = []
    for start, end in lines:
        points += [end] if points[-1:] == [start] else [(math.nan, math.nan), start, end]
    return points[1:]


def draw_robots(axes: Axes, positions: ArrayLike, **style: Any) -> list[Artist]:
    """A dot for each robot; the more there are, the smaller. `style` goes to Axes.plot."""
    positions = _points(positions)
    if not len(positions):
        return []
    size = float(np.clip(60 / np.sqrt(len(positions)), 1, 8))
    defaults: dict[str, Any] = {
        "linestyle": "",
        "marker": "o",
        "markersize": size,
        "markeredgewidth": size / 6,
    }
    defaults |= {"color": GREY, "zorder": 2, "rasterized": len(positions) > 5000}
    return [*axes.plot(*positions.T, **defaults | style)]


def draw_moves(axes: Axes, ways: Sequence[Sequence[Point]], label: str = "move") -> list[Artist]:
    """Each way from a robot to its place, with an arrowhead where there are few."""
    ways = [way for way in ways if way[0] != way[-1]]
    if not ways:
        return []
    if (step := math.ceil(len(ways) / _MOST_MOVES)) > 1:
        ways, label = ways[::step], f"{label} (1 in {step})"
    few = len(ways) <= _MOST_ARROWS
    # One line with gaps draws far faster than a line for each way.
    points = _points([point for way in ways for point in (*way, (np.nan, np.nan))])
    artists: list[Artist] = [
        *axes.plot(*points.T, color=ORANGE, linewidth=1.5 if few else 0.6, label=label, zorder=3)
    ]
    head = {"arrowstyle": "-|>", "color": ORANGE, "linewidth": 0, "shrinkA": 0, "shrinkB": 4}
    for way in ways if few else ():
        before = next(point for point in reversed(way) if point != way[-1])
        artists.append(axes.annotate("", way[-1], before, arrowprops=head, zorder=3))
    return artists


def draw_names(
    axes: Axes,
    names: Sequence[str],
    positions: ArrayLike,
    colour: str = DARK,
    sides: ArrayLike = (0.7, 0.7),
) -> list[Artist]:
    """Each name beside its position, as plain text; `sides` are unit vectors that say where."""
    positions = _points(positions)
    return [
        axes.annotate(
            printable(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"),
            position,
            xytext=(7 * right, 7 * up),
            textcoords="offset points",
            horizontalalignment=("right", "center", "left")[1 + round(right)],
            verticalalignment=("top", "center", "bottom")[1 + round(up)],
            color=colour,
            fontsize=9,
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
            in_layout=False,
            zorder=8,
            **PLAIN_TEXT,
        )
        for name, position, (right, up) in zip(
            names, positions, np.broadcast_to(sides, positions.shape).tolist(), strict=True
        )
    ]


def frame(axes: Axes, points: ArrayLike, margin: float) -> None:
    """Show these points and a margin, to scale, with ticks in full: UTM gets no offset."""
    points = _points(points)
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal")
    axes.ticklabel_format(useOffset=False, style="plain")


def _points(points: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(points, float).reshape(-1, 2)
