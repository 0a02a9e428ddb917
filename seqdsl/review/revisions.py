"""Read a design from a file, or from git as `REVISION:PATH`."""

import os
import re
import subprocess
from pathlib import Path

from seqdsl.language.diagnostics import error, printable
from seqdsl.language.reader import check_size, read_source, source_of
from seqdsl.language.source import Source

# A colon inside braces belongs to the revision, as in `main@{2026-01-05 10:00}`.
_SPECIFIER = re.compile(r"((?:\{[^}]*\}|[^:{])*):(.+)", re.DOTALL)


def read_version(given: str) -> Source:
    parts, on_a_drive = _SPECIFIER.fullmatch(given), re.match(r"[A-Za-z]:[\\/]", given)
    if not parts or on_a_drive or os.path.exists(given):
        return read_source(Path(given))
    revision, path = parts.groups()
    if revision.startswith("-"):
        raise error(given, "a revision cannot start with `-`")
    folder = _folder_in_repository(given)
    # Without a revision, git means the staged file.
    tree = _resolve(given, f"{revision}^{{tree}}") if revision else ":0"
    if tree is None:
        raise error(given, f"git knows no revision `{revision}`", "`git log --oneline` lists them")
    from_root, from_here = _resolve(given, f"{tree}:{path}"), _resolve(given, f"{tree}:./{path}")
    is_relative = path.startswith(("./", "../"))
    if folder and from_root and not is_relative and (from_here or os.path.exists(path)):
        message = f"`{path}` is ambiguous: it is in this folder, and in the repository's root"
        to_root = "../" * folder.count("/")
        hint = f"write `{revision}:./{path}` for this folder's, or `{revision}:{to_root}{path}`"
        raise error(given, message, hint)
    blob = from_root or from_here
    check_size(given, int(_git(given, "cat-file", "-s", blob) or 0) if blob else 0)
    content = _git(given, "cat-file", "blob", blob) if blob else None
    if content is None:
        raise error(given, f"there is no file `{path}` in {revision or 'the staging area'}")
    return source_of(given, content)


def _resolve(given: str, name: str) -> str | None:
    found = _git(given, "rev-parse", "--verify", "--quiet", "--end-of-options", name)
    return found.decode().strip() if found and re.fullmatch(rb"[0-9a-f]+\s*", found) else None


def _folder_in_repository(given: str) -> str:
    """The current folder from the repository's root, with a closing slash; empty at the root."""
    done = _run(given, "rev-parse", "--show-prefix")
    if done.returncode == 0:
        return done.stdout.decode(errors="replace").strip()
    reason = " ".join(done.stderr.decode(errors="replace").removeprefix("fatal: ").split())
    if "not a git repository" not in reason:
        raise error(given, f"there is no such file, and git says: {printable(reason)}")
    hint = "to name a revision, run this inside a git repository"
    raise error(given, "there is no such file, and git finds no repository here", hint)


def _git(given: str, *arguments: str) -> bytes | None:
    done = _run(given, *arguments)
    return None if done.returncode else done.stdout


def _run(given: str, *arguments: str) -> subprocess.CompletedProcess[bytes]:
    try:
        return subprocess.run(["git", *arguments], capture_output=True, stdin=subprocess.DEVNULL)
    except (OSError, ValueError):
        raise error(given, "there is no such file, and git cannot be run to look for it") from None
