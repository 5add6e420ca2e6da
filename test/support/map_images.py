"""Write map files, some of them byte by byte in forms that Pillow cannot save."""

import json
import struct
import zlib

import numpy as np
from PIL import Image

_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}


def png(samples, depth=8, palette=None, transparency=None, size=None):
    """`samples` is [row, column] or [row, column, channel]."""
    samples = np.atleast_3d(samples)
    height, width, channels = samples.shape
    rows = samples.reshape(height, -1)
    if depth < 8:
        bits = np.unpackbits(rows.astype(np.uint8)[..., None], axis=2)[..., -depth:]
        rows = np.packbits(bits.reshape(height, -1), axis=1)
    rows = rows.astype(">u2" if depth == 16 else "u1")
    colour_type = _COLOUR_TYPES[channels] if palette is None else 3
    chunks = {
        b"IHDR": struct.pack(">II5B", *(size or (width, height)), depth, colour_type, 0, 0, 0),
        b"PLTE": None if palette is None else np.asarray(palette, np.uint8).tobytes(),
        b"tRNS": transparency,
        b"IDAT": zlib.compress(b"".join(b"\0" + row.tobytes() for row in rows)),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        for name, body in chunks.items()
        if body is not None
    )


def pgm(samples, maxval=255, plain=False):
    """A PPM, if the samples have three channels."""
    samples = np.atleast_3d(samples)
    height, width, channels = samples.shape
    kind = (2 if plain else 5) + (channels == 3)
    header = f"P{kind}\n# made by a test\n{width} {height}\n{maxval}\n".encode()
    if plain:
        return header + " ".join(map(str, samples.ravel())).encode() + b"\n"
    return header + samples.astype(">u2" if maxval > 255 else "u1").tobytes()


def write_map(folder, content, stem="site", **changes):
    """Write an image and its YAML file. A change to None leaves the key out."""
    image = stem + (".png" if content.startswith(b"\x89PNG") else ".pgm")
    (folder / image).write_bytes(content)
    keys = {
        "image": image,
        "resolution": 0.05,
        "origin": [0, 0, 0],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    } | changes
    path = folder / f"{stem}.yaml"
    path.write_text("".join(f"{key}: {at}\n" for key, at in keys.items() if at is not None))
    return path


def saved_map(folder, floor=254, **keys):
    """A corridor in unseen space, in the greys of a map saver. Returns the YAML file."""
    image = np.full((40, 80), 205, np.uint8)
    image[10:30] = floor
    Image.fromarray(image).save(folder / "map.pgm")
    usual = {"image": "map.pgm", "resolution": 0.1, "origin": [0, 0, 0], "negate": 0}
    (folder / "map.yaml").write_text(json.dumps(usual | {"occupied_thresh": 0.65} | keys))
    return folder / "map.yaml"
