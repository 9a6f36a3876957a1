"""Keeps compiled kernels on disk. Whatever happens to the files, the worst result is compiling again.

numba's own cache executes its files unchecked, and raises if it cannot read or write them. Here each kernel
and signature has one file, which starts with a checksum, and there is no index for two processes to race on.
"""

import hashlib
import inspect
import logging
import os
import pickle
import re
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
from numba.core.runtime import rtsys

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
        self._revision = f"{source.stat().st_mtime_ns} {_fingerprint(source, function.__module__)}".encode()

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own cache refreshes the whole context here, which imports all that only compiling needs.
        rtsys.initialize(context)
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
def _fingerprint(source: Path, module: str) -> str:
    """Hash a kernel's file, and those that it can take helpers and constants from, in any folder."""
    package, root = module.partition(".")[0], source.parents[module.count(".")]
    found, unread = {source}, [source]
    while unread:
        new = _imported_files(unread.pop(), root, package) - found
        found |= new
        unread += new
    return hashlib.sha256("".join(map(_read, sorted(found))).encode()).hexdigest()


@cache
def _imported_files(source: Path, root: Path, package: str) -> frozenset[Path]:
    """Those that hold compiled code or give it a constant, and the packages that may pass such names on."""
    found = set()
    for module, listed in re.findall(
        rf"^from ({package}\b[\w.]*) import (\([^)]*\)|.*)", _read(source), re.M
    ):
        base, names = root.joinpath(*module.split(".")), re.findall(r"\w+", listed)
        takes_constant = _is_compiled(source) and any(map(str.isupper, names))
        for one in base, *(base / name for name in names):
            for path in filter(Path.is_file, (one.with_suffix(".py"), one / "__init__.py")):
                if takes_constant or path.name == "__init__.py" or _is_compiled(path):
                    found.add(path)
    return frozenset(found)


def _is_compiled(source: Path) -> bool:
    return re.search(r"^from [\w.]+\.compiled import", _read(source), re.M) is not None


@cache
def _read(source: Path) -> str:
    return source.read_text(encoding="utf-8")
