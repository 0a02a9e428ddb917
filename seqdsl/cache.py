"""Compiled templates, parser tables, methods and formulas, which are slow to make, on disk.

No result of a design is ever kept. An entry holds code, so it is read only if no one but this user
can have written it. One that is missing, stale or damaged is made again.
"""

import contextlib
import hashlib
import os
import stat
import sys
import tempfile
from pathlib import Path

from seqdsl.version import __version__


def folder() -> Path | None:
    """In the user's cache, where the system has one."""
    stated = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME", "")
    usual = "Library/Caches" if sys.platform == "darwin" else ".cache"
    try:
        base = Path(stated) if os.path.isabs(stated) else Path.home() / usual
        found = base / "seqdsl"
        found.mkdir(mode=0o700, parents=True, exist_ok=True)
        return found if _is_private(found.stat()) else None
    except (OSError, RuntimeError):
        return None


def _is_private(status: os.stat_result) -> bool:
    """On Windows, the user's own folder is private already."""
    if os.name == "nt":
        return True
    return status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _seal(name: str, source: str, content: bytes) -> bytes:
    made_by = f"{name}\0{source}\0{__version__}\0{sys.version}\0"
    return hashlib.sha256(made_by.encode("utf-8", "replace") + content).digest()


def read(name: str, source: str) -> bytes | None:
    """What was made from this very `source`, if it is there and whole."""
    if (place := folder()) is None:
        return None
    try:
        with (place / name).open("rb") as file:
            # The open file is checked, so that it cannot be exchanged in between.
            if not _is_private(os.fstat(file.fileno())):
                return None
            seal, content = file.read(32), file.read()
    except OSError:
        return None
    return content if seal == _seal(name, source, content) else None


def write(name: str, source: str, content: bytes) -> None:
    if (place := folder()) is None:
        return
    with contextlib.suppress(OSError):
        descriptor, draft = tempfile.mkstemp(dir=place)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(_seal(name, source, content) + content)
            os.replace(draft, place / name)
        finally:
            Path(draft).unlink(missing_ok=True)
