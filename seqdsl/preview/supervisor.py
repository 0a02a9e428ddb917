"""Give the newest save to the worker process, and put what comes back on the board.

Stale work is asked to stop, which keeps the worker warm. If it does not stop soon, the worker is
killed and another is started. One thread takes all events in turn, so nothing here needs a lock.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import TypeAlias

from seqdsl.language.diagnostics import error, printable
from seqdsl.preview import child
from seqdsl.preview.board import Board
from seqdsl.preview.messages import Activity, Cancel, Failed, Job, Made, Ready, Save

# About what a new worker would need before it is warm.
GRACE_SECONDS = 2.0
WORKER = "seqdsl.preview.worker"
_EXIT_SECONDS = 0.5

# A message, and the worker that sent it if one did.
_Events: TypeAlias = "queue.SimpleQueue[tuple[object, _Worker | None]]"
_ENDED, _CLOSE = object(), object()


class _Worker:
    def __init__(self, events: _Events) -> None:
        self.is_idle = False
        self._process = child.start(
            WORKER,
            # The terminal's Ctrl-C is to reach the server alone, which then ends the worker.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        threading.Thread(target=self._listen, args=[events], daemon=True).start()

    def _listen(self, events: _Events) -> None:
        assert self._process.stdout
        with self._process.stdout as incoming, contextlib.suppress(EOFError, pickle.PickleError):
            while True:
                events.put((pickle.load(incoming), self))
        events.put((_ENDED, self))

    def send(self, message: Job | Cancel) -> None:
        assert self._process.stdin
        # If the worker has died, `_listen` says so.
        with contextlib.suppress(OSError):
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()

    def kill(self) -> None:
        assert self._process.stdin
        # At the end of its input it ends its drawers and itself, unless compiled code holds it.
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            self._process.stdin.close()
            self._process.wait(_EXIT_SECONDS)
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()


class Supervisor:
    def __init__(self, file: Path, templates: Path | None, board: Board) -> None:
        self._file, self._templates, self._board = file, templates, board
        self._events: _Events = queue.SimpleQueue()
        self._worker: _Worker | None = None
        self._waiting: Save | None = None
        self._running: Job | None = None
        # When the running job, which is stale, must have stopped.
        self._deadline: float | None = None
        self._shown: tuple[Job, Made] | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def submit(self, save: Save) -> None:
        self._events.put((save, None))

    def close(self) -> None:
        self._events.put((_CLOSE, None))
        self._thread.join()

    def _run(self) -> None:
        try:
            while (event := self._next_event()) is not _CLOSE:
                self._take(event)
                self._advance()
        finally:
            self._dismiss()

    def _next_event(self) -> object:
        """None if the deadline has come, or for a late word from a worker that was killed."""
        seconds = None if self._deadline is None else max(0, self._deadline - time.monotonic())
        try:
            event, sender = self._events.get(timeout=seconds)
        except queue.Empty:
            return None
        return event if sender in (None, self._worker) else None

    def _take(self, event: object) -> None:
        is_current = self._running is not None and self._waiting is None
        match event:
            case Save():
                self._waiting = event
                self._board.post(activity="reading the file")
            case Ready() if self._worker:
                self._worker.is_idle, self._running, self._deadline = True, None, None
            case Activity(text) if is_current:
                self._board.post(activity=printable(text))
            case Made() if is_current:
                self._show(event)
            case Failed(message) if is_current:
                self._fail(message)
            case _ if event is _ENDED:
                self._bury()

    def _advance(self) -> None:
        """Bring the waiting save one step nearer to being made."""
        if self._waiting is None:
            return
        if self._deadline is not None and time.monotonic() >= self._deadline:
            self._dismiss()
        if self._worker is None:
            self._start()
        elif self._worker.is_idle:
            self._running, self._waiting = self._job(self._waiting), None
            self._worker.is_idle = False
            self._worker.send(self._running)
        elif self._running and self._deadline is None:
            self._deadline = time.monotonic() + GRACE_SECONDS
            self._worker.send(Cancel())

    def _job(self, save: Save) -> Job:
        """While the design's text is the one shown, as after a new lock, the marks stay."""
        earlier = b""
        if self._shown:
            job, made = self._shown
            earlier = job.earlier if save.content == job.save.content else made.memory
        return Job(self._file, self._templates, save, earlier)

    def _show(self, made: Made) -> None:
        assert self._running
        self._shown = self._running, made
        page = {"html": made.html, "fonts": made.fonts, "warnings": made.warnings}
        self._board.post(**page, error="", activity="")

    def _fail(self, message: str) -> None:
        self._board.post(error=message, warnings="", activity="")

    def _start(self) -> None:
        try:
            self._worker = _Worker(self._events)
        except OSError as fault:
            self._give_up(f"the computation cannot be started: {fault.strerror}")

    def _bury(self) -> None:
        """The worker died by itself. If that was on stale work, the next one takes the new save."""
        was_stale = self._deadline is not None
        self._dismiss()
        if self._board.state.activity and not was_stale:
            self._give_up("the computation ended without a result, perhaps for lack of memory")

    def _give_up(self, message: str) -> None:
        self._waiting = None
        self._fail(str(error(str(self._file), message, "the next change starts it again")))

    def _dismiss(self) -> None:
        if self._worker:
            self._worker.kill()
        self._worker, self._running, self._deadline = None, None, None
