"""Where the broker is, and how to get in. No error repeats a URL that may hold a password."""

import ssl
import warnings
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path

from opmatsp_ros.broker_url import BrokerUrl
from opmatsp_ros.errors import InputError
from opmatsp_ros.files.text import read_bytes

_MOST_BYTES = 2**20
_LONGEST_FIELD = 65_535


@dataclass(frozen=True)
class Access:
    url: BrokerUrl
    tls: ssl.SSLContext | None = None
    login: tuple[str, str] | None = field(default=None, repr=False)

    @classmethod
    def read(
        cls, broker: str, credentials: str = "", ca_file: str = "", client_certificate: str = ""
    ) -> "Access":
        url = BrokerUrl.parse(broker)
        if not url.is_secure and (ca_file or client_certificate):
            raise InputError(
                "ca_file and client_certificate are for TLS; begin the broker's URL with mqtts://"
            )
        if credentials and not url.is_secure and not _is_loopback(url.host):
            warnings.warn("the password crosses the network unencrypted; use mqtts://", stacklevel=2)
        tls = _context(ca_file, client_certificate) if url.is_secure else None
        return cls(url, tls, _login(Path(credentials).expanduser()) if credentials else None)


def _login(path: Path) -> tuple[str, str]:
    if not path.is_file():
        raise InputError(
            "parameter 'credentials' must name a file, of the user name and the password on a line each"
        )
    try:
        lines = (
            read_bytes(path, _MOST_BYTES).decode("utf-8-sig").replace("\r\n", "\n").rstrip("\n").split("\n")
        )
    except UnicodeDecodeError:
        raise InputError(f"{path}: the file is not UTF-8 text") from None
    if len(lines) != 2 or not lines[0].strip() or max(len(line.encode()) for line in lines) > _LONGEST_FIELD:
        raise InputError(f"{path}: it must have two lines, the user name and then the password")
    if path.stat().st_mode & 0o004:
        warnings.warn(f"{path}: every user can read the password in it; run chmod 600 on it", stacklevel=2)
    return lines[0].strip(), lines[1]


def _context(ca_file: str, client_certificate: str) -> ssl.SSLContext:
    """It checks the broker's certificate and its host name."""
    name, path = "ca_file", ca_file
    try:
        context = ssl.create_default_context(cafile=Path(path).expanduser() if path else None)
        if client_certificate:
            name, path = "client_certificate", client_certificate
            context.load_cert_chain(Path(path).expanduser(), password="")
    except OSError as error:
        what = "a certificate" if name == "ca_file" else "a certificate and its unencrypted key"
        raise InputError(f"{name} {path} must be a PEM file with {what}: {error.strerror}") from None
    return context


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
