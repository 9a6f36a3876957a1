"""The libraries that the package needs, and the one line that a user gets when one is missing or unfit.

This runs before any of them is known to work, so it imports only the standard library.
"""

import os
import re
import shlex
import sys
import traceback
from importlib.util import find_spec
from types import TracebackType
from typing import NamedTuple


class Library(NamedTuple):
    name: str
    """As pip knows it."""
    lowest: str
    module: str

    @property
    def requirement(self) -> str:
        return f"{self.name}>={self.lowest}"


# A colcon install has no pyproject.toml, so its dependencies are repeated here. A test compares the two.
LIBRARIES = (
    Library("click", "8", "click"),
    Library("coverage", "7.6.1", "coverage"),
    Library("fastapi", "0.110", "fastapi"),
    Library("highspy", "1.11", "highspy"),
    Library("matplotlib", "3.6", "matplotlib"),
    Library("numba", "0.60", "numba"),
    Library("numpy", "1.26", "numpy"),
    Library("openpyxl", "3.0.9", "openpyxl"),
    Library("paho-mqtt", "2", "paho"),
    Library("pillow", "10", "PIL"),
    Library("prometheus-client", "0.17", "prometheus_client"),
    Library("pydantic", "2.5", "pydantic"),
    Library("pyyaml", "6", "yaml"),
    Library("rich", "13", "rich"),
    Library("scipy", "1.11", "scipy"),
    *([Library("typing-extensions", "4", "typing_extensions")] if sys.version_info < (3, 11) else []),
    Library("uvicorn", "0.27", "uvicorn"),
)
_BY_MODULE = {library.module: library for library in LIBRARIES}
_BY_MODULE["llvmlite"] = _BY_MODULE["numba"]
_FOR_ONE_NODE = "fastapi", "paho", "prometheus_client", "pydantic", "uvicorn"
"""The other nodes start without these. That node gets its line when it fails to import one."""
_NUMPY_1_DISTROS = ("humble", "iron", "jazzy", "kilted")


def ros_requirements() -> list[str]:
    """What the sourced ROS adds: Ubuntu's compiled modules, its own among them, are built for numpy 1."""
    # numpy 1 does not exist for later Pythons, so a ROS on one of those was built for numpy 2.
    needs_numpy_1 = os.environ.get("ROS_DISTRO") in _NUMPY_1_DISTROS and sys.version_info < (3, 13)
    return ["numpy<2"] if needs_numpy_1 else []


def complaint() -> str | None:
    """What keeps a node from running in this Python, if anything. No library is imported to find out."""
    needed = (library for library in LIBRARIES if library.module not in _FOR_ONE_NODE)
    faults = {library: fault for library in needed if (fault := _missing(library) or _too_old(library))}
    return f"{', '.join(faults.values())}; {_remedy(*faults)}" if faults else None


def explain(error: BaseException) -> str | None:
    """One line, if a library is to blame for this error."""
    symptom = " ".join(f"{type(error).__name__}: {error}".split())[:200]
    failed = _failed_import(error)
    if failed and (fault := _missing(failed)):
        return f"{fault}; {_remedy(failed)}"
    used = [library for library in LIBRARIES if library == failed or sys.modules.get(library.module)]
    if faults := {library: fault for library in used if (fault := _too_old(library))}:
        return f"{', '.join(faults.values())} ({symptom}); {_remedy(*faults)}"
    if failed:
        return f"{failed.name} cannot be imported ({symptom}); {_remedy(failed, again=True)}"
    return None


def explain_uncaught_errors() -> None:
    """From now on, an error that a library is to blame for ends this program with one line and code 2."""
    previous = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if isinstance(error, Exception) and (line := explain(error)):
            _stop(line)
        previous(kind, error, trace)

    sys.excepthook = hook


def require_all() -> None:
    """For a node, which should fail when it starts and not when it first needs a library."""
    if line := complaint():
        _stop(line)
    explain_uncaught_errors()


def _stop(line: str) -> None:
    print(f"error: {line}", file=sys.stderr)
    raise SystemExit(2)


def _failed_import(error: BaseException) -> Library | None:
    """The innermost of our libraries that was being imported."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    modules = [frame.f_globals.get("__name__") for frame in frames if frame.f_code.co_name == "<module>"]
    if isinstance(error, ImportError):
        modules.append(error.name)
    found = [_BY_MODULE.get(str(module).partition(".")[0]) for module in modules]
    return next(filter(None, reversed(found)), None)


def _missing(library: Library) -> str | None:
    # numba does without coverage, but not with an old one.
    if library.name == "coverage" or find_spec(library.module):
        return None
    return f"{library.name} is not installed"


def _too_old(library: Library) -> str | None:
    version = _version(library)
    is_older = () < _numbers(version) < _numbers(library.lowest)
    return f"{library.name} {version} is too old" if is_older else None


def _version(library: Library) -> str:
    """Empty if it is unknown."""
    from importlib import metadata  # This is slow to import, and a command that succeeds never needs it.

    try:
        return metadata.version(library.name) or ""
    except (metadata.PackageNotFoundError, KeyError):
        return ""


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d+", version)[:3])


def _remedy(*libraries: Library, again: bool = False) -> str:
    wanted = shlex.join([*(library.requirement for library in libraries), *ros_requirements()])
    if "ROS_DISTRO" in os.environ and sys.prefix == sys.base_prefix and not again:
        # pip must not, and on Ubuntu 24.04 will not, write into the system's Python.
        return f"install {wanted}: colcon build does so for the nodes, see docs/install.md"
    return f"run: {shlex.quote(sys.executable)} -m pip install {'--force-reinstall ' * again}{wanted}"
