"""Read files as people save them, and refuse what is ambiguous.

YAML and JSON values come back as the text that was written, because only the caller knows what a
key means: `007` and `no` may be names, and `010` is ten. read_number, read_flag and read_setting
then give a value its type.
"""

import codecs
import difflib
import json
import os
import re
import reprlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import yaml

from bridge_planner.declare import Declaration, fold, refusal
from bridge_planner.errors import BadInput

FilePath = str | os.PathLike[str]

MAX_BYTES = 100_000_000
MAX_VALUES = 15_000_000
"""Keys and values in one document, with aliases expanded. A robot takes nine at most."""
MAX_DEPTH = 20

_files_read: ContextVar[list[Path]] = ContextVar("files_read")

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_TABBED_INDENT = re.compile(r"^[ -]*\t[ \t-]*", re.MULTILINE)
_PLAIN_TAGS = {f"tag:yaml.org,2002:{tag}" for tag in "str int float bool null seq map".split()}  # noqa: SIM905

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


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a place, such as a file, in front of the message of any BadInput."""
    try:
        yield
    except BadInput as error:
        raise BadInput(f"{place}: {error}") from None


def located(error: BadInput, value: Any) -> BadInput:
    """The error with the line of a value in front, where that is known."""
    return BadInput(f"line {value.line}: {error}") if isinstance(value, Scalar) else error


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
    """A UTF-8, UTF-16 or UTF-32 file's text, with plain line ends and spaces."""
    data = read_bytes(path)
    encoding = _encoding(data)
    # DOS tools end a file with Ctrl-Z.
    if _CONTROL.search(data[:4096].decode(encoding, "replace").rstrip("\x1a")):
        raise BadInput("this is a binary file, not text; save it as YAML, JSON or CSV")
    try:
        text = data.decode(encoding).rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise BadInput(
            f"line {line}: byte 0x{data[error.start]:02x} is not {encoding.upper()}, "
            "and the code page cannot be known; save the file as UTF-8"
        ) from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").replace("\xa0", " ")
    if not text or text.isspace():
        raise BadInput("the file is empty")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise BadInput(f"line {line}: delete the control character {control[0]!r}")
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Keys and numbers are ASCII, so in UTF-16 without a mark many second bytes are zero.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def read_mapping(path: FilePath) -> dict[str, Any]:
    """The keys of a YAML or JSON file; see parse_mapping."""
    return parse_mapping(read_text(path), strict_json=is_json(path))


def is_json(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".json"


def parse_mapping(text: str, *, strict_json: bool = False) -> dict[str, Any]:
    """The keys of a YAML or JSON document, with values as text, lists and dicts.

    Only JSON's true, false and null have a type. A repeated key is refused.
    """
    check_value_count(text.count(",") + text.count("\n"))
    try:
        document = json.loads(
            text, object_pairs_hook=_unique, parse_float=str, parse_int=str, parse_constant=str
        )
    except RecursionError:
        raise _too_deep() from None
    except json.JSONDecodeError as error:
        if strict_json:
            place = f"line {error.lineno}, column {error.colno}"
            raise BadInput(f"{place}: this is not valid JSON: {error.msg}") from None
        document = _parse_yaml(text)
    if document is None or document == "":
        raise BadInput("the file is empty but for comments")
    if not isinstance(document, dict):
        raise BadInput(f"expected lines of `key: value`, but found {reprlib.repr(document)}")
    return document


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise _repeated(key)
        mapping[key] = value
    return mapping


def _parse_yaml(text: str) -> Any:
    if "\t" in text:
        # YAML forbids tabs here. Two columns put a key under the one that follows "- ".
        text = _TABBED_INDENT.sub(lambda indent: indent[0].expandtabs(2), text)
    try:
        return _YamlBuilder(text).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        start = error.context_mark.line + 1 if error.context_mark else line
        context = f", {error.context} that starts on line {start}" if start != line else ""
        raise BadInput(f"line {line}: this is not valid YAML: {error.problem}{context}") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        if isinstance(error, BadInput):
            raise
        raise BadInput(f"this is not valid YAML: {str(error).splitlines()[0]}") from None


class _YamlBuilder:
    """Builds a document from the parser's events.

    PyYAML's own loaders guess types, keep the last of repeated keys, and hold a node with two
    marks for every value of a large fleet.
    """

    def __init__(self, text: str) -> None:
        parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)(text)
        self._next = parser.get_event
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Any:
        document = None
        while not isinstance(event := self._next(), yaml.StreamEndEvent):
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) != "":
                if document is not None:
                    line = event.start_mark.line + 1  # type: ignore[union-attr]
                    raise BadInput(f"line {line}: a second document starts; give each its own file")
                document = value
        return document

    def _value(self, event: Any, depth: int) -> Any:
        line = event.start_mark.line + 1
        before = self._count
        self._count += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = Scalar(event.value)
            value.line = line
        elif isinstance(event, yaml.AliasEvent):
            return self._alias(event.anchor, line)
        elif depth >= MAX_DEPTH:
            raise _too_deep()
        else:
            items = []
            while not isinstance(item := self._next(), yaml.CollectionEndEvent):
                items.append(self._value(item, depth + 1))
                check_value_count(self._count)
            value = items if isinstance(event, yaml.SequenceStartEvent) else _paired(items, line)
        if event.tag and event.tag not in _PLAIN_TAGS:
            raise BadInput(f"line {line}: the tag {reprlib.repr(event.tag)} is not supported")
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - before)
        return value

    def _alias(self, anchor: str | None, line: int) -> Any:
        if anchor not in self._anchors:
            raise BadInput(f"line {line}: no value is marked &{anchor}; put text with * in quotes")
        value, size = self._anchors[anchor]
        self._count += size
        return value


def _paired(items: list[Any], line: int) -> dict[str, Any]:
    """The mapping of alternating keys and values, with YAML's `<<` merged in."""
    keys = items[::2]
    if not all(isinstance(key, str) for key in keys):
        raise BadInput(f"line {line}: a key must be a word, not a list or braces")
    mapping = _unique(list(zip(keys, items[1::2], strict=True)))
    if "<<" in mapping:
        merged = mapping.pop("<<")
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise BadInput(f"line {line}: << must be followed by keys to merge")
            mapping = defaults | mapping
    return mapping


def _repeated(key: str) -> BadInput:
    return located(BadInput(f"the key {reprlib.repr(key)} is repeated; keep one"), key)


def _too_deep() -> BadInput:
    return BadInput(f"values are nested more than {MAX_DEPTH} deep")


def check_value_count(count: int) -> None:
    if count > MAX_VALUES:
        raise BadInput(f"there are more than {MAX_VALUES:,} values, with any aliases written out")


def match_keys(mapping: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    """The mapping with keys spelt as in `known`. An unknown or repeated key is refused."""
    matched = {}
    for key, value in mapping.items():
        name = str(key) if key in known else next((k for k in known if fold(k) == fold(key)), None)
        if name is None:
            raise located(BadInput(f"unknown key {reprlib.repr(key)}; {_advice(key, known)}"), key)
        if name in matched:
            raise _repeated(key)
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
    """The floats of a list of two texts. Anything else is left for the caller's check."""
    if not isinstance(value, list | tuple):
        return value
    if len(value) != 2:
        rule = "two numbers, [x, y]" + (", with decimal points" if len(value) > 2 else "")
        raise refusal(name, value, rule)
    return (read_number(f"x of {name}", value[0]), read_number(f"y of {name}", value[1]))


def read_setting(name: str, value: Any, declaration: Declaration) -> Any:
    """A declared setting's checked value, from text or from a value of the right type."""
    try:
        typed = value
        if declaration.optional and is_nothing(value):
            typed = None
        elif declaration.kind in ("number", "integer"):
            typed = read_number(name, value)
        elif declaration.kind == "flag":
            typed = read_flag(name, value)
        elif declaration.kind == "point":
            typed = read_point(name, value)
        elif isinstance(value, str):
            typed = value.strip()
        return declaration.check(name, typed)
    except BadInput as error:
        raise located(error, value[0] if isinstance(value, list) and value else value) from None
