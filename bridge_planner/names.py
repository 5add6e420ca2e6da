"""Robots' names as ROS sees them: inside topic, frame and parameter names."""

import re
from collections.abc import Iterable

from bridge_planner.declare import refusal

PLACEHOLDER = "{robot}"

MAX_NAME = 64
MAX_TEMPLATE = 128
"""A name inside a template, with an action's suffix, stays below the 255 that DDS allows."""

END_NAMES = ("source", "target")
"""What a link calls the two ends."""

_TOKEN = "[A-Za-z_][A-Za-z0-9_]*"
_NAME = re.compile(f"{_TOKEN}(/{_TOKEN})*")
_TOPIC = re.compile(f"/?{_NAME.pattern}")


def check_robot_names(names: Iterable[str], what: str = "a robot's name") -> None:
    """Refuse any name that cannot stand inside a topic name, or that an end has."""
    for name in names:
        if len(name) > MAX_NAME or not _NAME.fullmatch(name) or "__" in name:
            raise refusal(
                what,
                name,
                f"one that ROS can use: at most {MAX_NAME} letters, digits and single "
                "underscores, with no digit first; a slash may join such parts, as in ugv/r1",
            )
        if name in END_NAMES:
            raise refusal(what, name, "neither source nor target, which name the ends")


def fill(template: str, robot: str) -> str:
    """Put a robot's name into a template such as /{robot}/odom."""
    return template.replace(PLACEHOLDER, robot)


def check_topic_template(name: str, template: str, *, per_robot: bool = True) -> None:
    """Refuse a template that gives no topic name or, if `per_robot`, the same one to all."""
    topic = fill(template, "robot")
    if len(fill(template, "r" * MAX_NAME)) > MAX_NAME + MAX_TEMPLATE or not _TOPIC.fullmatch(topic):
        raise refusal(name, template, f"a ROS name, in which {PLACEHOLDER} is the robot's name")
    if per_robot and PLACEHOLDER not in template:
        raise refusal(name, template, f"a name with {PLACEHOLDER} in it")
