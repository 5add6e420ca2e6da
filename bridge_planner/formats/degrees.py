"""Read latitude and longitude as people write them."""

import re
from collections.abc import Mapping
from typing import Any

from bridge_planner.declare import check_finite, fold, refusal
from bridge_planner.errors import BadInput
from bridge_planner.geodesy import Datum, LatLon

SPELLINGS = {
    "lat": "lat",
    "latitude": "lat",
    "lon": "lon",
    "longitude": "lon",
    "long": "lon",
    "lng": "lon",
}

_HEMISPHERES = {"lat": {"N": 1, "S": -1}, "lon": {"E": 1, "W": -1}}
_ANGLE = re.compile(r"([+-]?)(\d+[.,]?\d*(?:e[+-]?\d+)?|[.,]\d+) ?°? ?([NSEW]?)", re.IGNORECASE)
_ITEM = r"""["']?(l[a-z]+)["']? *[:=] *([^\s:={}]*[^\s:={},])"""
_AS_TEXT = re.compile(rf"\{{? *{_ITEM}[, ]+{_ITEM} *\}}?", re.IGNORECASE)


def read_angle(axis: str, value: Any) -> float:
    """Decimal degrees of "lat" or "lon". No angle has thousands, so 47,300 is 47.3."""
    if not isinstance(value, str):
        return check_finite(axis, value)
    found = _ANGLE.fullmatch(value.strip().replace("\u2212", "-"))
    if found:
        sign, digits, letter = found.groups()
        side = _HEMISPHERES[axis].get(letter.upper()) if letter else -1 if sign == "-" else 1
        if side and not (sign and letter):
            return side * float(digits.replace(",", "."))
    raise refusal(axis, value, f"decimal degrees, such as -8.5 or 8.5{[*_HEMISPHERES[axis]][1]}")


def degrees_in_text(text: str) -> dict[str, str] | None:
    """The keys of `lat=47.3 lon=8.5` or `{lat: 47.3, lon: 8.5}`; None for any other text."""
    found = _AS_TEXT.fullmatch(text.strip()) if len(text) < 200 else None
    return {found[1]: found[2], found[3]: found[4]} if found else None


def read_degrees(name: str, value: Mapping[str, Any]) -> LatLon:
    """A mapping with a latitude and a longitude, and nothing else."""
    axes = {SPELLINGS.get(fold(str(key))): angle for key, angle in value.items()}
    if len(value) != 2 or axes.keys() != {"lat", "lon"}:
        rule = "[x, y] in metres, or {lat: ..., lon: ...} with decimal points"
        raise refusal(name, dict(value), rule)
    try:
        return LatLon(read_angle("lat", axes["lat"]), read_angle("lon", axes["lon"]))
    except BadInput as error:
        raise BadInput(f"{name}: {error}") from None


class Places:
    """Brings all positions of one site into one frame, in metres.

    Without a datum, the first position in degrees becomes the origin, with x to the east.
    Positions in metres then have no meaning, and are refused.
    """

    def __init__(self, datum: Datum | None = None) -> None:
        self.datum = datum
        self._may_mix = datum is not None
        self._first_in_degrees = self._first_in_metres = ""

    @property
    def only_degrees(self) -> bool:
        return bool(self._first_in_degrees) and not self._may_mix

    def to_metres(self, name: str, position: Any) -> Any:
        """A LatLon as (x, y); anything else as it is."""
        if not isinstance(position, LatLon):
            self.expect_metres(name)
            return position
        self._first_in_degrees = self._first_in_degrees or name
        self._check_mix()
        self.datum = self.datum or Datum(position.lat, position.lon)
        try:
            return self.datum.to_metres(position)
        except BadInput as error:
            raise BadInput(f"{name}: {error}") from None

    def expect_metres(self, name: str) -> None:
        """Note something that is given in metres, such as a map."""
        self._first_in_metres = self._first_in_metres or name
        self._check_mix()

    def _check_mix(self) -> None:
        if self._first_in_degrees and self._first_in_metres and not self._may_mix:
            raise BadInput(
                f"{self._first_in_degrees} is in degrees, but {self._first_in_metres} is in "
                "metres; use lat and lon throughout, or give datum: [lat, lon, yaw] of the origin "
                "of x and y"
            )
