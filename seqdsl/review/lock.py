"""The lock: a design's approved figures, kept beside it."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from seqdsl import limits
from seqdsl.files import write_whole
from seqdsl.language.diagnostics import error, listing
from seqdsl.language.reader import decode, read_bytes
from seqdsl.numerics.estimate import Estimate
from seqdsl.review.movement import Figures, Moved, key_figures, movements
from seqdsl.review.trial_figures import locked_figures
from seqdsl.trials.trial import Compiled, Trial
from seqdsl.version import __version__

FORMAT = 1
_RESTORE = "restore it from version control, or delete it and run `seqdsl lock`"


@dataclass(frozen=True)
class Entry:
    fingerprint: str
    figures: Figures
    # The digest of how data map to arms and events. The first locks have none.
    data: str | None


@dataclass(frozen=True)
class Lock:
    version: str
    designs: Mapping[str, Entry]


@dataclass(frozen=True)
class Mismatch:
    """`software` means that figures moved although the design is the same."""

    name: str
    cause: Literal["design", "data", "software", "added", "removed"]
    moved: tuple[Moved, ...] = ()


def path_beside(design: Path) -> Path:
    return design.with_name(design.name + ".lock")


def mismatches(lock: Lock, procedures: Mapping[str, Compiled]) -> Iterator[Mismatch]:
    """A design that only has a new name is found by its fingerprint."""
    unclaimed = {name: entry for name, entry in lock.designs.items() if name not in procedures}
    for name, procedure in procedures.items():
        same = (
            old for old, entry in unclaimed.items() if entry.fingerprint == procedure.fingerprint
        )
        entry = lock.designs.get(name) or unclaimed.pop(next(same, ""), None)
        if entry is None:
            yield Mismatch(name, "added")
            continue
        moved = _moved(entry, procedure)
        if entry.fingerprint != procedure.fingerprint:
            yield Mismatch(name, "design", moved)
        elif moved:
            yield Mismatch(name, "software", moved)
        if entry.data not in (None, procedure.data_mapping):
            yield Mismatch(name, "data")
    yield from (Mismatch(name, "removed") for name in unclaimed)


def _moved(entry: Entry, design: Compiled) -> tuple[Moved, ...]:
    is_same = entry.fingerprint == design.fingerprint
    if isinstance(design, Trial):
        now = locked_figures(design, entry.figures if is_same else ())
    else:
        now = key_figures(design, also=entry.figures)
    # A figure that a later release adds is not a change.
    keys = {*entry.figures, *now} if isinstance(design, Trial) and not is_same else entry.figures
    return tuple(movements(entry.figures, {key: now.get(key) for key in keys}))


def lacks_data_mapping(lock: Lock, procedures: Mapping[str, Compiled]) -> bool:
    """Whether a swap of arms or columns in these designs would pass this lock."""
    designs = (each for each in procedures.values() if not isinstance(each, Trial))
    maps = any(p.design.columns or p.outcome.data_labels() for p in designs)
    return maps and any(entry.data is None for entry in lock.designs.values())


def _is_trial(entry: Entry | None) -> bool:
    return entry is not None and any(key.startswith("order.") for key in entry.figures)


def explain(mismatch: Mismatch, lock: Lock) -> list[str]:
    software = f"seqdsl {lock.version} wrote the lock, and this is {__version__}"
    if lock.version == __version__:
        software = "seqdsl's version is the same, so a library differs or the lock was edited"
    unmoved = "" if mismatch.moved else ", though no locked figure moved"
    mapped = "the names of arms or grades, or columns()"
    if _is_trial(lock.designs.get(mismatch.name)):
        mapped += "; in a trial, also its hypotheses and analyses"
    cause = {
        "design": f"the design changed{unmoved}",
        "software": f"the design is the same, so the software changed ({software})",
        "data": f"the way that data are read changed: {mapped}. That can reverse a decision",
        "added": "this design is not in the lock",
        "removed": "this design is in the lock, but no longer in the file",
    }[mismatch.cause]
    lines = [f"  {each.label}: {' → '.join(each.texts)}" for each in mismatch.moved]
    return [f"`{mismatch.name}`: {cause}", *lines]


def write(path: Path, procedures: Mapping[str, Compiled]) -> None:
    """JSON, sorted, with one figure on each line."""

    def block(rows: Mapping[str, str], indent: str) -> str:
        lines = [f"{indent}  {json.dumps(k, ensure_ascii=False)}: {rows[k]}" for k in sorted(rows)]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"

    def design(procedure: Compiled) -> str:
        kept = locked_figures(procedure) if isinstance(procedure, Trial) else key_figures(procedure)
        figures = {key: json.dumps(_stored(x)) for key, x in kept.items()}
        parts = {
            "figures": block(figures, " " * 6),
            "fingerprint": f'"{procedure.fingerprint}"',
            "data": f'"{procedure.data_mapping}"',
        }
        return block(parts, " " * 4)

    designs = block({name: design(each) for name, each in procedures.items()}, "  ")
    text = block({"designs": designs, "format": str(FORMAT), "seqdsl": f'"{__version__}"'}, "")
    write_whole(path, f"{text}\n".encode())


def _stored(figure: Estimate | float | None) -> object:
    if not isinstance(figure, Estimate):
        return figure if figure is None or isinstance(figure, int) else float(f"{figure + 0.0:.9g}")
    value, error = float(f"{figure.value:.9g}"), figure.error or 0
    # An error far below the digits that are kept would only differ between platforms.
    error = 0 if error < 1e-9 * abs(value) or error < 1e-15 else float(f"{error:.2g}")
    return {"error": error, "method": figure.method, "value": value}


def read(path: Path) -> Lock:
    content = read_bytes(path, 20 * limits.FILE_BYTES, "`seqdsl lock` writes it")
    text = decode(str(path), content, "it as plain text").lstrip("\ufeff")
    try:
        stored = json.loads(text)
        if _checked(stored["format"], int) > FORMAT:
            message = f"the lock has format {stored['format']}, from a newer seqdsl"
            raise error(str(path), message, f"upgrade seqdsl; this one reads format {FORMAT}")
        designs = {
            name: Entry(
                _checked(entry["fingerprint"], str),
                {key: _figure(each) for key, each in entry["figures"].items()},
                _checked(entry["data"], str) if "data" in entry else None,
            )
            for name, entry in stored["designs"].items()
        }
        if stored["format"] < 1 or not (designs and all(e.figures for e in designs.values())):
            raise ValueError
        return Lock(_checked(stored["seqdsl"], str), designs)
    except json.JSONDecodeError as fault:
        problem = "has a merge conflict" if "\n=======" in text else "is damaged: it is not JSON"
        raise error(
            f"{path}:{fault.lineno}:{fault.colno}", f"the lock {problem}", _RESTORE
        ) from None
    except (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
        parts = listing(["`format`", "`seqdsl`", "each design's fingerprint and figures"], "and")
        raise error(str(path), f"the lock is damaged: it needs {parts}", _RESTORE) from None


def _checked(value: Any, *kinds: type) -> Any:
    if type(value) not in kinds or (not isinstance(value, str) and not math.isfinite(value)):
        raise ValueError
    return value


def _figure(stored: Any) -> Estimate | float | None:
    if not isinstance(stored, dict):
        return None if stored is None else _checked(stored, int, float)
    value, error = (_checked(stored[key], int, float) for key in ("value", "error"))
    return Estimate(value, _checked(stored["method"], str), error)
