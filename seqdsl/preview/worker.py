"""The process that makes pages. It stays warm between saves, and ends when its input does."""

import gc
import os
import pickle
import queue
import threading
import time
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, BinaryIO

from seqdsl import progress
from seqdsl.language.diagnostics import SeqError
from seqdsl.preview import child
from seqdsl.preview.messages import Activity, Failed, Job, Made, Ready

if TYPE_CHECKING:
    from seqdsl.preview.pages import Pages

_REPORT_SECONDS = 0.25
_MOST_DRAWERS = 2


class _Stale(BaseException):
    """Not an `Exception`, so that nothing on its way takes it for a fault in the design."""


class _Line:
    """The connection to the supervisor, on what were standard input and output."""

    def __init__(self) -> None:
        self.jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
        self._cancelled = threading.Event()
        self._reported = 0.0
        self.at_end: Callable[[], None] = lambda: None
        incoming, self._outgoing = child.take_pipes()
        threading.Thread(target=self._listen, args=[incoming], daemon=True).start()

    def _listen(self, incoming: BinaryIO) -> None:
        try:
            while True:
                if isinstance(message := pickle.load(incoming), Job):
                    self._cancelled.clear()
                    self._reported = time.monotonic()
                    self.jobs.put(message)
                else:
                    self._cancelled.set()
        finally:
            self._end()

    def _end(self) -> None:
        self.at_end()
        os._exit(0)

    def send(self, message: object) -> None:
        try:
            pickle.dump(message, self._outgoing)
            self._outgoing.flush()
        except OSError:
            self._end()

    def report(self, activity: str) -> None:
        """Each report of progress is also a place to drop stale work."""
        if self._cancelled.is_set():
            raise _Stale
        if time.monotonic() - self._reported > _REPORT_SECONDS:
            self._reported = time.monotonic()
            self.send(Activity(activity))


def main() -> None:
    # As on the command line: loading libraries makes many objects and little garbage.
    gc.set_threshold(200_000, 20, 20)
    line = _Line()
    from seqdsl.numerics.parallel import cores
    from seqdsl.preview.pages import Pages

    pages = Pages(min(cores() - 1, _MOST_DRAWERS))
    line.at_end = pages.close
    gc.freeze()
    is_warm = False
    while True:
        line.send(Ready())
        answer = _answer(pages, line.jobs.get(), line)
        if answer is None:
            continue
        line.send(answer)
        # Here a collection delays no page. What the first page loaded is not searched again.
        gc.collect()
        if isinstance(answer, Made) and not is_warm:
            gc.freeze()
            is_warm = True


def _answer(pages: "Pages", job: Job, line: _Line) -> Made | Failed | None:
    """None if the job went stale."""
    try:
        with progress.listening(line.report):
            return pages.make(job)
    except _Stale:
        return None
    except SeqError as fault:
        return Failed(str(fault))
    except Exception:
        notice = f"{job.file}: error: seqdsl itself failed on this file"
        return Failed(f"{notice}\n\n{traceback.format_exc()}")


if __name__ == "__main__":
    main()
