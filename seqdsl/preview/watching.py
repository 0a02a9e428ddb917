"""Follow a design file, its lock and a house style.

Many editors save by putting a new file in the old one's place, so it is the folders that are
watched. An event only prompts a look at the files, and a save is a look that differs from the last.
"""

import contextlib
import os
import time
from collections.abc import Generator, Iterator
from pathlib import Path

import watchfiles

from seqdsl.language.diagnostics import SeqError, error
from seqdsl.language.reader import design_bytes
from seqdsl.preview.messages import Save

# How long a file may be missing or empty in the middle of a save.
PATIENCE_SECONDS = 0.5
# Some changes send no event, as on a network drive.
LOOK_SECONDS = 1.0
_QUIET_MILLISECONDS = 10
_MOST_LINKS = 40


def saves(file: Path, templates: Path | None) -> Iterator[Save]:
    """The files as they are now, and then after each change, without end."""
    yield (last := _look(file, templates))
    while True:
        folders = _folders(file, templates)
        with contextlib.closing(_prompts(list(folders))) as prompts:
            for _ in prompts:
                if (now := _look(file, templates)) != last:
                    now = _settled(now, file, templates)
                if now != last:
                    yield (last := now)
                if _folders(file, templates) != folders:
                    break


def check_file(file: Path) -> None:
    """Reading a pipe or a device could wait for ever."""
    if os.path.exists(file) and not (os.path.isfile(file) or os.path.isdir(file)):
        raise error(str(file), "this is not an ordinary file, so it cannot be followed")


def _prompts(folders: list[Path]) -> Generator[object, None, None]:
    # The system may have no watches left, or a folder may have just gone.
    with contextlib.suppress(OSError, RuntimeError):
        yield from watchfiles.watch(
            *folders,
            watch_filter=None,
            recursive=False,
            step=_QUIET_MILLISECONDS,
            debounce=5 * _QUIET_MILLISECONDS,
            rust_timeout=round(1000 * LOOK_SECONDS),
            yield_on_timeout=True,
        )
    while True:
        time.sleep(LOOK_SECONDS / 4)
        yield None


def _settled(save: Save, file: Path, templates: Path | None) -> Save:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not save.content and time.monotonic() < deadline:
        time.sleep(_QUIET_MILLISECONDS / 1000)
        save = _look(file, templates)
    return save


def _look(file: Path, templates: Path | None) -> Save:
    try:
        check_file(file)
        content = design_bytes(file)
    except SeqError as fault:
        return Save(b"", str(fault))
    style = tuple(_stamp(path) for path in _style(templates) if path.suffix in (".css", ".j2"))
    return Save(content, lock=_stamp(_lock(file)), style=style)


def _lock(file: Path) -> Path:
    """As `review.lock` names it. That module would load NumPy into the server's process."""
    return file.with_name(file.name + ".lock")


def _style(templates: Path | None) -> list[Path]:
    """The folder of house style and all that is in it, but for hidden files."""
    found = []
    for folder, inner, names in os.walk(templates) if templates else ():
        inner[:] = [name for name in inner if not name.startswith(".")]
        found += [Path(folder), *(Path(folder, n) for n in names if not n.startswith("."))]
    return sorted(found)


def _stamp(path: Path) -> tuple[object, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _folders(file: Path, templates: Path | None) -> dict[Path, int]:
    """Each with its inode, since a folder that is made anew needs a new watch."""
    wanted = [path.parent for path in (*_chain(file), *_chain(_lock(file)))]
    wanted += filter(os.path.isdir, _style(templates))
    found = {}
    for folder in wanted:
        with contextlib.suppress(OSError):
            found[Path(os.path.realpath(folder))] = folder.stat().st_ino
    return found


def _chain(path: Path) -> list[Path]:
    """A path, and if it is a symbolic link, each one that it leads through."""
    chain = [path]
    with contextlib.suppress(OSError):
        while len(chain) < _MOST_LINKS and chain[-1].is_symlink():
            chain.append(chain[-1].parent / chain[-1].readlink())
    return chain
