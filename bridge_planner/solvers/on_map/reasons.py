"""What a user is told: why there is no bridge, and what to know about one."""

import numpy as np

from bridge_planner.geometry import Point
from bridge_planner.maps.floor import ROOM, pairs
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.lines import Points
from bridge_planner.problem import Problem
from bridge_planner.solvers.on_map.chain import MapChain, missing_room
from bridge_planner.solvers.on_map.scene import Scene

TRY_PLANE = "Try placement: plane, which may go round."
_NAMED = 5


def place(point: Point) -> str:
    return f"({point[0]:.2f}, {point[1]:.2f})"


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def bad_end(problem: Problem, site: SiteMap) -> str | None:
    """Why an end cannot be linked to anything, whatever the robots do."""
    for name, end in (("source", problem.source), ("target", problem.target)):
        if not site.contains(end):
            width, height = site.size
            return (
                f"The {name} {place(end)} is off the map, whose opposite corners are "
                f"{place(site.to_world(0j))} and {place(site.to_world(complex(width, height)))}."
            )
        at = site.to_local(end)[0]
        # An end on the face of a wall sees out on one side.
        probes = at + site.resolution / 100 * np.exp(0.25j * np.pi * np.array([1, 3, 5, 7]))
        on_map = [probe for probe in map(site.to_world, probes) if site.contains(probe)]
        if problem.line_of_sight and not any(site.sees(end, probe) for probe in on_map):
            return (
                f"The {name} {place(end)} is inside {_obstacle(site, end)}, where no link reaches "
                f"it. {_nearest_free(site, at)}"
            )
    return None


def cut_segment(problem: Problem, site: SiteMap) -> str | None:
    """Why no chain on the segment can have line of sight."""
    if (cut := site.first_obstacle(problem.source, problem.target)) is None:
        return None
    return (
        f"The line from source to target is blocked by {_obstacle(site, cut)} at {place(cut)}, "
        f"which cuts any link along it. {TRY_PLANE}"
    )


def blocked_stretch(scene: Scene) -> list[str]:
    """A sentence on the longest stretch of the segment where no hub can stand, if there is one."""
    span = scene.problem.span
    along = np.linspace(0, span, int(min(span / 0.01, 100_000)) + 2)
    points = scene.source + (scene.target - scene.source) * along / max(span, 1e-12)
    free = scene.standable(points)
    free[[0, -1]] = True
    stops = np.flatnonzero(free)
    widest = np.diff(along[stops]).argmax()
    first, last = stops[widest], stops[widest + 1]
    if last - first < 2:
        return []
    inside = points[first + 1 : last]
    by_walls = (scene.floor.clearance(inside) < scene.floor.radius + scene.floor.cell).any()
    return [
        f"The line from source to target is blocked by "
        f"{'obstacles' if by_walls else 'a parked robot'} from "
        f"{place(scene.site.to_world(points[first]))} to {place(scene.site.to_world(points[last]))}"
        f": no hub can stand on those {along[last] - along[first]:.2f} m, "
        f"and links are at most {scene.problem.link_length:g} m."
    ]


def unusable_robots(scene: Scene, hubs: MapChain | None) -> list[str]:
    """One sentence for each cause that keeps robots from the bridge."""
    unused = np.ones(len(scene.starts), bool)
    places: Points = np.array([scene.source, scene.target])
    if hubs is not None:
        unused[hubs.robots] = False
        places = np.append(places, hubs.points)
    served = np.zeros(0, np.intp)
    if len(scene.roads.nodes):
        near = scene.roads.tree.query(pairs(places), k=min(64, len(scene.roads.nodes)))[1]
        near = near.reshape(len(places), -1)
        starts = np.repeat(places, near.shape[1])
        seen = scene.floor.visible(starts, scene.roads.nodes[near.ravel()]).reshape(near.shape)
        # A place inside a wall sees no node, and then counts as served by all that are near.
        served = scene.regions[near[seen | ~seen.any(axis=1, keepdims=True)]]
    width, height = scene.site.size
    x, y = scene.starts.real, scene.starts.imag
    causes = {
        "Off the map": (x < 0) | (x > width) | (y < 0) | (y > height),
        "Inside an obstacle or unknown space": scene.floor.walls[
            scene.floor.cells_of(scene.starts)
        ],
        "Walled in, with no way to the bridge": ~np.isin(scene.robot_regions, served),
    }
    sentences = []
    for cause, holds in causes.items():
        if len(robots := np.flatnonzero(unused & holds)):
            named = [scene.problem.robots[robot] for robot in robots[:_NAMED]]
            names = ", ".join(f"{robot.name} at {place(robot.position)}" for robot in named)
            more = f" and {len(robots) - _NAMED} more" if len(robots) > _NAMED else ""
            sentences.append(f"{cause}: {names}{more}.")
        unused &= ~holds
    return sentences


def cramped_links(chain: MapChain) -> list[str]:
    robots = chain.task.scene.problem.robots
    names = ["the source", *(robots[robot].name for robot in chain.robots), "the target"]
    return [
        f"The link from {names[link]} to {names[link + 1]} passes close to an obstacle: "
        f"it has {np.floor(chain.room[link] * 100) / 100:.2f} m of room, "
        f"so a robot that stops {ROOM:g} m short may lose it."
        for link in np.flatnonzero(missing_room(chain.room))
    ]


def _obstacle(site: SiteMap, point: Point) -> str:
    at = site.to_local(point)[0] / site.resolution
    row, column = np.clip([int(at.imag), int(at.real)], 0, np.array(site.cells.shape) - 1)
    return "unknown space" if site.cells[row, column] < 0 else "a wall"


def _nearest_free(site: SiteMap, at: complex) -> str:
    row, column = int(at.imag / site.resolution), int(at.real / site.resolution)
    for cells in (32, 512):
        bottom, left = max(0, row - cells), max(0, column - cells)
        rows, columns = np.nonzero(~site.blocked[bottom : row + cells, left : column + cells])
        if len(rows):
            free = (left + columns + 0.5 + 1j * (bottom + rows + 0.5)) * site.resolution
            nearest = place(site.to_world(free[np.abs(free - at).argmin()]))
            return f"Move it to free space, such as {nearest}, or turn line_of_sight off."
    return "Move it to free space, or turn line_of_sight off."
