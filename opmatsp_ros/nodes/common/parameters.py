"""Parameters that accept what people type: `2` for a double, `[]` for a list, `12` for a name."""

import difflib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.maps.floors import FLOOR_KEYS

T = TypeVar("T", bool, int, float, str, list[str])

_SHARED = "frame", "locations", "traffic", "clearance", *FLOOR_KEYS
"""Set once for all nodes, including those that have no use for them."""


class Parameters:
    """Declares one node's parameters. Each has the type of its default."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._changeable: dict[str, Any] = {}
        self._is_set: dict[str, bool] = {}

    def declare(self, name: str, default: T, description: str, *, changeable: bool = False) -> T:
        """Return the value that the node was started with. Unless `changeable`, it is read-only."""
        descriptor = ParameterDescriptor(
            description=description, dynamic_typing=True, read_only=not changeable
        )
        value = self._node.declare_parameter(name, default, descriptor).value
        if changeable:
            self._changeable[name] = default
        value = _coerce(name, value, default)
        self._is_set[name] = value != default
        return cast(T, value)

    def warn_of_unused(self, circumstance: str, *names: str) -> None:
        """Warn of those of these declared parameters that are not at their defaults."""
        for name in filter(self._is_set.get, names):
            self._node.get_logger().warning(f"parameter {name!r} has no effect {circumstance}")

    def warn_of_unknown(self) -> None:
        """Call this once all are declared. rclpy drops the rest in silence, with no public list of them."""
        for name in getattr(self._node, "_parameter_overrides", {}):
            if self._node.has_parameter(name) or name in _SHARED or name.startswith("qos_overrides."):
                continue
            if name.startswith(("speeds.", "capabilities.")) and "robots" in self._is_set:
                cause = "fits none of `robots`; name a robot as its topics do"
            else:
                close = difflib.get_close_matches(name, self._is_set, n=1)
                cause = "is not one of this node's, and has no effect" + "".join(
                    f"; did you mean {n!r}?" for n in close
                )
            self._node.get_logger().warning(f"parameter {name!r} {cause}")

    def on_change(self, apply: Callable[[Mapping[str, Any]], None]) -> None:
        """Pass new values of changeable parameters to `apply`, which refuses them by raising InputError."""

        def check(parameters: list[Parameter]) -> SetParametersResult:
            try:
                changes = {
                    parameter.name: _coerce(parameter.name, parameter.value, self._changeable[parameter.name])
                    for parameter in parameters
                    if parameter.name in self._changeable
                }
                if changes:
                    apply(changes)
            except InputError as error:
                return SetParametersResult(successful=False, reason=str(error))
            return SetParametersResult(successful=True)

        self._node.add_on_set_parameters_callback(check)


def _coerce(name: str, value: Any, default: Any) -> Any:
    wanted = type(default)
    if wanted is list:
        # An empty list has no type, and arrives as None. [""] is the usual way round that.
        items = [] if value is None else [value] if isinstance(value, str | int | float) else value
        return [_coerce(name, item, "") for item in items if item != ""]
    if type(value) is wanted:
        return value
    if type(value) is int and wanted in (float, str):
        return wanted(value)
    if type(value) is float and wanted is int and value.is_integer():
        return int(value)
    kinds = {bool: "true or false", int: "a whole number", float: "a number", str: "text (put it in quotes)"}
    raise InputError(f"parameter {name!r} must be {kinds[wanted]}, not {value!r}")
