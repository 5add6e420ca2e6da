"""docs/architecture.md is true of the code."""

import ast
import re
from collections import Counter
from pathlib import Path

from bridge_planner.mission.phases import Phase
from bridge_planner.mission.states import ROBOT_STATES

PACKAGE = Path(__file__).parents[2] / "bridge_planner"
PAGE = (PACKAGE.parent / "docs/architecture.md").read_text()
SOURCES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text())
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py"
}


def section(title):
    return PAGE.split(f"## {title}\n")[1].split("\n## ")[0]


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def own_imports(tree):
    return {name.split(".")[1] for name in imports(tree) if name.startswith("bridge_planner.")}


def test_imports_point_one_way():
    rows = re.findall(r"^\| (`.*?) \|", section("Layout"), re.MULTILINE)
    rank = {name: row for row, cell in enumerate(rows) for name in re.findall(r"`(\w+)`", cell)}
    assert {parts[0] for parts in SOURCES} == rank.keys()
    wrong = [
        (parts, other)
        for parts, tree in SOURCES.items()
        for other in own_imports(tree)
        if rank.get(other, 0) > rank[parts[0]] or (parts[0], other) == ("checks", "radio")
    ]
    assert wrong == []


def test_only_nodes_and_the_demo_import_ros():
    ros = re.compile(r"rclpy|\w+_(msgs|srvs)|bridge_planner\.(msg|srv)")
    users = {parts[0] for parts, tree in SOURCES.items() if any(map(ros.match, imports(tree)))}
    assert users == {"nodes", "demo"}


def test_a_public_class_name_means_one_thing():
    classes = (n for tree in SOURCES.values() for n in tree.body if isinstance(n, ast.ClassDef))
    counts = Counter(node.name for node in classes if not node.name.startswith("_"))
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_page_has_every_state_and_names_real_files():
    assert {phase.name for phase in Phase} | ROBOT_STATES.keys() <= set(
        re.findall(r"\w+", section("States"))
    )
    paths = re.findall(r"`(\w+/[\w/]+\.py)`", PAGE)
    assert paths and [path for path in paths if not (PACKAGE / path).exists()] == []
