"""Keeps workers warm on one floor, hands them calls by earliest deadline, and replaces those that fail."""

import asyncio
import logging
import pickle
import threading
from concurrent.futures import Future
from functools import partial

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.locations import Landmarks
from opmatsp_ros.nodes.solver.workers import wire
from opmatsp_ros.nodes.solver.workers.call import Answer, Call, Trouble
from opmatsp_ros.nodes.solver.workers.worker import Worker, WorkerLostError

MAX_WAITING = 500

# Seconds that a worker may go on after its caller was answered. A replacement takes seconds to start, so one
# that is only a little late is spared. One that has no plan yet is probably measuring distances on a new map,
# which it keeps: if it were killed, the same request would fail for ever.
_OVERTIME = 1.0
_OVERTIME_FOR_FIRST_PLAN = 30.0
_RETRY_AFTER = 2.0

_LOG = logging.getLogger("opmatsp_ros")


class Pool:
    """The public methods are for any thread. Everything else runs in an event loop on a thread of its own."""

    def __init__(self, size: int, setup: wire.Setup) -> None:
        self.ready: Future[str] = Future()
        """The floor's id, once every worker is warm; or InputError, if they could not start."""
        self.landmarks = Landmarks({}, {}, ())
        """The floor's, once it is ready."""
        self._size, self._setup = size, setup
        self._warm = 0
        self._waiting: asyncio.PriorityQueue[Call] = asyncio.PriorityQueue()
        self._open: set[asyncio.Future[Answer]] = set()
        self._stop, self._drain = asyncio.Event(), False
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run, name="workers", daemon=True)
        self._thread.start()

    def solve(self, order: wire.Order) -> Future[Answer]:
        return asyncio.run_coroutine_threadsafe(self._solve(order), self._loop)

    def retire(self) -> None:
        """Stop the workers once the calls already made are answered."""
        self._drain = True
        self._loop.call_soon_threadsafe(self._stop.set)

    def close(self) -> None:
        """Stop the workers now."""
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    def _run(self) -> None:
        self._loop.run_until_complete(self._main())
        self._loop.close()

    async def _main(self) -> None:
        keepers = [asyncio.ensure_future(self._keep_a_worker()) for _ in range(self._size)]
        await self._stop.wait()
        if self._drain and self._open:
            await asyncio.wait(self._open)
        for keeper in keepers:
            keeper.cancel()
        for answer in self._open:
            if not answer.done():
                answer.set_result(Answer(Trouble.NOT_READY, "the solver node is shutting down"))
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()}, return_exceptions=True)

    async def _solve(self, order: wire.Order) -> Answer:
        if len(self._open) >= MAX_WAITING:
            return Answer(Trouble.BUSY, f"{MAX_WAITING} requests are waiting already; add solver nodes")
        call = Call(order)
        self._open.add(call.answer)
        self._waiting.put_nowait(call)
        await asyncio.wait([call.answer], timeout=call.remaining())
        if call.taken:
            call.cut_short(Trouble.TIMEOUT, f"the solver overran its limit of {order.settings.seconds:g} s")
        elif self._warm:
            call.finish(
                Answer(Trouble.BUSY, "no worker came free in time; raise `workers` or add solver nodes")
            )
        else:
            call.finish(
                Answer(Trouble.NOT_READY, "the workers are being replaced; ask again in a few seconds")
            )
        self._open.remove(call.answer)
        return call.answer.result()

    async def _keep_a_worker(self) -> None:
        while True:
            try:
                await self._run_worker(await Worker.start())
            except WorkerLostError as loss:
                _LOG.warning(f"a worker {loss}; starting another")
            except (InputError, OSError) as error:
                if not self.ready.done():
                    self.ready.set_exception(InputError(str(error)))
                if self.ready.exception():
                    return
                _LOG.warning(f"{error}; trying again")
                await asyncio.sleep(_RETRY_AFTER)

    async def _run_worker(self, worker: Worker) -> None:
        try:
            floor_id = await self._warm_up(worker)
            self._warm += 1
            try:
                if self._warm == self._size and not self.ready.done():
                    self.ready.set_result(floor_id)
                while True:
                    await _serve(worker, await self._next_call(worker))
            finally:
                self._warm -= 1
        finally:
            await worker.kill()

    async def _warm_up(self, worker: Worker) -> str:
        worker.send(self._setup)
        try:
            reply = await worker.receive()
        except WorkerLostError as loss:
            raise InputError(f"a worker {loss} while it was starting") from None
        if isinstance(reply, wire.Failed):
            raise InputError(reply.reason if reply.bad_input else f"a worker could not start: {reply.reason}")
        self._setup = self._setup._replace(open_floor=partial(pickle.loads, reply.floor))
        self.landmarks = reply.landmarks
        return str(reply.floor_id)

    async def _next_call(self, worker: Worker) -> Call:
        """Also watches the idle worker, so that no call is handed to a dead one."""
        while True:
            getter = asyncio.ensure_future(self._waiting.get())
            try:
                await asyncio.wait([getter, worker.ended], return_when=asyncio.FIRST_COMPLETED)
            finally:
                got = not getter.cancel()
            if worker.ended.done():
                if got:
                    self._waiting.put_nowait(getter.result())
                raise await worker.loss()
            if not getter.result().answer.done():
                return getter.result()


async def _serve(worker: Worker, call: Call) -> None:
    call.taken = True
    worker.send(call.order)
    following = asyncio.ensure_future(_follow(worker, call))
    try:
        await asyncio.wait([following], timeout=max(call.remaining(), 0))
        await asyncio.wait([following], timeout=_OVERTIME if call.best else _OVERTIME_FOR_FIRST_PLAN)
        if not following.done():
            raise WorkerLostError("overran its time limit and was killed")
        following.result()
    except WorkerLostError as loss:
        call.cut_short(Trouble.SOLVER_FAILED, f"the solver {loss}")
        raise
    finally:
        following.cancel()
        await asyncio.wait([following])


async def _follow(worker: Worker, call: Call) -> None:
    while isinstance(reply := await worker.receive(), wire.Progress):
        call.offer(reply.plan)
    if isinstance(reply, wire.Solved):
        call.finish(Answer(Trouble.NONE, plan=reply.plan))
    elif reply.bad_input:
        call.finish(Answer(Trouble.INVALID_REQUEST, reply.reason))
    else:
        call.cut_short(Trouble.SOLVER_FAILED, f"the solver failed ({reply.reason})")
