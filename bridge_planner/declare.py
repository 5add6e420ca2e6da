"""Declare a setting once. Scenario keys, flags, ROS parameters and the reference follow from it."""

import dataclasses
import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass
from typing import Any, Literal

from bridge_planner.errors import BadInput
from bridge_planner.geodesy import Datum, LatLon
from bridge_planner.geometry import MAX_COORDINATE, Point

Kind = Literal["number", "integer", "flag", "choice", "text", "point", "datum", "names"]


@dataclass(frozen=True)
class Declaration:
    """A setting's type, default, unit, range and description.

    A default of None makes the setting optional, and dataclasses.MISSING makes it required.
    `required_unless` names another setting and the value of it that lets this one be left out.
    """

    kind: Kind
    default: Any
    description: str
    unit: str = ""
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    read_only: bool = False
    required_unless: tuple[str, str] | None = None

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def optional(self) -> bool:
        return self.default is None

    @property
    def rule(self) -> str:
        """The allowed values in words; empty when the type says it all."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        bounds = {"at least": self.at_least, "above": self.above, "at most": self.at_most}
        return " and ".join(f"{word} {at:g}" for word, at in bounds.items() if at is not None)

    def check(self, name: str, value: Any) -> Any:
        """Return the value in its canonical type, or raise BadInput."""
        if value is None and self.optional:
            return None
        if self.kind in ("number", "integer"):
            return self._check_number(name, value)
        if self.kind == "point":
            return check_point(name, value)
        if self.kind == "datum":
            return _check_datum(name, value)
        if self.kind == "names":
            return _check_names(name, value)
        if self.kind == "flag":
            if not isinstance(value, bool):
                raise refusal(name, value, "true or false")
            return value
        if not isinstance(value, str):
            raise refusal(name, value, self.rule or "text")
        return self._check_choice(name, value) if self.choices else value

    def _check_number(self, name: str, value: Any) -> float:
        if self.optional and self.at_most is None and _is_real(value) and value == math.inf:
            return math.inf
        real = check_finite(name, value)
        if (
            (self.at_least is not None and real < self.at_least)
            or (self.above is not None and real <= self.above)
            or (self.at_most is not None and real > self.at_most)
        ):
            raise refusal(name, value, self.rule)
        if self.kind == "number":
            return real
        if not real.is_integer():
            raise refusal(name, value, "a whole number")
        return int(real)

    def _check_choice(self, name: str, value: str) -> str:
        for choice in self.choices:
            if fold(choice) == fold(value):
                return choice
        raise refusal(name, value, self.rule)


def setting(kind: Kind, default: Any, description: str, **rules: Any) -> Any:
    """A dataclass field that carries its Declaration; `rules` are that class's other fields."""
    declaration = Declaration(kind, default, description, **rules)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


def declarations(declared: Any) -> dict[str, Declaration]:
    """The declared settings of a dataclass, or of an instance of one, in order."""
    return {
        field.name: field.metadata["declaration"]
        for field in dataclasses.fields(declared)
        if "declaration" in field.metadata
    }


def missing_settings(declared: Mapping[str, Declaration], given: Mapping[str, Any]) -> list[str]:
    """The settings that must be given, and are not."""

    def is_required(rule: Declaration) -> bool:
        if rule.required_unless is None:
            return rule.required
        other, choice = rule.required_unless
        return fold(str(given.get(other))) != fold(choice)

    return [name for name, rule in declared.items() if name not in given and is_required(rule)]


@dataclass(frozen=True, kw_only=True)
class Declared:
    """Base of frozen dataclasses of settings: making one, or replacing a value, checks it."""

    def __post_init__(self) -> None:
        for name, declaration in declarations(self).items():
            object.__setattr__(self, name, declaration.check(name, getattr(self, name)))


def fold(word: str) -> str:
    """Drop case and separators, so that MaxDist, max-dist and max_dist compare equal."""
    return "".join(letter for letter in word.casefold() if letter not in "_- ")


def refusal(name: str, value: Any, rule: str) -> BadInput:
    return BadInput(f"{name} is {reprlib.repr(value)}, but must be {rule}")


def check_finite(name: str, value: Any) -> float:
    if not _is_real(value):
        raise refusal(name, value, "a number")
    try:
        real = float(value)
    except OverflowError:
        raise BadInput(f"{name} is too large to be a real number") from None
    if not math.isfinite(real):
        raise refusal(name, value, "a finite number")
    return real


def check_point(name: str, value: Any) -> Point:
    parts = _items(value)
    if parts is None or len(parts) != 2:
        raise refusal(name, value, "two numbers, [x, y]")
    x, y = check_finite(f"x of {name}", parts[0]), check_finite(f"y of {name}", parts[1])
    if max(abs(x), abs(y)) > MAX_COORDINATE:
        raise refusal(name, value, f"within {MAX_COORDINATE:g} m of the origin")
    return (x, y)


def check_distinct(name: str, names: Iterable[str]) -> None:
    seen = set()
    for entry in names:
        if entry in seen:
            raise BadInput(f"the name {reprlib.repr(entry)} is repeated in {name}")
        seen.add(entry)


def _check_datum(name: str, value: Any) -> Datum:
    parts = _items(value)
    if parts is None or len(parts) not in (2, 3):
        raise refusal(name, value, "[lat, lon, yaw], in degrees, degrees and radians")
    datum = Datum(*(check_finite(name, part) for part in parts))
    try:
        LatLon(datum.lat, datum.lon)
    except BadInput as error:
        raise BadInput(f"{name}: {error}") from None
    if abs(datum.yaw) > 6.3:
        raise refusal(f"yaw of {name}", datum.yaw, "in radians, within one turn")
    return datum


def _check_names(name: str, value: Any) -> tuple[str, ...]:
    names = _items(value)
    if names is None or not all(isinstance(entry, str) and entry for entry in names):
        raise refusal(name, value, "a list of names")
    check_distinct(name, names)
    return names


def _is_real(value: Any) -> bool:
    return type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool))


def _items(value: Any) -> tuple[Any, ...] | None:
    """The items of a list, tuple or array; None for anything that has no order."""
    if isinstance(value, str | bytes | set | Mapping) or not isinstance(value, Iterable):
        return None
    return tuple(value)
