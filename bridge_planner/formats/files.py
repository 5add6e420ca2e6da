"""Read bytes and text from files as people save them."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from bridge_planner.errors import BadInput

FilePath = str | os.PathLike[str]

MAX_BYTES = 100_000_000
MAX_VALUES = 15_000_000
"""Keys and values in one document, with aliases expanded. A robot takes nine at most."""

_files_read: ContextVar[list[Path]] = ContextVar("files_read")

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A byte of an unknown code page is kept as a private-use character, which parsers pass through.
_LEGACY_OFFSET = 0xF700
_AS_LEGACY = {byte: _LEGACY_OFFSET + byte for byte in range(0x80, 0x100)}
LEGACY_BYTE = re.compile("[\uf780-\uf7ff]")
LEGACY_SPACE, LEGACY_DEGREE = "\uf7a0", "\uf7b0"
"""The no-break space and the degree sign, which all of Windows' one-byte code pages share."""

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a place, such as a file, in front of the message of any BadInput."""
    try:
        yield
    except BadInput as error:
        raise BadInput(f"{place}: {error}") from None


@contextmanager
def recording_files() -> Iterator[list[Path]]:
    """Collect the path of every file that is read, so that no output replaces an input."""
    paths: list[Path] = []
    token = _files_read.set(paths)
    try:
        yield paths
    finally:
        _files_read.reset(token)


def is_among(path: Path, files: Iterable[Path]) -> bool:
    """Whether a path leads to one of these files, under any name or link."""
    return os.path.exists(path) and any(os.path.exists(f) and path.samefile(f) for f in files)


def read_bytes(path: FilePath, limit: int = MAX_BYTES) -> bytes:
    """A file's content. Like every message here, a refusal leaves the path to `naming`."""
    _files_read.get([]).append(Path(path))
    if os.path.isdir(path):
        raise BadInput("this is a directory, not a file")
    try:
        with open(path, "rb") as file:
            # Pipes and devices have no size, so the read is bounded too.
            fits = os.fstat(file.fileno()).st_size <= limit
            data = file.read(limit + 1) if fits else b""
    except (OSError, ValueError) as error:
        raise BadInput(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if not fits or len(data) > limit:
        raise BadInput(f"the file is larger than {limit / 1e6:g} MB, which is the limit")
    return data


def read_text(path: FilePath) -> str:
    """A file's text, with plain line ends and spaces.

    If it is not Unicode, each byte outside ASCII becomes a LEGACY_BYTE. That is harmless in a
    comment; pass whatever has a meaning to `check_legible`.
    """
    data = read_bytes(path)
    encoding = _encoding(data)
    # DOS tools end a file with Ctrl-Z.
    if _CONTROL.search(data[:4096].decode(encoding, "replace").rstrip("\x1a")):
        raise BadInput("this is a binary file, not text; save it as YAML, JSON or CSV")
    text = decode(data).rstrip("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").replace("\xa0", " ")
    if not text or text.isspace():
        raise BadInput("the file is empty")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise BadInput(f"line {line}: delete the control character {control[0]!r}")
    return text


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32; or else ASCII, with a LEGACY_BYTE for each other byte."""
    encoding = _encoding(data)
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        if encoding == "utf-8":
            return data.removeprefix(codecs.BOM_UTF8).decode("latin-1").translate(_AS_LEGACY)
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise BadInput(
            f"line {line}: this is broken {encoding.upper()}; save the file again"
        ) from None


def check_legible(text: str, line: int) -> None:
    """Refuse a name, a path or a value whose meaning depends on an unknown code page."""
    if found := LEGACY_BYTE.search(text):
        raise BadInput(
            f"line {line}: byte 0x{ord(found[0]) - _LEGACY_OFFSET:02x} is not UTF-8, "
            "and the code page cannot be known; save the file as UTF-8"
        )


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Keys and numbers are ASCII, so in UTF-16 without a mark many second bytes are zero.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def check_value_count(count: int) -> None:
    if count > MAX_VALUES:
        raise BadInput(f"there are more than {MAX_VALUES:,} values, with any aliases written out")
