"""The latest of a series of items, for readers that each keep their own place."""

import secrets
from collections import deque
from itertools import islice
from typing import Generic, TypeVar

T = TypeVar("T")


class Backlog(Generic[T]):
    """Nothing is kept for any one reader, so a slow one costs nothing. It is told when it has missed some."""

    def __init__(self, size: int) -> None:
        self._items: deque[T] = deque(maxlen=size)
        self._name, self._count = secrets.token_hex(4), 0

    def append(self, item: T) -> None:
        self._items.append(item)
        self._count += 1

    def cursor(self, back: int = 0) -> str:
        """The place after the last item, or so many before that."""
        return f"{self._name}-{self._count - back}"

    def since(self, cursor: str) -> list[T] | None:
        """None if the cursor is too old, or is not one of this backlog's."""
        name, _, number = cursor.partition("-")
        missed = self._count - int(number) if number.isdecimal() and len(number) < 20 else -1
        if name != self._name or not 0 <= missed <= len(self._items):
            return None
        return list(islice(reversed(self._items), missed))[::-1]
