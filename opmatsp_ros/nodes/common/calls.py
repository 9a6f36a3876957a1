"""Calls to a service that never block the node."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from opmatsp_ros.nodes.common import qos

_PATIENCE = 3.0


class RepeatedCall:
    """One request at a time to a service that may be gone, or may lose it."""

    def __init__(self, node: Node, kind: Any, name: str, on_reply: Callable[[Any], None]) -> None:
        self._client = node.create_client(kind, name, qos_profile=qos.SERVICES)
        self._on_reply = on_reply
        self._future: Any = None
        self._sent = 0.0

    def is_free(self) -> bool:
        """Whether the service is there, and the last request is answered or given up."""
        if self._future is not None and time.monotonic() - self._sent > _PATIENCE:
            self._client.remove_pending_request(self._future)
            self._future = None
        return self._future is None and self._client.service_is_ready()

    def send(self, request: Any) -> None:
        self._future, self._sent = self._client.call_async(request), time.monotonic()
        self._future.add_done_callback(self._done)

    def _done(self, future: Any) -> None:
        if future is self._future:
            self._future = None
        self._on_reply(future.result())
