"""Keeps compiled kernels on disk. Whatever happens to the files, the worst result is compiling again.

numba's own cache executes its files unchecked, and raises if it cannot read or write them. Here each kernel
and signature has one file, which starts with a checksum, and there is no index for two processes to race on.
"""

import hashlib
import inspect
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize

_PACKAGE = Path(__file__).parent
_CHECKSUM_BYTES = hashlib.sha256().digest_size

# Every kernel has the same to say about a full disk.
_warn_once = cache(logging.getLogger("opmatsp_ros").warning)


class KernelCache(caching.NullCache):
    """What a numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        source = Path(inspect.getfile(function))
        self._name = f"{source.stem}.{function.__name__}"
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        self._identity = str(source), function.__qualname__, versions
        # This goes into the checksum and not the name, so that new code replaces the file of the old.
        self._revision = f"{source.stat().st_mtime_ns} {_fingerprint(source.parent)}".encode()

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            path = self._path(signature, context.codegen())
            content = path.read_bytes()
            checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == self._checksum(path, body):
                saved_signature, parts = pickle.loads(body)
                if saved_signature == signature:
                    return compiler.CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            if result.library.has_dynamic_globals:
                raise ValueError(f"{self._name} holds addresses of this process")
            path, body = self._path(signature, result.codegen), serialize.dumps((signature, result._reduce()))
            _replace(path, self._checksum(path, body) + body)
        except Exception as error:
            _warn_once(
                f"compiled code cannot be kept ({getattr(error, 'strerror', None) or error}), so the next "
                "start compiles again; set NUMBA_CACHE_DIR to a folder of your own with free space"
            )

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = ascii((self._identity, str(signature), codegen.magic_tuple()))
        return _folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"

    def _checksum(self, path: Path, body: bytes) -> bytes:
        return hashlib.sha256(path.name.encode() + self._revision + body).digest()


def _replace(path: Path, content: bytes) -> None:
    """Another process sees the old file or the new one, and never a part."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        draft.write_bytes(content)
        draft.replace(path)


def _folder() -> Path:
    """The first folder that this user owns and can write. Cached code is executed, so it must be theirs.

    It is looked for each time, since it may have been deleted, or made again by someone else.
    """
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if folder.stat().st_uid == os.getuid() and os.access(folder, os.W_OK | os.X_OK):
                return folder
    raise OSError("no cache folder can be written")


def _candidates() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "opmatsp_ros")
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "opmatsp_ros")
    with suppress(FileNotFoundError):
        yield Path(tempfile.gettempdir(), f"opmatsp_ros-{os.getuid()}")


@cache
def _fingerprint(folder: Path) -> str:
    """Hash the compiled sources in a folder and those above it.

    numba only notices a change to a kernel's own file, not to the helpers it takes from other files.
    """
    digest = hashlib.sha256(
        _fingerprint(folder.parent).encode() if _PACKAGE in folder.parent.parents else b""
    )
    for path in sorted(folder.glob("*.py")):
        source = path.read_bytes()
        if b"opmatsp_ros.compiled import" in source and b"\n@" in source:
            digest.update(source)
    return digest.hexdigest()[:16]
