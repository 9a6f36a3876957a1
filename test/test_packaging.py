"""What pip and colcon install, and what a user without ROS is told."""

import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import opmatsp_ros

ROOT = Path(__file__).parents[1]


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def test_the_three_versions_agree():
    for_pip = re.search(r'^version = "(.*)"', (ROOT / "pyproject.toml").read_text(), re.MULTILINE)[1]
    assert for_pip == ElementTree.parse(ROOT / "package.xml").findtext("version") == opmatsp_ros.__version__


@pytest.mark.parametrize("node", ["allocator", "solver", "mock_fleet", "driver"])
def test_without_ros_a_node_says_what_to_install(node):
    # -E and -S leave the source tree and the standard library, and so no ROS.
    result = python("-E", "-S", "-m", f"opmatsp_ros.nodes.{node}", cwd=ROOT)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2
    assert "needs ROS 2" in line and "scripts/shell" in line


@pytest.fixture
def prefix():
    pytest.importorskip("opmatsp_ros.nodes", reason="needs the package built by colcon: run scripts/test")
    from ament_index_python import get_package_prefix

    return Path(get_package_prefix("opmatsp_ros"))


def test_our_init_replaces_the_generator_s_empty_one(prefix):
    (installed,) = prefix.glob("**/*-packages/opmatsp_ros/__init__.py")
    assert "__version__" in installed.read_text()


@pytest.mark.parametrize("node", ["allocator", "solver", "mock_fleet", "driver"])
def test_each_executable_starts_its_node(prefix, ros, node):
    process = ros.run(prefix / "lib" / "opmatsp_ros" / node, "--ros-args", "-p", "metric:=3.5")
    assert process.wait() == 2
    assert "parameter 'metric' must be" in process.log


def test_the_launch_files_import_only_what_rosdep_installs():
    """`ros2 launch` runs on the system's Python, outside the environment that pip filled."""
    sources = "".join(path.read_text() for path in ROOT.glob("launch/*.py"))
    modules = ", ".join(set(re.findall(r"from (opmatsp_ros[\w.]*) import", sources)))
    loaded = python("-c", f"import sys, {modules}; print(*sys.modules)", cwd=ROOT, check=True).stdout.split()
    assert not {"numba", "highspy", "rich"} & set(loaded)
