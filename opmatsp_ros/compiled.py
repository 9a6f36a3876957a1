"""Decorators for numba kernels, with a cache that works on read-only installs and never goes stale."""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk, releases the GIL and may not allocate.

    Without reference counting, tuples of arrays pass between helpers for free, which is several times faster.
    """
    root = _cache_root()
    # numba picks a function's cache folder when it is decorated, so the setting can be put back at once.
    previous = numba.config.CACHE_DIR
    if root is not None:
        numba.config.CACHE_DIR = str(root / _fingerprint(Path(inspect.getfile(function)).parent))
    try:
        return cast(
            F, numba.njit(cache=root is not None, nogil=True, error_model="numpy", _nrt=False)(function)
        )
    finally:
        numba.config.CACHE_DIR = previous


def inline(function: F) -> F:
    """Compile a small helper into each kernel that calls it. It may not allocate."""
    return cast(F, _helper(function, forceinline=True))


def helper(function: F) -> F:
    """Compile a larger helper that only kernels call. It may not allocate."""
    return cast(F, _helper(function))


@contextmanager
def announce_compilation(notice: Callable[[], None]) -> Iterator[None]:
    """Call `notice` once if anything inside the block has to be compiled instead of loaded."""
    with event.install_listener("numba:compile", _FirstCompilation(notice)):
        yield


class _FirstCompilation(event.Listener):
    def __init__(self, notice: Callable[[], None]) -> None:
        self._pending = [notice]

    def on_start(self, _: object) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, _: object) -> None:
        pass


def _helper(function: F, **options: bool) -> Any:
    no_wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(error_model="numpy", _nrt=False, **no_wrappers, **options)(function)


@cache
def _cache_root() -> Path | None:
    """The first folder that this user owns and can write. Cached code is executed, so it must be theirs."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    choices = [Path(user_cache, "opmatsp_ros"), Path(tempfile.gettempdir(), f"opmatsp_ros-{os.getuid()}")]
    if numba.config.CACHE_DIR:
        choices.insert(0, Path(numba.config.CACHE_DIR, "opmatsp_ros"))
    for folder in choices:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError:
            continue
        if folder.stat().st_uid == os.getuid() and os.access(folder, os.W_OK):
            return folder
    return None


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
