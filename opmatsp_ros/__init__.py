"""Decide which warehouse robot carries which pod, and in what order.

The names in ``__all__`` load on first use, so that importing the package (as its messages and
``opmatsp --help`` do) costs nothing.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from opmatsp_ros.errors import InputError
    from opmatsp_ros.files import load
    from opmatsp_ros.model import Location, Plan, Problem, Robot, Task
    from opmatsp_ros.solvers import GaSettings, solve

# msg and srv are generated, and live in the colcon install even when this file is run from the source tree.
__path__ = extend_path(__path__, __name__)

__version__ = "1.0.0"
__all__ = ["GaSettings", "InputError", "Location", "Plan", "Problem", "Robot", "Task", "load", "solve"]

_HOMES = {
    "GaSettings": "solvers",
    "InputError": "errors",
    "Location": "model",
    "Plan": "model",
    "Problem": "model",
    "Robot": "model",
    "Task": "model",
    "load": "files",
    "solve": "solvers",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
