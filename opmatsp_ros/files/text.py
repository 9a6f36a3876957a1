"""Bytes to text: the one place that knows about encodings and the size limit."""

import codecs
import os
import re
import warnings
from contextlib import suppress
from pathlib import Path

from opmatsp_ros.errors import InputError

MAX_BYTES = 64 * 2**20

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a damaged workbook, or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx without a password, or as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
}
# Line ends, the mark at each seam of joined exports, and the spaces that come with pasted text.
_UNSEEN = (("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""), ("\u200b", ""), ("\xa0", " "), ("\u202f", " "))


def read_text(path: Path, encoding: str | None = None, most_bytes: int = MAX_BYTES) -> str:
    """The file's text, with every kind of line end turned into a newline.

    A byte-order mark wins over `encoding`, so that one option can serve several files.
    """
    text = _decoded(path, read_bytes(path, most_bytes), encoding)
    if "\0" in text:
        raise InputError(f"{path}: the file holds NUL bytes, so it is damaged or not text; save it as UTF-8")
    return tidy(text).removesuffix("\x1a")  # DOS tools end a file with Ctrl-Z.


def tidy(text: str) -> str:
    for unseen, meant in _UNSEEN:
        text = text.replace(unseen, meant)
    return text


def line_number(text: str, index: int) -> int:
    """The line, from 1, that holds the character at `index`."""
    return text.count("\n", 0, index) + 1


def _decoded(path: Path, data: bytes, encoding: str | None) -> str:
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{path}: the file is {what}")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding:
        _check_encoding(path, data, encoding, marked)
    return _decode(path, data, marked or encoding or _guess_encoding(path, data))


def _check_encoding(path: Path, data: bytes, encoding: str, marked: str | None) -> None:
    """Warn if the file says, or shows, that it is not in the encoding that was named."""
    try:
        named = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        named = ""
    if marked and not named.startswith(marked):
        warnings.warn(
            f"{path}: the encoding {encoding!r} has no effect, since a byte-order mark makes this file "
            f"{marked}; leave it out unless another file needs it",
            stacklevel=2,
        )
    elif named and not named.startswith("utf") and not data.isascii():
        with suppress(UnicodeDecodeError):
            data.decode("utf-8")
            warnings.warn(
                f"{path}: read with the encoding {encoding!r}, but it is valid UTF-8, so its letters may be "
                "garbled; leave the encoding out, or save the file with a byte-order mark",
                stacklevel=2,
            )


def read_bytes(path: Path, most: int = MAX_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe.
            data = file.read(size or most + 1) if size <= most else b""
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if max(size, len(data)) > most:
        raise InputError(f"{path}: the file is larger than the limit of {most // 2**20} MiB")
    return data


def _guess_encoding(path: Path, data: bytes) -> str:
    # Our formats are mostly ASCII, which UTF-16 pads with a zero on one side.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        if not data.isascii():
            data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if 0 in data:
            return "latin-1"  # Decodes anything, so that the file is refused for its NUL bytes.
        if re.search(r"[^\x00-\x7f]", data.decode("utf-8", errors="ignore")):
            raise InputError(
                f"{path}, line {line}: this line is not UTF-8 but other text in the file is; "
                "save it as UTF-8, or name its encoding with --encoding"
            ) from None
        warnings.warn(
            f"{path}, line {line}: not UTF-8, so read as Windows-1252; name another encoding with --encoding",
            stacklevel=2,
        )
        return "cp1252"
    return "utf-8"


def _decode(path: Path, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, errors="ignore").count("\n") + 1
        raise InputError(
            f"{path}, line {line}: not valid {encoding} text; "
            "save it as UTF-8, or name its encoding with --encoding"
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"encoding {encoding!r} is not known; try utf-8, cp1250 or shift_jis") from None


def check_writable(path: Path) -> None:
    """Refuse a path that `write_text` is sure to fail on."""
    if not os.path.isdir(path.parent):
        raise InputError(f"{path}: cannot be written: there is no folder {path.parent}")
    if os.path.isdir(path) or not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: it is a folder, or you lack the permission")


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    """Write `text` with its line ends untouched."""
    try:
        path.write_bytes(text.encode(encoding))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
