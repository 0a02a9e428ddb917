"""Run the live page from its start to Ctrl-C."""

import contextlib
import os
import signal
import threading
from collections.abc import Callable
from pathlib import Path

from seqdsl.language.diagnostics import error, printable
from seqdsl.language.reader import design_bytes
from seqdsl.preview import server, watching
from seqdsl.preview.board import Board
from seqdsl.preview.supervisor import Supervisor


def run(
    file: Path, port: int | None, templates: Path | None, announce: Callable[[str], None]
) -> None:
    """It ends only by an exception. `announce` is given the page's address."""
    _check_names(file, templates)
    board = Board()
    with contextlib.ExitStack() as stack:
        web = stack.enter_context(server.listening(port, board, printable(str(file))))
        # Either signal ends the worker too, even where a script has set Ctrl-C to be ignored.
        for each in (signal.SIGINT, signal.SIGTERM):
            signal.signal(each, signal.default_int_handler)
        supervisor = stack.enter_context(contextlib.closing(Supervisor(file, templates, board)))
        threading.Thread(target=web.serve_forever, args=[0.1], daemon=True).start()
        stack.callback(web.shutdown)
        announce(web.address)
        for save in watching.saves(file, templates):
            supervisor.submit(save)


def _check_names(file: Path, templates: Path | None) -> None:
    """A mistyped name is refused at once, since no save would mend it."""
    watching.check_file(file)
    if not os.path.isfile(file):
        # This raises the message that every command gives.
        design_bytes(file)
    if templates and not os.path.isdir(templates):
        raise error(str(templates), "there is no such folder of templates")
