"""The main function that every node shares."""

import signal
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from opmatsp_ros.errors import InputError
from opmatsp_ros.nodes.common.log import forward_warnings

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# Python runs a signal handler only once the executor's wait has returned.
_LONGEST_WAIT = 0.2


def spin(make_node: Callable[[], Node]) -> None:
    """Run a node on one thread until Ctrl-C or SIGTERM, then return quietly.

    A signal never interrupts a callback, and `destroy_node` is called while the node can still publish.
    A callback ends the program by raising SystemExit. InputError exits 2 with one line.
    """
    _spin(make_node)


def spin_to_its_end(
    make_node: Callable[[], Node], has_ended: Callable[[Any], bool] = lambda node: False
) -> NoReturn:
    """`spin`, for a node that ends by itself. Stopped before that, it exits as a shell reports the signal."""
    made: list[Node] = []

    def make_and_keep() -> Node:
        made.append(make_node())
        return made[0]

    number = _spin(make_and_keep)
    raise SystemExit(0 if made and has_ended(made[0]) else 128 + number)


def _spin(make_node: Callable[[], Node]) -> int:
    """Returns the signal that stopped it."""
    received: list[int] = []

    def stop_at_once(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    try:
        for number in _STOP_SIGNALS:
            signal.signal(number, stop_at_once)
        start_ros()
        forward_warnings(get_logger("opmatsp_ros").warning)
        _run(make_node(), received)
    except KeyboardInterrupt:
        pass  # It came while the node was being made.
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    finally:
        # Under `ros2 launch`, Ctrl-C arrives twice: from the terminal and from the launcher.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()
    return received[0] if received else signal.SIGINT


def start_ros(**options: Any) -> None:
    """`rclpy.init`, without its signal handlers, and with a failure as an InputError."""
    try:
        # rclpy's own handlers would shut the context down under a running callback.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO, **options)
    except RuntimeError as error:
        raise InputError(f"ROS could not start: {' '.join(str(error).split())}") from None


def _run(node: Node, received: list[int]) -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda number, _: received.append(number))
    forward_warnings(node.get_logger().warning)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not received:
            executor.spin_once(timeout_sec=_LONGEST_WAIT)
    finally:
        node.destroy_node()
        executor.shutdown()  # Left to the garbage collector, it may print a traceback.
