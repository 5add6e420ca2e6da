"""Serves `pip install` of the part that needs no ROS. colcon builds with CMakeLists.txt."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

manifest = ElementTree.parse(Path(__file__).with_name("package.xml"))

setup(
    name="bridge_planner",
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    license=manifest.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(
        include=["bridge_planner*"], exclude=["bridge_planner.nodes*", "bridge_planner.demo*"]
    ),
    package_data={"bridge_planner": ["py.typed"]},
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        "PyYAML>=5.4",
        "matplotlib>=3.5",
        "Pillow>=9",
        "pyproj>=3.3",
    ],
    entry_points={"console_scripts": ["bridge-planner = bridge_planner.cli.main:main"]},
)
