"""A Declared class as a node's ROS parameters."""

import contextlib
import dataclasses
import difflib
import math
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import Parameter as ParameterMessage
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from bridge_planner.declare import (
    Declaration,
    Declared,
    check_finite,
    check_point,
    declarations,
    missing_settings,
    refusal,
)
from bridge_planner.errors import BadInput
from bridge_planner.formats.degrees import SPELLINGS, degrees_in_text, read_degrees
from bridge_planner.formats.files import naming
from bridge_planner.geodesy import Datum
from bridge_planner.geometry import Point, Pose
from bridge_planner.nodes.params.arguments import parameter_files

D = TypeVar("D", bound=Declared)

_NOTHING = ("", "none", "null", "~")
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")


@dataclasses.dataclass(frozen=True)
class Family:
    """Parameters `<family>.<robot>`. `check(name, value)` returns the value or raises BadInput."""

    check: Callable[[str, Any], Any]
    description: str
    key: str = "robot"
    keeps_none: bool = False
    """Whether the value none is kept as None. Otherwise it is the same as no parameter."""


def per_robot(check: Callable[[str, Any], Any], description: str) -> Any:
    """A field of a Declared class that holds a Family, as a dict from robot to value."""
    return dataclasses.field(default_factory=dict, metadata={"family": Family(check, description)})


def per_target(description: str) -> Any:
    """The same for a place for each named target."""
    family = Family(check_place, description, key="name", keeps_none=True)
    return dataclasses.field(default_factory=dict, metadata={"family": family})


def families(declared: Any) -> dict[str, Family]:
    fields = dataclasses.fields(declared)
    return {field.name: field.metadata["family"] for field in fields if "family" in field.metadata}


def parameter_names(*declared: Any) -> tuple[str, ...]:
    return tuple(name for one in declared for name in (*declarations(one), *families(one)))


class Parameters(Generic[D]):
    """Declares every setting of a class, and keeps `values` in step with the parameters.

    An update is checked on a copy, and either refused with the reason or swapped in whole.
    `changed` holds the parameters that were set since start-up.

    Args:
        on_change: Called with the old values, once `values` holds the new ones. If it raises
            BadInput, the update is refused.
        others: Names that other nodes read from the same file. Any other name is warned of.
    """

    def __init__(
        self,
        node: Node,
        declared: type[D],
        on_change: Callable[[D], None] = lambda old: None,
        *,
        others: Iterable[str] = (),
    ) -> None:
        self._node = node
        self._declarations = declarations(declared)
        self._families = families(declared)
        self._set_flags = {
            field.name: field.metadata["is_set"]
            for field in dataclasses.fields(declared)
            if "is_set" in field.metadata
        }
        self._on_change = on_change
        self.changed: dict[str, ParameterMessage] = {}
        # rclpy has no public way to list what was given before it is declared.
        given = _join_degrees({name: p.value for name, p in node._parameter_overrides.items()})
        foreign = {*_ROS_OWN, *others} - {*self._declarations, *self._families}
        unknown = [
            self._unknown(name)
            for name in given
            if not self._is_ours(name) and name.partition(".")[0] not in foreign
        ]
        ours = {
            name: value
            for name, value in given.items()
            if value is not None and self._is_ours(name)
        }
        self._require(ours, unknown)
        self.values: D = declared(**self._fields(ours, None))
        for complaint in unknown:
            node.get_logger().warning(f"{complaint} It is ignored.")
        self._declare(ours)
        node.add_on_set_parameters_callback(self._on_set)

    def _require(self, given: Mapping[str, Any], unknown: list[str]) -> None:
        missing = missing_settings(self._declarations, given)
        if not missing:
            return
        hints = list(unknown)
        name = self._node.get_fully_qualified_name()
        for path, sections in parameter_files(sys.argv).items():
            if sections and not {name, "/**"} & set(sections):
                hints.append(
                    f"{path} has parameters for {', '.join(sections)}, but this node is {name}: "
                    "under another name or namespace ROS ignores them. Put them under /** instead."
                )
        hints = hints or ["Give a file with --ros-args --params-file FILE, or use -p NAME:=VALUE."]
        raise BadInput(f"{' and '.join(missing)} must be set. {' '.join(hints)}")

    def _declare(self, given: Mapping[str, Any]) -> None:
        def declare(name: str, value: Any, **descriptor: Any) -> None:
            # A static type would refuse 10 where 10.0 is meant.
            described = ParameterDescriptor(dynamic_typing=True, **descriptor)
            self._node.declare_parameter(name, value, described, ignore_override=True)

        for name, rule in self._declarations.items():
            declare(
                name,
                _to_ros(rule, getattr(self.values, name)),
                description=rule.description + (f" Unit: {rule.unit}." if rule.unit else ""),
                additional_constraints=_constraints(rule),
                read_only=rule.read_only,
            )
        for name in given:
            if family := self._family(name):
                declare(name, given[name], description=self._families[family].description)

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        old = self.values
        try:
            changes = {}
            for parameter in parameters:
                name = parameter.name
                if name in self._declarations and parameter.value is None:
                    raise BadInput(f"{name} cannot be deleted")
                if self._is_ours(name):
                    changes[name] = parameter.value
                elif name.partition(".")[0] not in _ROS_OWN:
                    raise BadInput(self._unknown(name))
            self.values = dataclasses.replace(old, **self._fields(changes, old))
            if self.values != old:
                self._on_change(old)
        except BadInput as error:
            self.values = old
            return SetParametersResult(successful=False, reason=str(error))
        self.changed.update({p.name: p.to_parameter_msg() for p in parameters if p.name in changes})
        return SetParametersResult(successful=True)

    def _fields(self, given: Mapping[str, Any], old: D | None) -> dict[str, Any]:
        """Parameters' values as keywords for the class."""
        fields: dict[str, Any] = {
            family: dict(getattr(old, family, {})) for family in self._families
        }
        for flag, name in self._set_flags.items():
            fields[flag] = name in given or getattr(old, flag, False)
        datum = getattr(old, "datum", None)
        if "datum" in given:
            rule = self._declarations["datum"]
            datum = rule.check("datum", _from_ros(rule, given["datum"]))
        for name, value in given.items():
            value = _in_metres(name, value, datum)
            family, _, robot = name.partition(".")
            if not robot:
                fields[name] = _from_ros(self._declarations[name], value)
            elif value is not None and _is_nothing(value) and self._families[family].keeps_none:
                fields[family][robot] = None
            elif _is_nothing(value):
                fields[family].pop(robot, None)
            else:
                fields[family][robot] = self._families[family].check(name, value)
        return fields

    def _is_ours(self, name: str) -> bool:
        return name in self._declarations or bool(self._family(name))

    def _family(self, name: str) -> str:
        family, _, robot = name.partition(".")
        return family if robot and family in self._families else ""

    def _unknown(self, name: str) -> str:
        names = [
            *self._declarations,
            *(f"{family}.<{of.key}>" for family, of in self._families.items()),
        ]
        close = difflib.get_close_matches(name[:100], names, n=1)
        return f"There is no parameter {name}" + (f"; did you mean {close[0]}?" if close else ".")


def _join_degrees(given: Mapping[str, Any]) -> dict[str, Any]:
    """ROS reads `target: {lat: 1, lon: 2}` as two parameters. Make them one again, as text."""
    joined, places = {}, dict[str, list[str]]()
    for name, value in given.items():
        place, _, axis = name.rpartition(".")
        if place and axis in SPELLINGS:
            places.setdefault(place, []).append(name)
        joined[name] = value
    for place, names in places.items():
        if len(names) == 2:
            parts = (f"{name.rpartition('.')[2]}: {joined.pop(name)}" for name in names)
            joined[place] = "{" + ", ".join(parts) + "}"
    return joined


def _in_metres(name: str, value: Any, datum: Datum | None) -> Any:
    """A place in degrees as [x, y]; any other value as it is."""
    if not isinstance(value, str) or not (keys := degrees_in_text(value)):
        return value
    place = read_degrees(name, keys)
    if datum is None:
        raise BadInput(f"{name} is in degrees, so datum must be set: [lat, lon, yaw]")
    with naming(name):
        return list(datum.to_metres(place))


def _may_be_infinite(rule: Declaration) -> bool:
    return rule.kind == "number" and rule.optional and rule.at_most is None


def _constraints(rule: Declaration) -> str:
    unset = ".inf for no limit" if _may_be_infinite(rule) else "none to leave it unset"
    return "; ".join(filter(None, [rule.rule, unset if rule.optional else ""]))


def _to_ros(rule: Declaration, value: Any) -> Any:
    if value is None:
        return math.inf if _may_be_infinite(rule) else "none"
    return list(value) if isinstance(value, tuple) else value


def _is_nothing(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.lower() in _NOTHING)


def _from_ros(rule: Declaration, value: Any) -> Any:
    if rule.optional and _is_nothing(value):
        return None
    if rule.kind in ("number", "integer"):
        return read_number("", value)
    return _parsed(value) if rule.kind in ("point", "datum") else value


def read_number(name: str, value: Any) -> Any:
    """`ros2 param set` sends 1e3 and inf as text. What is no number is left to be refused."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return float(value)
    return value


def _parsed(value: Any) -> Any:
    """`ros2 param set` sends a list that mixes whole and real numbers as text."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return [float(part) for part in value.strip("[] ").split(",")]
    return value


def check_place(name: str, value: Any) -> Point:
    return check_point(name, _parsed(value))


def check_pose(name: str, value: Any) -> Pose:
    value = _parsed(value)
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 3:
        raise refusal(name, value, "three numbers, [x, y, yaw]")
    return Pose(*check_point(name, value[:2]), check_finite(f"yaw of {name}", value[2]))
