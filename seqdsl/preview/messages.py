"""What passes between the server's process and the worker's."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Save:
    """The files at one moment. With a `fault`, the design could not be read.

    `lock` and `style` only tell whether the lock and the house style are still the same.
    """

    content: bytes
    fault: str = ""
    lock: tuple[object, ...] = ()
    style: tuple[object, ...] = ()


@dataclass(frozen=True)
class Job:
    """`earlier` is the `memory` of the page against which numbers are marked, if there is one."""

    file: Path
    templates: Path | None
    save: Save
    earlier: bytes = b""


@dataclass(frozen=True)
class Cancel:
    """A newer save waits."""


@dataclass(frozen=True)
class Ready:
    """The worker can take a job."""


@dataclass(frozen=True)
class Activity:
    text: str


@dataclass(frozen=True)
class Made:
    """`fonts` gives the file for each address in the page. Only a worker reads `memory`."""

    html: str
    warnings: str
    fonts: dict[str, Path] = field(repr=False)
    memory: bytes = field(repr=False)


@dataclass(frozen=True)
class Failed:
    message: str
