"""A missing or unfit library gives one line that says what to install."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

SOLVE = "solve", str(ROOT / "examples/wave.json"), "--solver", "sta"
NODES = "allocator", "driver", "mock_fleet", "scenario", "solver", "vda5050"


class Site:
    """A folder that comes before the real libraries on the path of the programs that a test starts."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        self.env = {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}

    def remove(self, module):
        # None in sys.modules is how Python itself marks a module as absent.
        (self.folder / "sitecustomize.py").write_text(f"import sys; sys.modules[{module!r}] = None")

    def replace(self, module, source):
        (self.folder / f"{module}.py").write_text(source)

    def set_version(self, name, version):
        metadata = self.folder / f"{name}-{version}.dist-info" / "METADATA"
        metadata.parent.mkdir()
        metadata.write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")

    def opmatsp(self, *arguments):
        command = [sys.executable, "-m", "opmatsp_ros", *arguments]
        result = subprocess.run(
            command, env=os.environ | self.env, cwd=self.folder.parent, capture_output=True, text=True
        )
        return result.returncode, result.stderr


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "site")


def the_line(code, text):
    (line,) = [line for line in text.splitlines() if line and "compiling the" not in line]
    assert code == 2
    return line


@pytest.mark.parametrize(
    ("module", "name", "arguments"),
    [
        ("click", "click", ["--help"]),
        ("numpy", "numpy", SOLVE),
        ("numba", "numba", SOLVE),
        ("rich", "rich", SOLVE),
        ("matplotlib", "matplotlib", [*SOLVE, "--plot", "plan.png"]),
        ("highspy", "highspy", [*SOLVE, "--solver", "ilp-highs"]),
        ("yaml", "pyyaml", ["solve", str(ROOT / "examples/warehouse.yaml")]),
        ("PIL", "pillow", ["solve", str(ROOT / "examples/warehouse.yaml")]),
    ],
)
def test_the_command_names_a_missing_library(site, module, name, arguments):
    site.remove(module)
    line = the_line(*site.opmatsp(*arguments))
    assert f"{name} is not installed" in line and f"install '{name}>=" in line


def test_the_command_blames_an_old_coverage_for_numba_s_failure(site):
    site.replace("coverage", "")
    site.set_version("coverage", "7.4.4")
    site.replace("numba", "import coverage; coverage.types.Tracer")
    line = the_line(*site.opmatsp(*SOLVE))
    assert "coverage 7.4.4 is too old" in line and "install 'coverage>=7.6.1'" in line


@pytest.mark.parametrize("error", ["OSError", "ImportError", "EOFError"])
def test_the_command_names_a_library_that_does_not_load(site, error):
    site.replace("numba", f"raise {error}('cut\\nshort')")
    line = the_line(*site.opmatsp(*SOLVE))
    assert f"numba cannot be imported ({error}: cut short)" in line and "--force-reinstall 'numba>=" in line


@pytest.mark.parametrize("error", ["EOFError", "KeyError"])
def test_an_error_that_no_library_explains_keeps_its_traceback_and_is_not_ctrl_c(site, error):
    site.replace("rich", f"def __getattr__(name):\n    raise {error}('odd')")
    code, text = site.opmatsp(*SOLVE)
    assert code == 1
    assert "Traceback" in text and "pip install" not in text


@pytest.mark.parametrize("module", ["click", "numba"])
def test_ctrl_c_during_an_import_exits_130_quietly(site, module):
    site.replace(
        module, "import signal; signal.signal(2, signal.default_int_handler); signal.raise_signal(2)"
    )
    code, text = site.opmatsp(*SOLVE)
    assert (code, text.strip()) == (130, "")


@pytest.mark.parametrize("node", NODES)
@pytest.mark.parametrize("installed", [True, False], ids=["executable", "module"])
def test_a_node_names_all_that_is_unfit_before_it_starts(site, ros, node, installed):
    from ament_index_python import get_package_prefix

    site.remove("numpy")
    site.set_version("highspy", "1.9.0")
    executable = Path(get_package_prefix("opmatsp_ros"), "lib", "opmatsp_ros", node)
    command = [executable] if installed else [sys.executable, "-m", f"opmatsp_ros.nodes.{node}"]
    process = ros.run(*command, **site.env)
    line = the_line(process.wait(), process.log)
    assert "highspy 1.9.0 is too old, numpy is not installed" in line and "'highspy>=1.11' 'numpy>=" in line


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="numpy 1 does not exist for this Python")
def test_under_a_ros_built_for_numpy_1_the_remedy_keeps_to_that(site, ros):
    site.set_version("numba", "0.55.1")
    process = ros.run(sys.executable, "-m", "opmatsp_ros.nodes.allocator", **site.env, ROS_DISTRO="jazzy")
    line = the_line(process.wait(), process.log)
    assert "numba 0.55.1 is too old" in line and "'numpy<2'" in line


@pytest.mark.parametrize("node", ["allocator", "solver"])
def test_a_library_that_does_not_load_in_a_node_or_its_workers_is_named(site, ros, node):
    site.replace("numba", "raise OSError('no libllvmlite')")
    arguments = "--ros-args", "-p", "journal:=memory"
    process = ros.run(sys.executable, "-m", f"opmatsp_ros.nodes.{node}", *arguments, **site.env)
    assert process.wait() == 2
    assert process.log.count("numba cannot be imported (OSError: no libllvmlite)") == 1
    assert "Traceback" not in process.log
