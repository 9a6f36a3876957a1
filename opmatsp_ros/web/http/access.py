"""Where the server listens, and who may use it."""

import hmac
import socket
import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.text import read_text

TOKEN_LENGTHS = range(16, 1025)
_MAKE_ONE = "make one with `(umask 077; openssl rand -hex 24 > token)`"


@dataclass(frozen=True)
class Access:
    """`names` are those that a browser may know this server by. A bare address needs no entry."""

    listener: socket.socket
    names: frozenset[str]
    token: str = field(default="", repr=False)

    @classmethod
    def open(cls, host: str, port: int, token_file: str = "", names: Collection[str] = ()) -> "Access":
        """Port 0 takes any that is free. Nothing is bound unless all is well."""
        if not 0 <= port <= 65_535:
            raise InputError(f"port must be from 0 to 65535, not {port}")
        token = _read_token(Path(token_file).expanduser()) if token_file else ""
        try:
            found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError):
            raise InputError(f"host {host!r} is no address or name of this machine; try 127.0.0.1") from None
        family, kind, protocol, _, address = min(found, key=lambda each: each[0])
        is_local = _is_loopback(str(address[0]))
        if not token and (names or not is_local):
            where = "under allowed_hosts" if is_local else f"on {host}"
            raise InputError(
                f"{where}, other machines could command the fleet; set token_file, and {_MAKE_ONE}"
            )
        # Only for a socket that names its protocol does asyncio turn off Nagle's delay.
        listener = socket.socket(family, kind, protocol)
        try:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(address)
            listener.listen()
        except OSError as error:
            listener.close()
            raise InputError(
                f"cannot listen on {host}, port {port}: {error.strerror}; set another port or host"
            ) from None
        own = () if is_local else (socket.gethostname(), f"{socket.gethostname()}.local")
        return cls(listener, frozenset(map(_name_in, ("localhost", host, *own, *names))) - {""}, token)

    @property
    def url(self) -> str:
        host, port, *_ = self.listener.getsockname()
        host = socket.gethostname() if ip_address(host).is_unspecified else host
        return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"

    def foreign(self, headers: Mapping[str, str]) -> str:
        """Why this request seems to come from another site's page, if it does.

        Such a page names itself in Origin. Or it has had its own name pointed at us, which shows in Host.
        """
        host, origin = headers.get("host", ""), headers.get("origin")
        name = _name_in(host)
        if not (name in self.names or _is_loopback(name) or (self.token and _is_address(name))):
            return f"Host {host[:100]!r} is no name of this server; if it should be, add it to allowed_hosts"
        if origin is not None and origin.lower() not in (
            f"{scheme}://{host.lower()}" for scheme in ("http", "https")
        ):
            return (
                f"Origin {origin[:100]!r} is another site than Host {host[:100]!r}, and may not use this "
                "server"
            )
        if (
            headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
            and headers.get("sec-fetch-dest") != "document"
        ):
            return "another site's page may not use this server"
        return ""

    def admits(self, authorization: str) -> bool:
        scheme, _, given = authorization.partition(" ")
        is_right = hmac.compare_digest(given.strip().encode(), self.token.encode())
        return not self.token or (scheme.lower() == "bearer" and is_right)


def _read_token(path: Path) -> str:
    """No error repeats the parameter unless it is a file, since it may be the token itself."""
    with suppress(OSError):
        if path.is_file():
            token = read_text(path, most_bytes=2**20).strip()
            if len(token) not in TOKEN_LENGTHS or not all("!" <= letter <= "~" for letter in token):
                raise InputError(
                    f"{path}: a token is one word of {TOKEN_LENGTHS[0]} to {TOKEN_LENGTHS[-1]:,} ASCII "
                    f"characters; {_MAKE_ONE}"
                )
            if path.stat().st_mode & 0o004:
                warnings.warn(
                    f"{path}: every user can read the token in it; run chmod 600 on it", stacklevel=2
                )
            return token
    raise InputError(f"parameter 'token_file' must name a file that holds the token; {_MAKE_ONE}")


def _name_in(host: str) -> str:
    """Without the port."""
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        return bool(ip_address(name))
    except ValueError:
        return False


def _is_loopback(name: str) -> bool:
    return _is_address(name) and ip_address(name).is_loopback
