"""Read a Nav2 map: a YAML file and its image.

The rules are those of nav2_map_server's map_io.cpp in Jazzy, release 1.3.7 and later.
"""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridge_planner.declare import check_finite, refusal
from bridge_planner.errors import BadInput
from bridge_planner.formats.documents import read_mapping
from bridge_planner.formats.files import FilePath, naming
from bridge_planner.formats.values import match_keys, nearest, read_flag, read_number
from bridge_planner.maps.grid import FREE_UP_TO, SiteMap, check_origin, check_resolution
from bridge_planner.maps.images import read_image

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_KEYS = (*_REQUIRED, "mode")
_MODES = ("trinary", "scale", "raw")
_UNSEEN, _SEEN_FREE = 205, 250
_UNSEEN_SHARE = 0.001


def load_map(path: FilePath) -> SiteMap:
    """The map that nav2_map_server would publish for this YAML file."""
    with naming(path):
        path = Path(os.path.expanduser(path))
        if path.suffix.lower() in (".pgm", ".png", ".bmp"):
            raise BadInput("this is a map's image; give the YAML file that names it")
        keys = _read_keys(path)
        resolution = check_resolution(read_number("resolution", keys["resolution"]))
        parts = keys["origin"]
        if isinstance(parts, list):
            parts = [read_number("origin", part) for part in parts]
        origin = check_origin(parts)
        occupancy = _occupancy_of_shades(keys)
        if not isinstance(keys["image"], str) or not keys["image"].strip():
            raise refusal("image", keys["image"], "the path of the map's image")
        image = path.parent / keys["image"].strip()
        with naming(f"the image {image}"):
            shades, see_through = read_image(image)
        cells = occupancy[shades]
        if see_through is not None and _mode(keys) != "raw":
            cells[see_through] = -1
        warnings = _unseen_space_as_floor(path, keys, shades, cells)
        return SiteMap(cells[::-1], resolution, origin, warnings)


def _unseen_space_as_floor(
    path: Path, keys: dict[str, Any], shades: NDArray[np.uint8], cells: NDArray[np.int8]
) -> tuple[str, ...]:
    """Nav2's saver long wrote a free_thresh under which its own grey for unknown reads as free."""
    free = (cells >= 0) & (cells <= FREE_UP_TO)
    share = np.count_nonzero(free & (shades == _UNSEEN)) / shades.size
    # Without a lighter floor beside it, the grey is the floor.
    if share < _UNSEEN_SHARE or not (free & (shades >= _SEEN_FREE)).any():
        return ()
    cure = "free_thresh: 0.196" + " and mode: trinary" * (_mode(keys) != "trinary")
    return (
        f"{path.name} reads grey {_UNSEEN}, which map savers write for unseen space, as free "
        f"floor: {share:.1%} of the map. To keep hubs out of it, set {cure}.",
    )


def _read_keys(path: Path) -> dict[str, Any]:
    written = read_mapping(path, used=_KEYS)
    # The map server ignores keys that it does not know, and other tools do add their own.
    keys = {key: value for key, value in written.items() if key in _KEYS}
    for key, value in written.items():
        if key.strip().casefold() in _KEYS and key not in _KEYS:
            keys = match_keys(keys | {key: value}, _KEYS)
    for key in _REQUIRED:
        if key not in keys:
            slip = nearest(key, written.keys() - keys.keys())
            advice = f"is {slip!r} meant?" if slip else f"a Nav2 map has {', '.join(_REQUIRED)}"
            raise BadInput(f"the key {key} is missing; {advice}")
    return keys


def _mode(keys: dict[str, Any]) -> str:
    mode = str(keys.get("mode", "trinary")).strip().lower()
    if mode not in _MODES:
        raise refusal("mode", keys["mode"], f"one of {', '.join(_MODES)}")
    return mode


def _negate(value: Any) -> bool:
    """The map server takes any whole number here, or else a flag."""
    digits = value.strip().lstrip("+-") if isinstance(value, str) else ""
    return bool(digits.strip("0")) if digits.isdecimal() else read_flag("negate", value)


def _occupancy_of_shades(keys: dict[str, Any]) -> NDArray[np.int8]:
    """The cell for each of the 256 shades of grey."""
    mode, negate = _mode(keys), _negate(keys["negate"])
    free, occupied = (
        check_finite(key, read_number(key, keys[key])) for key in ("free_thresh", "occupied_thresh")
    )
    shades = np.arange(256)
    if mode == "raw":
        return np.where(shades <= 100, shades, -1).astype(np.int8)
    # The map server works in single precision, which decides a shade that lies on a threshold.
    single = np.float32
    darkness = shades.astype(single) / single(255)
    if not negate:
        darkness = single(1) - darkness
    cells = np.full(256, -1, np.int8)
    with np.errstate(all="ignore"):
        if mode == "scale":
            between = (darkness > single(free)) & (darkness < single(occupied))
            scaled = (darkness[between] - single(free)) / single(occupied - free) * single(100)
            cells[between] = np.floor(scaled.astype(float) + 0.5)
        cells[darkness >= single(occupied)] = 100
        cells[darkness <= single(free)] = 0
    return cells
