"""Read YAML and JSON, and refuse what is ambiguous.

Values come back as the text that was written, because only the caller knows what a key means:
`007` and `no` may be names, and `010` is ten. The functions in values.py then give them a type.
"""

import json
import re
import reprlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml

from bridge_planner.errors import BadInput
from bridge_planner.formats.files import (
    LEGACY_BYTE,
    FilePath,
    check_legible,
    check_value_count,
    read_text,
)
from bridge_planner.formats.values import Scalar, repeated_key

MAX_DEPTH = 20

_TABBED_INDENT = re.compile(r"^[ -]*\t[ \t-]*", re.MULTILINE)
_PLAIN_TAGS = {f"tag:yaml.org,2002:{tag}" for tag in "str int float bool null seq map".split()}  # noqa: SIM905


def read_mapping(path: FilePath, used: Collection[str] | None = None) -> dict[str, Any]:
    """The keys of a YAML or JSON file; see parse_mapping."""
    return parse_mapping(read_text(path), strict_json=is_json(path), used=used)


def is_json(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".json"


def parse_mapping(
    text: str, *, strict_json: bool = False, used: Collection[str] | None = None
) -> dict[str, Any]:
    """The keys of a YAML or JSON document, with values as text, lists and dicts.

    Only JSON's true, false and null have a type. A repeated key is refused. So is a byte of a
    legacy code page, except in a comment or under a top-level key that is not among `used`.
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
    if LEGACY_BYTE.search(text):
        _check_legible(
            [
                item
                for item in document.items()
                if used is None or item[0].strip().casefold() in used
            ],
            text,
        )
    return document


def _check_legible(values: list[Any], text: str) -> None:
    while values:
        value = values.pop()
        if isinstance(value, dict | list | tuple):
            values.extend(value.items() if isinstance(value, dict) else value)
        elif isinstance(value, str) and (found := LEGACY_BYTE.search(value)):
            # JSON's values carry no line.
            at = text.find(value if value in text else found[0])
            check_legible(value, getattr(value, "line", text.count("\n", 0, at) + 1))


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise repeated_key(key)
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


def _too_deep() -> BadInput:
    return BadInput(f"values are nested more than {MAX_DEPTH} deep")
