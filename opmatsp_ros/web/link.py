"""The event loop's way to the allocator: it keeps the mirror up to date, and passes commands on in turn."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from opmatsp_ros.errors import UnansweredError
from opmatsp_ros.web.allocator import Allocator
from opmatsp_ros.web.mirror import Mirror

T = TypeVar("T")

_PERIODS = 0.1, 0.5
"""Seconds between two overviews: while a page is open, and while none is."""
_WATCHED_FOR = 5.0
_SHARE_OF_TIME = 0.2
"""That may go into overviews, so that a large fleet's slow the page, and not the allocator."""


class Link:
    """`watcher` and `commander` are two ways to one allocator, so a long table never stops the page."""

    def __init__(self, watcher: Allocator, commander: Allocator, mirror: Mirror) -> None:
        self.mirror, self.is_closed = mirror, False
        self.refusal = commander.refusal
        self._watcher, self._commander = watcher, commander
        self._watching, self._commanding = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._news, self._wanted = asyncio.Event(), asyncio.Event()
        self._asked = self._caught_up = 0
        self._watched_until = 0.0

    async def follow(self) -> None:
        """Until it is closed."""
        cursor, loop = "", asyncio.get_running_loop()
        while not self.is_closed:
            self._asked += 1
            self._wanted.clear()
            started, has_more = time.monotonic(), False
            try:
                overview = await loop.run_in_executor(self._watching, self._watcher.overview, cursor)
            except UnansweredError as error:
                self.mirror.lose(str(error))
            else:
                self.mirror.take(overview)
                cursor, has_more = overview["cursor"], overview["more"]
            self._caught_up = self._caught_up if has_more else self._asked
            self._tell()
            took = time.monotonic() - started
            await asyncio.sleep(min(took if has_more else took / _SHARE_OF_TIME - took, _PERIODS[1]))
            with suppress(asyncio.TimeoutError):
                rest = started + _PERIODS[time.monotonic() > self._watched_until] - time.monotonic()
                await asyncio.wait_for(self._wanted.wait(), 0 if has_more else rest)

    def close(self) -> None:
        """Whoever waits for news returns at once."""
        self.is_closed = True
        self._tell()

    def join(self) -> None:
        """Wait for the calls that are under way."""
        for threads in self._watching, self._commanding:
            threads.shutdown(cancel_futures=True)

    async def news(self, seconds: float, is_page: bool = False) -> None:
        """Wait until the mirror has changed, or for so long."""
        if is_page:
            self._watched_until = time.monotonic() + _WATCHED_FOR
        with suppress(asyncio.TimeoutError):
            await asyncio.wait_for(self._news.wait(), 0 if self.is_closed else seconds)

    async def fresh(self) -> Mirror:
        """The mirror, once it holds all that was done before this call."""
        asked = self._asked
        self._wanted.set()
        while self._caught_up <= asked and not self.is_closed:
            await self._news.wait()
        if self.mirror.absence:
            raise UnansweredError(self.mirror.absence)
        return self.mirror

    async def command(self, call: Callable[[Allocator], T]) -> T:
        """While the allocator is away none is queued, or it would be carried out long after it was given."""

        def unless_away() -> T:
            if self.mirror.absence:
                raise UnansweredError(self.mirror.absence)
            return call(self._commander)

        if self.mirror.absence:
            await self.fresh()
        return await asyncio.get_running_loop().run_in_executor(self._commanding, unless_away)

    def _tell(self) -> None:
        self._news.set()
        self._news = asyncio.Event()
