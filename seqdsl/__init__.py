"""Design a sequential trial in a short R-style file, and get its protocol.

The names here are the public Python interface. Submodules may change between releases.
"""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from seqdsl.language.diagnostics import SeqError
from seqdsl.language.reader import check_size, read_source
from seqdsl.language.source import Source
from seqdsl.numerics.estimate import Estimate
from seqdsl.version import __version__

if TYPE_CHECKING:
    from seqdsl.interface import LoadedStudy

__all__ = ["Estimate", "SeqError", "__version__", "load", "loads"]


def load(path: str | os.PathLike[str]) -> "LoadedStudy":
    """Compile a design file. Any fault in it raises `SeqError`."""
    return _compile(read_source(Path(path)), Path(path).absolute())


def loads(text: str) -> "LoadedStudy":
    """Compile the text of a design file. Any fault in it raises `SeqError`."""
    check_size("<text>", len(text))
    return _compile(Source.of("<text>", text))


def _compile(source: Source, path: Path | None = None) -> "LoadedStudy":
    # NumPy and SciPy load here, so that `seqdsl --help` does not wait for them.
    from seqdsl.compiler import compile_source
    from seqdsl.interface import LoadedStudy

    return LoadedStudy(compile_source(source, path))
