"""Start, lend out and kill the processes that compute designs."""

import asyncio
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

Reply = dict[str, Any]

# With two, a slow file does not hold up the others.
_MOST_WORKERS = 2
# Stale work may take so long to finish. Killing it costs a new start, which takes about as long.
_GRACE_SECONDS = 1.0
_LONGEST_REPLY = 1 << 26


class WorkerLost(Exception):
    """The process ended by itself, or could not be started."""


class _Worker:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self.process, self.is_idle = process, False

    async def send(self, text: str) -> None:
        assert self.process.stdin
        self.is_idle = False
        self.process.stdin.write(json.dumps(text).encode() + b"\n")
        await self.process.stdin.drain()

    async def until_idle(self, receive: Callable[[Reply], None] = lambda reply: None) -> None:
        assert self.process.stdout
        while not self.is_idle:
            line = await self.process.stdout.readline()
            if not line.endswith(b"\n"):
                raise WorkerLost
            reply = json.loads(line)
            self.is_idle = "idle" in reply
            if not self.is_idle:
                receive(reply)


class Workers:
    def __init__(self) -> None:
        self._all: list[_Worker] = []
        self._free: list[_Worker] = []
        self._places = asyncio.Semaphore(_MOST_WORKERS)
        self._is_closed = False

    async def compute(self, text: str, receive: Callable[[Reply], None]) -> None:
        """Pass on each reply. Once this is cancelled, no further reply is passed on."""
        async with self._places:
            worker = await self._take()
            try:
                await worker.until_idle()
                await self._run(worker, text, receive)
            except (WorkerLost, OSError, ValueError):
                await self._kill(worker)
                raise WorkerLost from None
            finally:
                if worker in self._all:
                    self._free.append(worker)

    async def _run(self, worker: _Worker, text: str, receive: Callable[[Reply], None]) -> None:
        try:
            await worker.send(text)
            await worker.until_idle(receive)
        except asyncio.CancelledError:
            try:
                with suppress(TimeoutError, WorkerLost):
                    await asyncio.wait_for(worker.until_idle(), _GRACE_SECONDS)
            finally:
                if not worker.is_idle:
                    await self._kill(worker)
            raise

    async def close(self) -> None:
        self._is_closed = True
        await asyncio.gather(*map(self._kill, list(self._all)))

    async def _take(self) -> _Worker:
        while self._free:
            worker = self._free.pop()
            if worker.process.returncode is None:
                return worker
            await self._kill(worker)
        if self._is_closed:
            raise WorkerLost
        try:
            # It imports from where the server does, and not from the editor's current folder.
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "seqdsl.editor.worker"),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                limit=_LONGEST_REPLY,
            )
        except OSError:
            raise WorkerLost from None
        self._all.append(_Worker(process))
        return self._all[-1]

    async def _kill(self, worker: _Worker) -> None:
        if worker in self._all:
            self._all.remove(worker)
        with suppress(ProcessLookupError):
            worker.process.kill()
        await worker.process.wait()
