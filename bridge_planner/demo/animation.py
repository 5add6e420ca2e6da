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
from bridge_planner.demo.story import Frame, Packets
from bridge_planner.geometry import Point
from bridge_planner.problem import Problem

NO_DITHER: Any = 0  # Pillow 9.0 has no Image.Dither.
PACKETS = "#00875a"
MOST_FRAMES = 70
FRAME_MS, LAST_FRAME_MS = 120, 2500


def write_animation(problem: Problem, frames: Sequence[Frame], path: Path) -> None:
    canvas = FigureCanvasAgg(Figure(figsize=(7.2, 5), dpi=90))
    axes = canvas.figure.add_axes((0.09, 0.1, 0.88, 0.8))
    if problem.map is None:
        drawing.frame(axes, [*problem.terminals.values(), *problem.positions], margin=4)
    else:
        drawing.frame(axes, drawing.map_corners(problem.map), margin=0.2)
        drawing.draw_map(axes, problem.map)
    drawing.draw_ends(axes, *problem.terminals.values())
    drawing.draw_names(axes, list(problem.terminals), list(problem.terminals.values()), drawing.RED)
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
    places = problem.terminals | robots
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
    if frame.packets:
        artists += _draw_packets(
            axes,
            frame.packets,
            [(places[link.from_name], places[link.to_name]) for link in frame.status.links],
        )
    title = f"{frame.seconds:.0f} s: {frame.status.state or 'starting'}"
    if frame.dead:
        title += f" ({frame.dead} is dead)"
    return [*artists, axes.text(0, 1.03, title, transform=axes.transAxes, fontsize=13)]


def _draw_packets(axes: Axes, packets: Packets, links: list[tuple[Point, Point]]) -> list[Artist]:
    """Their count, and while they flow, dots that each arrival moves along the links."""
    state = "flowing" if packets.hops else "stopped" if packets.arrived else "no route yet"
    text = f"packets: {state}, {packets.arrived} arrived"
    color = PACKETS if packets.hops else drawing.RED
    label = axes.text(1, 1.03, text, transform=axes.transAxes, fontsize=12, ha="right", color=color)
    shares = (packets.arrived / 120 + np.arange(3 if packets.hops else 0) / 3) % 1
    dots = [tuple(np.add(a, share * np.subtract(b, a))) for a, b in links for share in shares]
    return [
        label,
        *drawing.draw_robots(axes, dots, marker="s", markersize=5, color=color, zorder=7),
    ]
