"""Read poses straight from serialized messages.

Building an Odometry object costs rclpy far more than receiving it, and a large fleet sends
thousands each second. Odometry and TransformStamped both begin with a header, a child frame and
seven doubles, and that is all that the nodes need of them. The stamped poses lack the child frame.
"""

import struct
from functools import lru_cache
from typing import NamedTuple

from bridge_planner.errors import BadInput

Transform = tuple[float, ...]
"""x, y and z, then a quaternion's x, y, z and w."""


class Edge(NamedTuple):
    """Where the frame `child` is in the frame `parent`."""

    parent: str
    child: str
    stamp: tuple[int, int]
    transform: Transform


_ENCAPSULATION = 4
_AFTER_FIRST_STAMP = 16
_DOUBLES = 7 * 8
_MALFORMED = "its message is cut short, or is not plain CDR"
_FORMATS = {
    bytes([0, flag]): tuple(struct.Struct(order + fields) for fields in ("I", "iII", "7d"))
    for flag, order in enumerate("><")
}


def read_odometry(data: bytes) -> Edge:
    """The pose in a serialized nav_msgs/Odometry."""
    return _read(data, counted=False)[0]


def read_pose(data: bytes) -> Edge:
    """The pose in a serialized PoseStamped or PoseWithCovarianceStamped. It names no child."""
    return _read(data, counted=False, has_child=False)[0]


def read_fix(data: bytes) -> tuple[int, float, float]:
    """The status, latitude and longitude in a serialized sensor_msgs/NavSatFix."""
    try:
        _, header, _ = _FORMATS[data[:2]]
        at = _ENCAPSULATION + header.size + header.unpack_from(data, _ENCAPSULATION)[2]
        (status,) = struct.unpack_from("b", data, at)
        at += 3 + (at + 1) % 2  # The status, then the service, which is aligned to two bytes.
        at += (_ENCAPSULATION - at) % 8
        latitude, longitude = struct.unpack_from(header.format[0] + "2d", data, at)
    except (KeyError, struct.error):
        raise BadInput(_MALFORMED) from None
    return status, latitude, longitude


def read_transforms(data: bytes) -> list[Edge]:
    """The transforms in a serialized tf2_msgs/TFMessage."""
    return _read(data, counted=True)


def newest_transforms(messages: list[bytes]) -> list[Edge]:
    """The transforms of many messages, less those that a later message of the same kind replaces.

    A message of one transform has only its frames' names between the stamp and the doubles.
    """
    newest = {data[_AFTER_FIRST_STAMP:-_DOUBLES]: data for data in messages}
    return [edge for data in newest.values() for edge in read_transforms(data)]


def _read(data: bytes, counted: bool, has_child: bool = True) -> list[Edge]:
    edges = []
    try:
        word, header, doubles = _FORMATS[data[:2]]
        at, count = _ENCAPSULATION, 1
        if counted:
            (count,) = word.unpack_from(data, at)
            at += word.size
        for _ in range(count):
            seconds, nanoseconds, length = header.unpack_from(data, at)
            at += header.size
            parent = _frame(data[at : at + length])
            at += length
            child = ""
            if has_child:
                at += -length % 4
                (length,) = word.unpack_from(data, at)
                at += word.size
                child = _frame(data[at : at + length])
                at += length
            at += (_ENCAPSULATION - at) % 8
            edges.append(Edge(parent, child, (seconds, nanoseconds), doubles.unpack_from(data, at)))
            at += doubles.size
    except (KeyError, struct.error):
        raise BadInput(_MALFORMED) from None
    return edges


@lru_cache(maxsize=4096)
def _frame(name: bytes) -> str:
    # Like tf2, read ROS 1's /map as map.
    return name.rstrip(b"\0").lstrip(b"/").decode(errors="replace")
