"""The connection to the broker, which paho's thread keeps up."""

import json
import secrets
import socket
import ssl
import sys
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from opmatsp_ros.errors import InputError
from opmatsp_ros.nodes.vda5050.access import Access
from opmatsp_ros.robot.vda5050.master import TOPICS
from opmatsp_ros.robot.vda5050.reading import MAX_BYTES

_KEEP_ALIVE = 5
_BACKLOG = 50
"""Messages that may wait for each sender, so that one that floods pushes out only its own."""
_MOST_SENDERS = 10_000
_LONGEST_PREFIX = 200


class Received(NamedTuple):
    topic: str
    payload: bytes
    is_retained: bool


class Broker:
    """Nothing is queued while it is away: an order that arrives late is worse than one that is lost."""

    def __init__(self, access: Access, prefixes: Sequence[str]) -> None:
        self.url, self.losses = access.url, 0
        self.trouble = "it has yet to answer"
        """Empty while the connection is up."""
        if not prefixes:
            raise InputError("parameter 'prefixes' is empty; give one such as uagv/v2")
        self._filters = [
            (f"{prefix}/+/+/{topic}", int(topic == "connection"))
            for prefix in dict.fromkeys(map(_checked, prefixes))
            for topic in TOPICS
        ]
        self._inbox: dict[str, deque[Received]] = {}
        self._lock, self._refusal = threading.Lock(), ""
        self._client = client = Client(CallbackAPIVersion.VERSION2, f"opmatsp-{secrets.token_hex(6)}")
        if access.tls:
            client.tls_set_context(access.tls)
        if access.login:
            client.username_pw_set(*access.login)
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_subscribe, client.on_disconnect = self._on_subscribe, self._on_disconnect
        client.on_message, client.on_socket_open = self._on_message, _send_at_once
        client.reconnect_delay_set(1, 2)
        client.connect_async(self.url.host, self.url.port, _KEEP_ALIVE)
        client.loop_start()

    def take(self) -> list[Received]:
        """What has come since the last call, in order for each sender."""
        with self._lock:
            inbox, self._inbox = self._inbox, {}
        return [message for messages in inbox.values() for message in messages]

    def post(self, topic: str, message: Mapping[str, Any]) -> None:
        if not self.trouble:
            self._client.publish(topic, json.dumps(message, separators=(",", ":")))

    def close(self) -> None:
        self._client.disconnect()

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            hint = "; check parameter 'credentials'" if reason.value in (0x86, 0x87) else ""
            self.trouble = self._refusal = f"it refuses the connection: {reason}{hint}"
        else:
            client.subscribe(self._filters)

    def _on_connect_fail(self, client: Client, _: Any) -> None:
        """paho calls this while it handles the error, and passes nothing."""
        error = sys.exc_info()[1]
        if isinstance(error, ssl.SSLCertVerificationError):
            cause = error.verify_message.rstrip(".")
            remedy = "use a name that it has in the URL" if "mismatch" in cause else "see parameter 'ca_file'"
            self.trouble = f"its certificate is not trusted: {cause}; {remedy}"
        else:
            self.trouble = f"it cannot be reached: {getattr(error, 'strerror', None) or error}"

    def _on_subscribe(self, client: Client, _: Any, mid: int, reasons: Any, properties: Any) -> None:
        denied = [
            name for (name, _), reason in zip(self._filters, reasons, strict=False) if reason.is_failure
        ]
        self.trouble = (
            f"it refuses the subscription to {denied[0]!r}; see parameter 'prefixes'" if denied else ""
        )

    def _on_disconnect(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        other = "a client_certificate" if self.url.is_secure else "mqtts://"
        cause = (
            f"it ends the connection at once; it may need {other}"
            if self.trouble
            else "the connection is lost"
        )
        self.trouble, self._refusal, self.losses = self._refusal or cause, "", self.losses + 1

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            return
        sender = topic.rpartition("/")[0]
        # A huge one is kept just long enough to be refused.
        received = Received(topic, bytes(message.payload[: MAX_BYTES + 1]), bool(message.retain))
        with self._lock:
            if sender in self._inbox or len(self._inbox) < _MOST_SENDERS:
                self._inbox.setdefault(sender, deque(maxlen=_BACKLOG)).append(received)


def _send_at_once(client: Client, _: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _checked(prefix: str) -> str:
    levels = prefix.removesuffix("/").split("/")
    is_wild = any("#" in level or ("+" in level and level != "+") for level in levels)
    if is_wild or not (prefix.isprintable() and any(levels) and len(prefix) <= _LONGEST_PREFIX):
        raise InputError(
            f"prefix {prefix[:_LONGEST_PREFIX]!r} must be the topic's levels before the manufacturer, such "
            "as "
            "uagv/v2; + stands for any one level"
        )
    return "/".join(levels)
