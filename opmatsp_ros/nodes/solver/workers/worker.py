"""The node's handle on one worker."""

import asyncio
import logging
import os
import pickle
import signal
import sys
from contextlib import suppress
from functools import lru_cache
from typing import Any

from opmatsp_ros.nodes.solver.workers import wire

# With the node's own import path, a worker runs the same code whatever the current folder holds.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from opmatsp_ros.libraries import explain_uncaught_errors; explain_uncaught_errors(); "
    f"from {__package__}.child import main; main(int(sys.argv[1]))"
)


# Every worker has the same to say about a map, or about compiling.
_warn_once = lru_cache(maxsize=256)(logging.getLogger("opmatsp_ros").warning)


class WorkerLostError(Exception):
    """The worker is of no more use. The message completes the sentence "The worker ..."."""


class Worker:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin and process.stdout
        self._process, self._in, self._out = process, process.stdin, process.stdout
        self.ended = asyncio.ensure_future(process.wait())

    @classmethod
    async def start(cls) -> "Worker":
        """The worker dies with the calling thread. In a session of its own, it does not hear Ctrl-C."""
        command = (sys.executable, "-c", _PROGRAM, str(os.getpid()), *sys.path)
        pipe = asyncio.subprocess.PIPE
        return cls(
            await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, start_new_session=True)
        )

    def send(self, message: wire.Setup | wire.Order) -> None:
        """Never blocks, even if the worker has stopped reading."""
        self._in.write(wire.encode(message))

    async def receive(self) -> Any:
        while True:
            try:
                header = await self._out.readexactly(wire.LENGTH.size)
                message = pickle.loads(await self._out.readexactly(*wire.LENGTH.unpack(header)))
            except asyncio.IncompleteReadError:
                raise await self.loss() from None
            if not isinstance(message, wire.Notice):
                return message
            _warn_once(message.text)

    async def loss(self) -> WorkerLostError:
        """Wait for its end, and say what that was."""
        code = await asyncio.shield(self.ended)
        return WorkerLostError(f"died ({signal.strsignal(-code) if code < 0 else f'exit code {code}'})")

    async def kill(self) -> None:
        if self._process.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self._process.pid, signal.SIGKILL)
        self._in.close()
        await self._out.read()  # asyncio reports the end only once the pipe is drained.
        await self.ended
