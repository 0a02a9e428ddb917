"""Start one of this package's modules as a process, which takes pickled messages on a pipe."""

import os
import subprocess
import sys
from typing import Any, BinaryIO


def start(module: str, **options: Any) -> "subprocess.Popen[bytes]":
    # It finds modules where this process does. With -P, the current folder is not added.
    command = [sys.executable, "-P", "-m", module]
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=settings, **options)


def take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """In the child: what were standard input and output, where no library can disturb them."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return incoming, outgoing
