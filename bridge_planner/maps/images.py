"""Read a map's image as the shades of grey that GraphicsMagick gives the map server."""

import io
import re
import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from bridge_planner.errors import BadInput
from bridge_planner.formats.files import read_bytes
from bridge_planner.maps.grid import MAX_CELLS, check_size
from bridge_planner.maps.lines import Flags

Samples = NDArray[np.uint16]
"""Indexed by row, column and channel; 0 to 65535."""

_MAX_BYTES = 8 * MAX_CELLS
_FULL = 65535
_FORMATS = ("PNG", "BMP", "JPEG", "TIFF", "GIF", "PPM")

_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_NETPBM = re.compile(rb"P([2356])" + (_GAP + rb"(\d{1,18})") * 3 + rb"(?:#[^\r\n]*)?\s")
_PNG = b"\x89PNG\r\n\x1a\n"
_HEADER_BYTES = 65536


def read_image(path: Path) -> tuple[NDArray[np.uint8], Flags | None]:
    """Each pixel's shade, top row first, and which pixels are not opaque, if any can be."""
    _refuse_by_header(path)
    data = read_bytes(path, _MAX_BYTES)
    if not data:
        raise BadInput("the file is empty")
    # Pillow before 9.2 cannot read plain PGM, and later ones round other maxvals differently.
    samples = _read_netpbm(data) if re.match(rb"P[2356]", data) else _read_with_pillow(data)
    channels = samples.shape[2]
    grey: NDArray[Any] = samples[..., 0]
    if channels >= 3:
        red, green, blue = (samples[..., channel].astype(np.uint32) for channel in range(3))
        grey = (299 * red + 587 * green + 114 * blue + 500) // 1000
    see_through = samples[..., -1] < _FULL if channels in (2, 4) else None
    return (grey // 257).astype(np.uint8), see_through


def _refuse_by_header(path: Path) -> None:
    """Name an oversized map as such, without reading what may be gigabytes."""
    try:
        if not path.is_file():
            raise BadInput("this is not a file" if path.exists() else "the file is missing")
        with path.open("rb") as file:
            head = file.read(_HEADER_BYTES)
    except (OSError, ValueError) as error:
        if isinstance(error, BadInput):
            raise
        raise BadInput(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if header := _NETPBM.match(head):
        check_size(int(header[2]), int(header[3]))
    elif head.startswith(_PNG) and head[12:16] == b"IHDR" and len(head) >= 24:
        check_size(*struct.unpack(">II", head[16:24]))


def _read_netpbm(data: bytes) -> Samples:
    header = _NETPBM.match(data[:_HEADER_BYTES])
    if header is None:
        raise BadInput("the PGM header is damaged or truncated: it gives width, height and maxval")
    kind, width, height, maxval = (int(number) for number in header.groups())
    if not 0 < maxval <= _FULL:
        raise BadInput(f"its maxval is {maxval}, but must be from 1 to {_FULL}")
    channels = 3 if kind in (3, 6) else 1
    count = width * height * channels
    values: NDArray[Any]
    if kind in (2, 3):
        text = re.sub(rb"#[^\r\n]*", b" ", data[header.end() :]).strip()
        if stray := re.search(rb"[^\d\s]", text):
            raise BadInput(f"the file is damaged: {stray[0]!r} stands among its pixels")
        values = np.fromstring(text, np.int64, sep=" ")  # type: ignore[call-overload]
    else:
        sample = np.dtype(">u2" if maxval > 255 else "u1")
        present = (len(data) - header.end()) // sample.itemsize
        values = np.frombuffer(data, sample, present, header.end())
    if len(values) < count:
        raise BadInput(
            f"the file is truncated: it holds {len(values) // channels:,} "
            f"of its {width * height:,} pixels"
        )
    values = values[:count].reshape(height, width, channels)
    if values.max() > maxval:
        raise BadInput(f"the file is damaged: a pixel is {values.max()}, above its maxval {maxval}")
    # GraphicsMagick spaces the greys of a plain PGM by a whole number.
    step = _FULL // maxval if kind == 2 else _FULL / maxval
    return (np.arange(maxval + 1) * step + 0.5).astype(np.uint16)[values]


def _read_with_pillow(data: bytes) -> Samples:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image = Image.open(io.BytesIO(data), formats=_FORMATS)
            check_size(*image.size)
            return _png_samples(image, data) if image.format == "PNG" else _samples(image)
    except BadInput:
        raise
    except Image.DecompressionBombError:
        raise BadInput(f"the map is too large: the limit is {MAX_CELLS:,} cells") from None
    except UnidentifiedImageError:
        raise BadInput("the file is damaged, or is not a PGM, PNG or BMP image") from None
    except (OSError, SyntaxError, ValueError, EOFError, struct.error, zlib.error) as error:
        raise BadInput(f"the file is truncated or damaged: {error}") from None


def _samples(image: Image.Image) -> Samples:
    if image.mode.startswith("I"):
        return np.asarray(image).astype(np.uint16)[..., None]
    has_alpha = "A" in image.mode or (image.mode == "P" and "transparency" in image.info)
    mode = "RGBA" if has_alpha else "L" if image.mode in ("1", "L") else "RGB"
    return np.atleast_3d(np.asarray(image.convert(mode))).astype(np.uint16) * np.uint16(257)


def _png_samples(image: Image.Image, data: bytes) -> Samples:
    depth, colour_type = data[24], data[25]
    if depth == 16 and colour_type != 0:
        samples = _deep_samples(data, colour_type)
    else:
        samples = _samples(image)
    # GraphicsMagick ignores the transparent colour of an 8-bit RGB image.
    keyed = colour_type == 0 or (colour_type, depth) == (2, 16)
    if keyed and (key := image.info.get("transparency")) is not None:
        largest = 2**depth - 1
        clear = (samples == np.minimum(key, largest) * (_FULL // largest)).all(axis=2)
        samples = np.dstack([samples, np.where(clear, 0, _FULL).astype(np.uint16)])
    return samples


def _deep_samples(data: bytes, colour_type: int) -> Samples:
    """Pillow drops the low bytes of a 16-bit PNG with several channels, unless told otherwise."""

    def decoded(layout: str) -> Samples:
        image: Any = Image.open(io.BytesIO(data))
        tile = image.tile[0]
        image.tile = [tile._replace(args=layout) if hasattr(tile, "args") else (*tile[:3], layout)]
        return np.asarray(image).astype(np.uint16)

    if colour_type == 4:
        pairs = decoded("RGBA")
        return pairs[..., ::2] * np.uint16(256) + pairs[..., 1::2]
    channels = "RGB" if colour_type == 2 else "RGBA"
    return decoded(f"{channels};16B") * np.uint16(256) + decoded(f"{channels};16L")
