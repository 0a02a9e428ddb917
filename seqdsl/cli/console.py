"""Messages and progress go to standard error, results to standard output."""

import io
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from click.exceptions import Exit

from seqdsl import progress
from seqdsl.language.diagnostics import SeqError, printable
from seqdsl.report import spelling_out

_QUIET_SECONDS = 10


def prepare_streams() -> None:
    """Redirected output is UTF-8 on every system; a terminal spells out what it cannot show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            wanted = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=wanted, errors=spelling_out.ERRORS)


def encoding() -> str:
    """While the spinner runs, `sys.stdout` is its stand-in, which has none."""
    return sys.__stdout__.encoding if sys.__stdout__ and sys.__stdout__.isatty() else "utf-8"


def width() -> int:
    return max(60, min(100, shutil.get_terminal_size((100, 24)).columns))


def tell(message: object) -> None:
    print(message, file=sys.stderr)


@contextmanager
def working() -> Iterator[None]:
    """Show progress: a spinner in a terminal, and in a log a line every few seconds."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with (
            Console(stderr=True).status("working", spinner="line") as status,
            progress.listening(lambda activity: status.update(Text(printable(activity)))),
        ):
            yield
        return
    last = time.monotonic()

    def log(activity: str) -> None:
        nonlocal last
        if time.monotonic() - last > _QUIET_SECONDS:
            last = time.monotonic()
            tell(f"... {printable(activity)}")

    with progress.listening(log):
        yield


@contextmanager
def reporting_faults() -> Iterator[None]:
    try:
        yield
    except SeqError as fault:
        tell(fault)
        raise Exit(1) from None
