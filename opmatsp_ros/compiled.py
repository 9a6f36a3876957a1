"""Decorators for numba kernels."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types

from opmatsp_ros.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk, releases the GIL and may not allocate.

    Without reference counting, tuples of arrays pass between helpers for free, which is several times faster.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy", _nrt=False)(function)
    dispatcher._cache = KernelCache(function)
    return cast(F, dispatcher)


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
    dispatcher = numba.njit(error_model="numpy", _nrt=False, **no_wrappers, **options)(function)
    # Otherwise it is compiled again for each constant, and each width of integer, that a caller passes.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template(
        tuple(map(_widened, arguments)), keywords
    )
    return dispatcher


def _widened(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind
