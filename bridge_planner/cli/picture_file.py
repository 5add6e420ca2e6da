"""Where a picture may be written. matplotlib is loaded only once there is one to draw."""

import argparse
import io
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from bridge_planner.errors import BadInput
from bridge_planner.formats.files import is_among

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf", "jpg")


def picture_path(text: str) -> Path:
    """The type of --plot, so that a wrong ending is refused before a long solve."""
    path = Path(text)
    if _format(path) not in FORMATS:
        raise argparse.ArgumentTypeError(f"{text!r} must end in .{', .'.join(FORMATS)}")
    return path


def save_picture(figure: "Figure", path: Path, inputs: Iterable[Path]) -> None:
    """Write a figure, unless that would replace an input, such as a map's image."""
    if is_among(path, inputs):
        raise BadInput(f"{path}: this is an input file, so the picture needs another name")
    # Drawn in memory first, so that Ctrl-C leaves an older picture whole.
    picture = io.BytesIO()
    with warnings.catch_warnings():
        # A letter that the font lacks is drawn as a box, which says as much.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(picture, format=_format(path), dpi="figure")
    try:
        path.write_bytes(picture.getvalue())
    except OSError as error:
        raise BadInput(f"{path}: the picture cannot be written: {error.strerror}") from None


def _format(path: Path) -> str:
    return path.suffix[1:].lower().replace("jpeg", "jpg")
