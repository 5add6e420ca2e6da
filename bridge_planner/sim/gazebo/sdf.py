"""A scenario as a Gazebo world in SDF 1.8, made of primitives only so that nothing is downloaded.

The scenery's names have a hyphen, which no robot's name can have.
"""

import itertools
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.outline import boxes
from bridge_planner.problem import Problem, Robot

WORLD_NAME = "bridge"

BODY_SHARE = 0.8
"""robot_radius is a clearance, so the body is this much of it."""

MAX_BOXES = 20_000

_WALL_HEIGHT = 0.8
_GROUND_MARGIN = 20.0


class Release(NamedTuple):
    """How a release of Gazebo spells its names."""

    library: str
    systems: str
    messages: str


RELEASES = {
    "harmonic": Release("gz-sim", "gz::sim::systems", "gz.msgs"),
    "fortress": Release("ignition-gazebo", "ignition::gazebo::systems", "ignition.msgs"),
}


def world(problem: Problem, release: Release) -> bytes:
    root = Element("sdf", version="1.8")
    scene = _add(root, "world", name=WORLD_NAME)
    physics = _add(scene, "physics", name="steps", type="ignored")
    # Each step is a message on /clock, which every node must read.
    _fill(physics, max_step_size=0.01, real_time_factor=1)
    # Naming one system of the world switches the default ones off.
    for system in ("physics", "user-commands", "scene-broadcaster"):
        _plugin(scene, release, system)
    sun = _add(scene, "light", name="the-sun", type="directional")
    _fill(sun, cast_shadows="true", diffuse=(0.9, 0.9, 0.9, 1), direction=(-0.5, 0.2, -0.9))
    _ground(scene, problem)
    _mark(scene, "source-mark", problem.source, (0.1, 0.7, 0.2))
    for name, at in list(problem.terminals.items())[1:]:
        _mark(scene, f"{name}-mark", at, (0.85, 0.15, 0.1))
    if problem.map is not None and problem.map.blocked.any():
        _walls(scene, problem.map)
    for robot in problem.robots:
        _robot(scene, robot, BODY_SHARE * problem.robot_radius, release)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _ground(scene: Element, problem: Problem) -> None:
    """A box, because Gazebo's plane ends about a kilometre from its centre."""
    points = [*problem.terminals.values(), *problem.positions]
    if problem.map is not None:
        corners = itertools.product(*((0, side) for side in problem.map.size))
        points += [problem.map.to_world(complex(*corner)) for corner in corners]
    low, high = np.min(points, axis=0), np.max(points, axis=0)
    link = _static(scene, "the-ground", tuple((low + high) / 2))
    size = (*(high - low + 2 * _GROUND_MARGIN), 1)
    _solid(link, "slab", (0, 0, -0.5, 0, 0, 0), (0.75, 0.75, 0.72), "box", size=size)


def _mark(scene: Element, name: str, at: Point, colour: tuple[float, ...]) -> None:
    """Only to be seen: a robot may drive through it."""
    link = _static(scene, name, at)
    for part, radius, height in (("disc", 0.5, 0.02), ("mast", 0.05, 2.0)):
        pose = (0, 0, height / 2, 0, 0, 0)
        _paint(_shape(link, "visual", part, pose, "cylinder", radius=radius, length=height), colour)


def _walls(scene: Element, site: SiteMap) -> None:
    link = _static(scene, "the-walls", (0, 0))
    for number, (centre, length, width) in enumerate(boxes(site)):
        if number == MAX_BOXES:
            raise BadInput(
                f"the map's walls need more than {MAX_BOXES:,} boxes, which is the limit; "
                "clean it of specks, or use a coarser one"
            )
        pose = (*centre.position, _WALL_HEIGHT / 2, 0, 0, centre.yaw)
        size = (length, width, _WALL_HEIGHT)
        _solid(link, f"wall{number}", pose, (0.35, 0.37, 0.4), "box", size=size)


def _robot(scene: Element, robot: Robot, radius: float, release: Release) -> None:
    """A drum on two wheels and two skids. It turns on the spot, inside its own circle."""
    wheel, half_track, skid = 0.3 * radius, 0.65 * radius, 0.15 * radius
    mass = 160 * radius**2
    dark = (0.1, 0.1, 0.1)
    model = _add(scene, "model", name=robot.name)
    _fill(model, pose=(*robot.position, 0, 0, 0, 0))

    base = _link(model, "base_link", (0, 0, 0, 0, 0, 0), mass, radius, height=wheel)
    drum = (0, 0, 0.55 * radius, 0, 0, 0)
    _solid(base, "drum", drum, (0.1, 0.35, 0.8), "cylinder", radius=radius, length=0.7 * radius)
    nose = (0.65 * radius, 0, 0.9 * radius, 0, 0, 0)
    _paint(_shape(base, "visual", "nose", nose, "sphere", radius=skid), (1, 0.8, 0.1))
    for name, side in (("front", 1), ("back", -1)):
        # A little off the ground, so that the wheels carry the weight.
        pose = (side * 0.8 * radius, 0, skid + 0.005 * radius, 0, 0, 0)
        collision = _solid(base, name, pose, dark, "sphere", radius=skid)
        _fill(_add(_add(_add(collision, "surface"), "friction"), "ode"), mu=0, mu2=0)

    for name, side in (("left", 1), ("right", -1)):
        hub = (0, side * half_track, wheel, 0, 0, 0)
        link = _link(model, f"{name}_wheel", hub, mass / 10, wheel)
        _solid(link, "tyre", (0, 0, 0, 0, 0, 0), dark, "sphere", radius=wheel)
        joint = _add(model, "joint", name=f"{name}_joint", type="revolute")
        _fill(joint, parent="base_link", child=f"{name}_wheel")
        _fill(_add(joint, "axis"), xyz=(0, 1, 0))

    _fill(
        _plugin(model, release, "diff-drive"),
        left_joint="left_joint",
        right_joint="right_joint",
        wheel_separation=2 * half_track,
        wheel_radius=wheel,
        topic=f"/{robot.name}/cmd_vel",
        # The wheels' own odometry starts at the spawn pose and drifts, so it is set aside.
        odom_topic=f"/{robot.name}/wheel_odom",
        odom_publish_frequency=1,
    )
    _fill(
        _plugin(model, release, "odometry-publisher"),
        odom_topic=f"/{robot.name}/odom",
        odom_frame="map",
        robot_base_frame=f"{robot.name}/base_link",
        odom_publish_frequency=20,
    )


def _plugin(parent: Element, release: Release, system: str) -> Element:
    name = f"{release.systems}::{system.title().replace('-', '')}"
    return _add(parent, "plugin", filename=f"{release.library}-{system}-system", name=name)


def _static(scene: Element, name: str, at: tuple[float, ...]) -> Element:
    model = _add(scene, "model", name=name)
    _fill(model, static="true", pose=(*at, 0, 0, 0, 0))
    return _add(model, "link", name="link")


def _link(
    model: Element,
    name: str,
    pose: tuple[float, ...],
    mass: float,
    radius: float,
    height: float = 0,
) -> Element:
    """With the inertia of a ball, whose centre is `height` above the link's origin."""
    link = _add(model, "link", name=name)
    _fill(link, pose=pose)
    inertial, moment = _add(link, "inertial"), 0.4 * mass * radius**2
    _fill(inertial, pose=(0, 0, height, 0, 0, 0), mass=mass)
    _fill(_add(inertial, "inertia"), ixx=moment, ixy=0, ixz=0, iyy=moment, iyz=0, izz=moment)
    return link


def _solid(
    link: Element,
    name: str,
    pose: tuple[float, ...],
    colour: tuple[float, ...],
    form: str,
    **sizes: Any,
) -> Element:
    """A shape that is seen and collides. Returns its collision element."""
    _paint(_shape(link, "visual", f"{name}_visual", pose, form, **sizes), colour)
    return _shape(link, "collision", name, pose, form, **sizes)


def _shape(
    link: Element, role: str, name: str, pose: tuple[float, ...], form: str, **sizes: Any
) -> Element:
    shape = _add(link, role, name=name)
    _fill(shape, pose=pose)
    _fill(_add(_add(shape, "geometry"), form), **sizes)
    return shape


def _paint(visual: Element, colour: tuple[float, ...]) -> None:
    _fill(_add(visual, "material"), ambient=(*colour, 1), diffuse=(*colour, 1))


def _add(parent: Element, tag: str, **attributes: str) -> Element:
    return ElementTree.SubElement(parent, tag, attributes)


def _fill(element: Element, **children: Any) -> None:
    """Add a child for each keyword, holding its text, its number or its numbers."""
    for tag, value in children.items():
        if not isinstance(value, str):
            value = " ".join(f"{number:.13g}" for number in np.atleast_1d(value))
        _add(element, tag).text = value
