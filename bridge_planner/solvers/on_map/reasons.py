"""What a user is told: why there is no bridge, and what to know about one."""

import numpy as np

from bridge_planner.geometry import Point, up_to_millimetre
from bridge_planner.maps.floor import pairs
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.keepout import in_keepout
from bridge_planner.maps.lines import Points
from bridge_planner.problem import Problem
from bridge_planner.solvers.on_map.chain import MapChain, missing_room, room_in_range
from bridge_planner.solvers.on_map.scene import Scene
from bridge_planner.solvers.on_map.task import STILL, MapTask

TRY_PLANE = "Try placement: plane, which may go round."
_NAMED = 5


def place(point: Point) -> str:
    return f"({point[0]:.2f}, {point[1]:.2f})"


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def bad_end(problem: Problem, site: SiteMap, walls_cut: bool) -> str | None:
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
        if walls_cut and not any(site.sees(end, probe) for probe in on_map):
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
    cause = "obstacles" if by_walls else "a parked robot"
    if (mask := scene.problem.keepout) and by_walls:
        sample = inside[:: len(inside) // 50 + 1]
        if any(in_keepout(mask, scene.site.to_world(point)) for point in sample):
            cause = "a keepout zone"
    return [
        f"The line from source to target is blocked by {cause} from "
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
    rows, columns = (
        np.clip(part / scene.site.resolution, 0, size - 1).astype(np.intp)
        for part, size in zip((y, x), scene.site.cells.shape, strict=True)
    )
    barred = "Walled in" if scene.problem.keepout is None else "Walled in or behind a keepout zone"
    causes = {
        "Off the map": (x < 0) | (x > width) | (y < 0) | (y > height),
        "Inside an obstacle or unknown space": scene.site.blocked[rows, columns],
        f"{barred}, with no way to the bridge": ~np.isin(scene.robot_regions, served),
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


def lack_of_room(chain: MapChain) -> list[str]:
    """One sentence for each link and each hub that a robot which stops short would upset."""
    scene = chain.task.scene
    names = [
        "the source",
        *(scene.problem.robots[robot].name for robot in chain.robots),
        "the target",
    ]
    order = slice(None, None, 1 if scene.ends[0] == scene.source else -1)
    names[1:-1] = names[1:-1][order]
    stop, sentences = f"a robot that stops {scene.room:g} m short", []
    crowded = (
        chain.loose[1:-1]
        & (chain.berths <= chain.hub_room)
        & (missing_room(chain.hub_room, scene.room) > 0)
    )
    by_walls = np.pad(np.where(crowded, scene.room, chain.hub_room), 1, constant_values=scene.room)
    room = np.minimum(chain.link_room, np.minimum(by_walls[:-1], by_walls[1:]))
    spare = room_in_range(chain.reach - chain.lengths, chain.loose[:-1], chain.loose[1:])
    for link in np.flatnonzero(missing_room(room[order], scene.room)):
        far = scene.problem.stop_within and spare[order][link] <= room[order][link]
        sentences.append(
            f"The link from {names[link]} to {names[link + 1]} "
            f"{'is close to the end of its range' if far else 'passes close to an obstacle'}: "
            f"it has {_down_to_centimetre(room[order][link])} m of room, so {stop} may lose it."
        )
    for hub in np.flatnonzero(crowded[order]):
        sentences.append(
            f"The place of {names[hub + 1]} is close to another robot: it has "
            f"{_down_to_centimetre(chain.berths[order][hub])} m of room, so {stop} may touch it."
        )
    return sentences


def over_the_limit(frugal: MapChain) -> str:
    """`frugal` is the bridge that needs least of the objective's limit."""
    problem = frugal.task.scene.problem
    name = problem.objective_limit
    return (
        f"No bridge was found within a {name} of {getattr(problem, name):.10g} m, driving round "
        f"obstacles. One with {plural(len(frugal), 'hub')} "
        f"needs {up_to_millimetre(frugal.value):.10g} m."
    )


def over_other_limits(free: MapChain) -> str:
    """Name the limits that the best bridge without any would pass, and what it would need."""
    problem, needs = free.task.scene.problem, []
    for name, trip in (("max_travel", free.travel.max()), ("total_travel", free.total)):
        if getattr(problem, name) is not None and trip > getattr(problem, name):
            needs.append(f"a {name} of {up_to_millimetre(trip):.10g} m")
    for hub in np.flatnonzero(free.travel > problem.own_limits[free.robots])[:_NAMED]:
        name = problem.robots[free.robots[hub]].name
        needs.append(f"{name} to drive {up_to_millimetre(free.travel[hub]):.10g} m")
    return (
        f"No bridge was found within the travel limits. "
        f"One with {plural(len(free), 'hub')} needs {' and '.join(needs)}."
    )


def no_bridge(task: MapTask, needs: int | None) -> str:
    """`needs` is the hub count if robots could be had anywhere."""
    problem, links = task.scene.problem, task.scene.links
    if needs is None and task.on_segment:
        return "No bridge was found on the segment."
    if needs is None:
        how = (
            " through the walls" if links.passes_walls else " in line of sight" * bool(links.walls)
        )
        return (
            "No bridge was found: the search saw no chain of places with room for a hub that "
            f"joins the ends by links of {problem.link_length:g} m{how}."
        )
    if needs > len(problem.robots):
        return (
            f"Too few robots: the shortest bridge found on this map needs "
            f"{plural(needs, 'hub')}, and the fleet has {len(problem.robots)}."
        )
    held = int((task.reach <= STILL).sum())
    return (
        f"No bridge was found: one of {plural(needs, 'hub')} would do, but too few robots can "
        f"reach its places{f', and {held} may not move' * bool(held)}."
    )


def _down_to_centimetre(metres: float) -> str:
    return f"{np.floor(max(metres, 0.0) * 100) / 100:.2f}"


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
