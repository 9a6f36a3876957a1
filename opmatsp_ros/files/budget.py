"""Counts what a JSON or YAML document holds while it is read, so that a limit ends the reading."""

import reprlib
from collections import Counter
from collections.abc import Mapping
from typing import Any

from opmatsp_ros.errors import InputError

MAX_DEPTH = 16
MAX_VALUES = 100_000
"""In one entry of a long list, and in all of a document outside its long lists. Keys count too."""

TOO_DEEP = f"nested more than the limit of {MAX_DEPTH} levels deep"


class PastLimitError(InputError):
    """`head` holds the top-level keys read so far, since a misspelt one can be the true cause."""

    def __init__(self, message: str, head: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.head = head or {}


class Budget:
    """`long_lists` gives the top-level keys whose lists may be long, and the most entries of each.

    A reader sets `key` to the top-level key that it is in, and calls `spend` for each value.
    """

    def __init__(self, long_lists: Mapping[str, int], most_values: int = MAX_VALUES) -> None:
        self.long_lists, self._most = long_lists, most_values
        self.key = ""
        self._entries: Counter[str] = Counter()
        self._left = most_values
        self._left_outside: int | None = None

    def spend(self) -> None:
        self._left -= 1
        if self._left < 0:
            where = f", at the key {reprlib.repr(self.key)}" if self.key else ""
            what = "the file" if self._left_outside is None else f"entry {self._entries[self.key]:,}"
            raise PastLimitError(f"{what} holds more than the limit of {self._most:,} values{where}; cut it")

    def start_entry(self) -> None:
        self._entries[self.key] += 1
        if self._entries[self.key] > (limit := self.long_lists[self.key]):
            raise PastLimitError(f"more {self.key} than the limit of {limit:,}; split the problem into zones")
        if self._left_outside is None:
            self._left_outside = self._left
        self._left = self._most

    def end_list(self) -> None:
        if self._left_outside is not None:
            self._left, self._left_outside = self._left_outside, None
