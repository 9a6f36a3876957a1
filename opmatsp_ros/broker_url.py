"""An MQTT broker's URL. The launch file reads it too, so this imports no library."""

from typing import NamedTuple
from urllib.parse import urlsplit

from opmatsp_ros.errors import InputError

_PORTS = {"mqtt": 1883, "mqtts": 8883}


class BrokerUrl(NamedTuple):
    host: str
    port: int
    is_secure: bool

    @classmethod
    def parse(cls, text: str) -> "BrokerUrl":
        """No error repeats the text, since it may hold a password."""
        if "@" in text:
            raise InputError(
                "the broker's URL must hold no user name or password, as others can see it; put them in the "
                "file that parameter 'credentials' names"
            )
        try:
            url = urlsplit(text.strip())
            host, port = (url.hostname or "").encode("idna").decode(), url.port
        except ValueError:
            host = ""
        if (
            not host
            or url.scheme not in _PORTS
            or port == 0
            or url.path.strip("/")
            or url.query
            or url.fragment
        ):
            raise InputError("the broker's URL must be mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")
        return cls(host, port or _PORTS[url.scheme], url.scheme == "mqtts")

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"mqtt{'s' * self.is_secure}://{host}:{self.port}"
