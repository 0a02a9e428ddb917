"""Read a text file in whichever encoding an editor saved it."""

import codecs
import re
from pathlib import Path
from typing import BinaryIO

from seqdsl import limits
from seqdsl.language.diagnostics import error
from seqdsl.language.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOCUMENTS = {
    b"PK\x03\x04": "a Word, Excel or ZIP file",
    b"\xd0\xcf\x11\xe0": "a Word or Excel file",
    b"{\\rtf": "a rich text (RTF) file",
    b"%PDF": "a PDF file",
}


def read_source(path: Path) -> Source:
    return source_of(str(path), design_bytes(path))


def design_bytes(path: Path) -> bytes:
    return read_bytes(path, limits.FILE_BYTES, "`seqdsl new` writes a starter file")


def source_of(name: str, content: bytes) -> Source:
    return Source.of(name, decode(name, content, "the design as plain text, in UTF-8"))


def read_bytes(path: Path, limit: int, if_absent: str) -> bytes:
    name = str(path)
    try:
        with path.open("rb") as file:
            content = _up_to(file, limit + 1)
    except FileNotFoundError:
        raise error(name, "there is no such file", if_absent) from None
    except OSError as fault:
        reason = "it is a folder" if path.is_dir() else fault.strerror
        raise error(name, f"the file cannot be read: {reason}") from None
    check_size(name, len(content), limit)
    return content


def _up_to(file: BinaryIO, most: int) -> bytes:
    """In pieces, since asking for `most` bytes at once would reserve that much memory."""
    pieces, size = [], 0
    while size < most and (piece := file.read(min(most - size, 1 << 20))):
        pieces.append(piece)
        size += len(piece)
    return b"".join(pieces)


def check_size(name: str, size: int, limit: int = limits.FILE_BYTES) -> None:
    if size > limit:
        raise error(name, f"the file is larger than the limit of {limit:,} bytes")


def decode(name: str, content: bytes, proper: str) -> str:
    for signature, kind in _DOCUMENTS.items():
        if content.startswith(signature):
            raise error(name, f"this is {kind}, not plain text", f"save {proper}")
    for encoding in _encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        # DOS tools end a file with Ctrl-Z.
        text = text.rstrip("\x1a")
        if not re.search("[\x00-\x06]", text):
            return text
    raise error(name, "the file is not text in UTF-8, UTF-16 or Windows-1252", f"save {proper}")


def _encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    # Without a mark, UTF-16 shows as a zero beside each ASCII character.
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 4:
        return ("utf-16-be" if even > odd else "utf-16-le",)
    return ("utf-8",) if content.startswith(codecs.BOM_UTF8) else ("utf-8", "cp1252")
