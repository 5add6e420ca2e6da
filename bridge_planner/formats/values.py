"""Match keys, and read numbers, flags and settings from the text that a user wrote."""

import difflib
import re
import reprlib
from collections.abc import Collection, Mapping
from typing import Any

from bridge_planner.declare import Declaration, fold, refusal
from bridge_planner.errors import BadInput
from bridge_planner.formats.degrees import degrees_in_text, read_degrees
from bridge_planner.geodesy import LatLon

_DECIMAL = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,_ '\u2019\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_GROUPED_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_NOT_FINITE = re.compile(r"[+-]?\.?(?:inf|infinity|nan)", re.IGNORECASE | re.ASCII)
_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)


class Scalar(str):
    """A YAML key or value as it was written, with its line."""

    __slots__ = ("line",)
    line: int


def located(error: BadInput, value: Any) -> BadInput:
    """The error with the line of a value in front, where that is known."""
    return BadInput(f"line {value.line}: {error}") if isinstance(value, Scalar) else error


def repeated_key(key: str) -> BadInput:
    return located(BadInput(f"the key {reprlib.repr(key)} is repeated; keep one"), key)


def match_keys(mapping: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    """The mapping with keys spelt as in `known`. An unknown or repeated key is refused."""
    matched = {}
    for key, value in mapping.items():
        name = str(key) if key in known else next((k for k in known if fold(k) == fold(key)), None)
        if name is None:
            raise located(BadInput(f"unknown key {reprlib.repr(key)}; {_advice(key, known)}"), key)
        if name in matched:
            raise repeated_key(key)
        matched[name] = value
    return matched


def _advice(key: str, known: Collection[str]) -> str:
    if key.isdigit():
        return "between braces a comma ends a value, so write decimals with a point"
    if ":" in key:
        return "put a space after the colon"
    near = nearest(key, known)
    return f"did you mean {near}?" if near else f"the keys are {', '.join(known)}"


def nearest(word: str, known: Collection[str]) -> str | None:
    """The known word of which this may be a slip."""
    return next(iter(difflib.get_close_matches(word[:100].casefold(), known, n=1)), None)


def is_nothing(value: Any) -> bool:
    """Whether a value is left empty, or says none."""
    return value is None or (
        isinstance(value, str) and value.strip().casefold() in ("", "~", "null", "none")
    )


def decimal_mark(text: str) -> str:
    """The decimal mark that a number proves its file to use: ".", "," or, if neither, ""."""
    if _GROUPED_OR_DECIMAL.fullmatch(text):
        return ""
    last = max(text.rfind("."), text.rfind(","))
    return text[last] if last >= 0 and text.count(text[last]) == 1 else ""


def read_number(name: str, value: Any, mark: str = ".") -> Any:
    """The float that a text stands for. Any other type is left for the caller's check.

    A decimal comma and grouped digits are understood. 1.234 and 1,234 may be either, and are
    read as decimals only with the file's own `mark`.
    """
    if not isinstance(value, str):
        return value
    text = value.strip().replace("\u2212", "-")
    if (either := _GROUPED_OR_DECIMAL.fullmatch(text)) and either[1] != mark:
        raise BadInput(
            f"{name} is {text!r}, where {either[1]!r} may mark decimals or thousands; "
            f"write {text}0 or {text.replace(either[1], '')}"
        )
    if _DECIMAL.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped[1], "").replace(",", "."))
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    raise refusal(name, value, "a number such as 12.5, with no unit")


def read_flag(name: str, value: Any) -> bool:
    """True for true, yes, on or 1, and False for false, no, off or 0."""
    flag = _FLAGS.get(value.strip().casefold()) if isinstance(value, str) else value
    if not isinstance(flag, bool):
        raise refusal(name, value, "true or false")
    return flag


def read_point(name: str, value: Any) -> Any:
    """The floats of a list of two texts, or a LatLon. All else is left for the caller's check."""
    if isinstance(value, Mapping):
        return read_degrees(name, value)
    if not isinstance(value, list | tuple):
        return value
    if len(value) != 2:
        rule = "two numbers, [x, y]" + (", with decimal points" if len(value) > 2 else "")
        raise refusal(name, value, rule)
    x, y = value
    if isinstance(x, str) and isinstance(y, str) and (keys := degrees_in_text(f"{x} {y}")):
        return read_degrees(name, keys)
    return (read_number(f"x of {name}", x), read_number(f"y of {name}", y))


def _read_datum(name: str, value: Any) -> Any:
    """[lat, lon, yaw], or the same with keys. The yaw may be left out."""
    if isinstance(value, Mapping):
        place = read_degrees(name, {key: item for key, item in value.items() if key != "yaw"})
        value = [place.lat, place.lon, value.get("yaw", 0)]
    if not isinstance(value, list | tuple) or len(value) not in (2, 3):
        return value
    lat, lon, *yaw = value
    place = read_degrees(name, {"lat": lat, "lon": lon})
    return [place.lat, place.lon, *(read_number(f"yaw of {name}", item) for item in yaw)]


def read_setting(name: str, value: Any, declaration: Declaration) -> Any:
    """A declared setting's checked value, from text or from a value of the right type.

    A point may come back as a LatLon, for `Places` to bring into metres.
    """
    try:
        typed = value
        if declaration.optional and is_nothing(value):
            typed = None
        elif declaration.kind in ("number", "integer"):
            typed = read_number(name, value)
        elif declaration.kind == "flag":
            typed = read_flag(name, value)
        elif declaration.kind == "point":
            if isinstance(typed := read_point(name, value), LatLon):
                return typed
        elif declaration.kind == "datum":
            typed = _read_datum(name, value)
        elif isinstance(value, str):
            typed = value.strip()
        return declaration.check(name, typed)
    except BadInput as error:
        raise located(
            error, next(iter(value), None) if isinstance(value, list | dict) else value
        ) from None
