"""Mend a node's command line before ROS parses it.

ROS refuses a list that mixes whole and real numbers, such as [12, 3.5], before any node can see
it. Here the whole numbers of such lists get a decimal point. ROS also reads only Unicode, so a
file with comments in a legacy code page is passed on as UTF-8. And up to Jazzy, ROS ignores a
remapping of an action, so here it is applied to the action's topics and services.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import yaml

from bridge_planner.errors import BadInput
from bridge_planner.formats.files import LEGACY_BYTE, check_legible, decode, naming

_ACTION_PARTS = ("send_goal", "cancel_goal", "get_result", "feedback", "status")
_WHOLE = re.compile(r"[-+]?\d+")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|\.inf|\.nan)", re.IGNORECASE)


def mend_arguments(arguments: Sequence[str], folder: Path) -> list[str]:
    """The same command line with no mixed list. Mended copies of files are put in `folder`."""
    mended, extra = list(arguments), list[str]()
    for at in range(1, len(mended)):
        if arguments[at - 1] in ("-p", "--param"):
            name, assign, value = arguments[at].partition(":=")
            mended[at] = name + assign + _mend(value)
        elif arguments[at - 1] in ("-r", "--remap"):
            extra += _action_rules(arguments[at])
        elif arguments[at - 1] == "--params-file":
            original = Path(arguments[at])
            text = _read(original)
            with naming(f"the parameter file {original}"):
                better = _mend(text)
            if better != text or LEGACY_BYTE.search(text):
                copy = folder / f"{at}-{original.name}"
                copy.write_text(better, "utf-8")
                mended[at] = str(copy)
    return [*mended, "--ros-args", *extra] if extra else mended


def _action_rules(rule: str) -> list[str]:
    old, _, new = rule.partition(":=")
    if "__" in old or "://" in old or not new:
        return []
    rules = (f"{old}/_action/{part}:={new}/_action/{part}" for part in _ACTION_PARTS)
    return [word for rule in rules for word in ("-r", rule)]


def parameter_files(arguments: Sequence[str]) -> dict[str, list[str]]:
    """Each parameter file on the command line, with the nodes that it has parameters for."""
    return {
        path: list(_sections(yaml.load(_read(Path(path)), yaml.BaseLoader), ""))
        for flag, path in pairwise(arguments)
        if flag == "--params-file"
    }


def _read(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise BadInput(f"the parameter file {path} cannot be read: {error.strerror}") from None
    with naming(f"the parameter file {path}"):
        return decode(data)


def _sections(tree: object, name: str) -> Iterator[str]:
    if isinstance(tree, dict):
        for key, branch in tree.items():
            if key == "ros__parameters":
                yield name
            else:
                yield from _sections(branch, f"{name}/{key.strip('/')}")


def _mend(text: str) -> str:
    try:
        events = list(yaml.parse(text))
    except yaml.YAMLError:
        return text  # ROS will say what is wrong with it.
    ends: list[int] = []
    items: list[yaml.ScalarEvent] = []
    for event in events:
        if isinstance(event, yaml.ScalarEvent):
            check_legible(event.value, event.start_mark.line + 1 if event.start_mark else 1)
            items.append(event)
            continue
        if isinstance(event, yaml.SequenceEndEvent) and all(
            not item.style and _NUMBER.fullmatch(item.value) for item in items
        ):
            whole = [item for item in items if _WHOLE.fullmatch(item.value)]
            if len(whole) < len(items):
                ends += [item.end_mark.index for item in whole if item.end_mark]
        items = []
    return ".0".join(text[a:b] for a, b in zip([0, *ends], [*ends, None], strict=True))
