"""package.xml and setup.py name what the code imports, and ./run says where it cannot work."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = sorted(ROOT.glob("bridge_planner/**/*.py"))
ROSDEP_KEYS = {"PIL": "python3-pil"} | {
    name: f"python3-{name}" for name in ("matplotlib", "numpy", "pyproj", "scipy", "yaml")
}
PIP_NAMES = {"PIL": "Pillow", "yaml": "PyYAML"}


def imported(files):
    """The top-level packages that these files import, less Python's own and this one."""
    names = set()
    for file in files:
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - {*sys.stdlib_module_names, "bridge_planner"}


def test_package_xml_names_every_import():
    manifest = ElementTree.parse(ROOT / "package.xml")
    declared = {entry.text for tag in ("depend", "exec_depend") for entry in manifest.iter(tag)}
    needed = {ROSDEP_KEYS.get(n, n) for n in imported([*SOURCES, *ROOT.glob("launch/*.py")])}
    assert needed - declared == set()


def test_setup_py_names_every_import_of_the_part_without_ros():
    files = [f for f in SOURCES if f.relative_to(ROOT).parts[1] not in ("nodes", "demo")]
    declared = set(re.findall(r'"(\w+)>=', (ROOT / "setup.py").read_text()))
    assert {PIP_NAMES.get(name, name) for name in imported(files)} - declared == set()


def test_no_child_process_imports_from_the_working_directory():
    """`python -m` and `python -c` do, unless -I comes first."""
    pattern = re.compile(r'sys\.executable,\s*"-[mc]"')
    assert [file.name for file in SOURCES if pattern.search(file.read_text())] == []


@pytest.mark.parametrize(
    "machine, version, cause",
    [("aarch64", "3.12.3", "Linux x86_64 only"), ("x86_64", "3.9.2", "need Python 3.10 to")],
)
def test_run_says_why_it_cannot_install(tmp_path, machine, version, cause):
    for name in ("run", "requirements.txt", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    tools = {
        "uname": f'[ "$1" = -m ] && echo {machine} || echo Linux',
        "python3": f"echo Python {version}",
    }
    for name, script in tools.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    done = subprocess.run(
        [tmp_path / "run", "demo"], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert cause in done.stderr
