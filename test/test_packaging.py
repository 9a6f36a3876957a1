"""What pip and colcon install, and what a user without ROS is told."""

import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from packaging.requirements import Requirement
from support import ROOT

import opmatsp_ros
from opmatsp_ros.libraries import LIBRARIES

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def test_the_three_versions_agree():
    for_pip = re.search(r'^version = "(.*)"', (ROOT / "pyproject.toml").read_text(), re.MULTILINE)[1]
    assert for_pip == ElementTree.parse(ROOT / "package.xml").findtext("version") == opmatsp_ros.__version__


def test_colcon_installs_and_the_nodes_check_what_pip_installs():
    declared = map(
        Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    )
    for_pip = [f"{one.name}{one.specifier}" for one in declared if not one.marker or one.marker.evaluate()]
    assert for_pip == [library.requirement for library in LIBRARIES]


@pytest.mark.parametrize("release", ["22.04", "24.04"])
def test_the_ubuntu_environments_hold_every_library_that_rosdep_installs(release):
    on_pypi = {"pil": "pillow", "yaml": "pyyaml"}
    keys = set(re.findall(r">python3-(\w+)<", (ROOT / "package.xml").read_text())) - {"venv"}
    pinned = re.findall(r"^([\w-]+)==", (ROOT / f"scripts/ubuntu-packages/{release}.txt").read_text(), re.M)
    assert keys and {on_pypi.get(key, key) for key in keys} <= set(pinned)


def test_a_build_that_cannot_reach_pypi_warns_in_one_line_and_goes_on(tmp_path):
    # pip now takes the installed highspy for too old, and has nowhere to get another.
    metadata = tmp_path / "highspy-1.0.dist-info" / "METADATA"
    metadata.parent.mkdir()
    metadata.write_text("Metadata-Version: 2.1\nName: highspy\nVersion: 1.0\n")
    offline = os.environ | {
        "PIP_NO_INDEX": "1",
        "PIP_FIND_LINKS": str(tmp_path),
        "PIP_CONFIG_FILE": os.devnull,
    }
    script, folder = ROOT / "scripts/install_libraries.py", tmp_path / "an environment"
    result = python(script, folder, env=offline | {"PYTHONPATH": str(tmp_path)})
    (line,) = result.stderr.splitlines()
    assert result.returncode == 0
    assert "highspy>=1.11" in line and "colcon build again" in line
    # All else is found in the virtual environment that runs the tests.
    assert python(script, folder, env=offline).stderr == ""
    subprocess.run([folder / "bin/python", "-c", "import highspy"], check=True)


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
    (installed,) = [
        path
        for lib in ("lib", "local/lib")
        for path in prefix.glob(f"{lib}/*/*-packages/opmatsp_ros/__init__.py")
    ]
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
