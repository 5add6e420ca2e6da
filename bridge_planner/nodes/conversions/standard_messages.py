"""Standard ROS messages to and from the project's own types."""

import math

import numpy as np
from geometry_msgs import msg as geometry
from nav_msgs.msg import OccupancyGrid

from bridge_planner.declare import check_point
from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point, Pose
from bridge_planner.maps.grid import SiteMap
from bridge_planner.nodes.conversions.cdr import Transform
from bridge_planner.nodes.inputs.frames import yaw_of


def pose_from_msg(pose: geometry.Pose, name: str = "the pose") -> Pose:
    """Raises BadInput, which calls the pose `name`, if it is not finite."""
    x, y = check_point(name, (pose.position.x, pose.position.y))
    turn = pose.orientation
    yaw = yaw_of(turn.x, turn.y, turn.z, turn.w)
    if math.isnan(yaw):
        raise BadInput(f"the orientation of {name} is not finite")
    return Pose(x, y, yaw)


def transform_from_msg(pose: geometry.Pose) -> Transform:
    at, turn = pose.position, pose.orientation
    return (at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w)


def point_to_msg(point: Point) -> geometry.Point:
    return geometry.Point(x=float(point[0]), y=float(point[1]))


def point_from_msg(point: geometry.Point) -> Point:
    return (point.x, point.y)


def pose_to_msg(pose: Pose) -> geometry.Pose:
    return geometry.Pose(
        position=point_to_msg(pose.position),
        orientation=geometry.Quaternion(z=math.sin(pose.yaw / 2), w=math.cos(pose.yaw / 2)),
    )


def map_from_msg(grid: OccupancyGrid) -> SiteMap:
    """The grid in its own frame. Raises BadInput if it is malformed."""
    width, height = grid.info.width, grid.info.height
    if len(grid.data) != width * height:
        raise BadInput(f"the map is {width} by {height} cells, but has data for {len(grid.data)}")
    return SiteMap(
        cells=np.asarray(grid.data, np.int8).reshape(height, width),
        # The field is a float32, in which 0.05 has become 0.05000000074.
        resolution=float(str(np.float32(grid.info.resolution))),
        origin=pose_from_msg(grid.info.origin, "the map's origin"),
    )


def map_to_msg(site: SiteMap, frame: str) -> OccupancyGrid:
    grid = OccupancyGrid()
    grid.header.frame_id = frame
    grid.info.height, grid.info.width = site.cells.shape
    grid.info.resolution = float(site.resolution)
    grid.info.origin = pose_to_msg(site.origin)
    grid.data.frombytes(site.cells.tobytes())
    return grid
