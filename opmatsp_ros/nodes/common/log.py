"""Where the library's warnings go inside a node or a worker."""

import logging
import warnings
from collections.abc import Callable


def forward_warnings(write: Callable[[str], object]) -> None:
    """From now on, pass the text of each warning, logged or raised, to `write` alone."""
    logger = logging.getLogger("opmatsp_ros")
    logger.handlers[:] = [_Forward(write)]
    warnings.showwarning = lambda message, *_, **__: logger.warning("%s", message)


class _Forward(logging.Handler):
    def __init__(self, write: Callable[[str], object]) -> None:
        super().__init__(logging.WARNING)
        self._write = write

    def emit(self, record: logging.LogRecord) -> None:
        self._write(record.getMessage())
