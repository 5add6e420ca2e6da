"""The demo's frames as a GIF."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from bridge_planner.cli import drawing
from bridge_planner.demo.story import Frame
from bridge_planner.problem import Problem

NO_DITHER: Any = 0  # Pillow 9.0 has no Image.Dither.
MOST_FRAMES = 70
FRAME_MS, LAST_FRAME_MS = 120, 2500


def write_animation(problem: Problem, frames: Sequence[Frame], path: Path) -> None:
    canvas = FigureCanvasAgg(Figure(figsize=(7.2, 5), dpi=90))
    axes = canvas.figure.add_axes((0.09, 0.1, 0.88, 0.8))
    if problem.map is None:
        drawing.frame(axes, [problem.source, problem.target, *problem.positions], margin=4)
    else:
        drawing.frame(axes, drawing.map_corners(problem.map), margin=0.2)
        drawing.draw_map(axes, problem.map)
    drawing.draw_ends(axes, problem.source, problem.target)
    drawing.draw_names(axes, ["source", "target"], [problem.source, problem.target], drawing.RED)
    canvas.draw()
    # Drawing the axes and the map only once makes this several times as fast.
    background = canvas.copy_from_bbox(canvas.figure.bbox)

    images = []
    for index in np.unique(np.linspace(0, len(frames) - 1, MOST_FRAMES).astype(int)):
        canvas.restore_region(background)
        for artist in sorted(_draw(axes, problem, frames[index]), key=Artist.get_zorder):
            axes.draw_artist(artist)
            artist.remove()
        images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    # One palette for all frames keeps colours steady and the file small.
    palette = Image.fromarray(np.vstack([np.asarray(image) for image in images[::5]])).quantize(128)
    first, *rest = (image.quantize(palette=palette, dither=NO_DITHER) for image in images)
    durations = [FRAME_MS] * len(rest) + [LAST_FRAME_MS]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0)


def _draw(axes: Axes, problem: Problem, frame: Frame) -> list[Artist]:
    names = [robot.name for robot in problem.robots]
    robots = dict(zip(names, frame.positions, strict=True))
    places = {"source": problem.source, "target": problem.target, **robots}
    hubs = [hub for hub in frame.plan.hubs if hub.robot != frame.dead]
    driving = {robot.name for robot in frame.status.robots if robot.state == "driving"}
    artists = drawing.draw_names(axes, names, frame.positions)
    artists += drawing.draw_robots(axes, [robots[name] for name in names if name != frame.dead])
    at_hubs = [robots[hub.robot] for hub in hubs]
    artists += drawing.draw_robots(axes, at_hubs, color=drawing.BLUE, zorder=6)
    if problem.map is None:
        artists += drawing.draw_radii(axes, at_hubs, problem.radio_range)
    if frame.dead:
        cross = {"marker": "X", "markersize": 11, "color": drawing.RED, "zorder": 6}
        artists += drawing.draw_robots(axes, [robots[frame.dead]], **cross)
    ways = [
        [(point.x, point.y) for point in hub.route]
        or [robots[hub.robot], (hub.position.x, hub.position.y)]
        for hub in hubs
        if hub.robot in driving
    ]
    artists += drawing.draw_moves(axes, ways)
    for link in frame.status.links:
        cut = link.slack < 0 or link.blocked
        style = {"color": drawing.RED, "linestyle": ":", "linewidth": 1.2} if cut else {}
        artists += drawing.draw_links(axes, [places[link.from_name], places[link.to_name]], **style)
    title = f"{frame.seconds:.0f} s: {frame.status.state or 'starting'}"
    if frame.dead:
        title += f" ({frame.dead} is dead)"
    return [*artists, axes.text(0, 1.03, title, transform=axes.transAxes, fontsize=13)]
