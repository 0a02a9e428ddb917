"""The tables of `show --csv`, with every digit."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from seqdsl.files import write_whole
from seqdsl.language.diagnostics import error, printable
from seqdsl.report.output import file_name


def write_tables(folder: Path, records: Mapping[str, Any]) -> list[Path]:
    """`records` are those of `show --json`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        raise error(str(folder), f"the folder cannot be made: {fault.strerror}") from None
    written: list[Path] = []
    for name, part, rows in _tables(records):
        # Names that differ only in case or punctuation must not share a file.
        endings = (f"{f'-{n}' * (n > 1)}-{part.replace('_', '-')}.csv" for n in itertools.count(1))
        paths = (folder / file_name(name, ending) for ending in endings)
        written.append(next(path for path in paths if path not in written))
        write_whole(written[-1], _table([{"design": name, **row} for row in rows]))
    return written


def _tables(records: Mapping[str, Any]) -> Iterator[tuple[str, str, list[Mapping[str, Any]]]]:
    for name, parts in records["designs"].items():
        for part, content in (
            parts | _of_a_trial(parts) if "hypotheses" in parts else parts
        ).items():
            rows = [content] if isinstance(content, Mapping) else content
            if isinstance(rows, list) and rows:
                yield name, part, rows
    for each in records["comparisons"]:
        rows = [{"design": name, **figures} for name, figures in each["designs"].items()]
        yield rows[0]["design"], "comparison", rows
    for each in records["variations"]:
        yield each["design"], "variation", each["rows"]


def _of_a_trial(parts: Mapping[str, Any]) -> dict[str, Any]:
    """Its nested parts as tidy tables, in which a hypothesis is a row and never a column."""
    hypotheses = parts["hypotheses"].items()
    return {
        "hypotheses": [
            {"hypothesis": name, "alpha": each["alpha"], "levels": len(each["levels"])}
            for name, each in hypotheses
        ],
        "looks": [
            {
                "hypothesis": name,
                "alpha": level["alpha"],
                "after": ", ".join(level["after"]),
                **look,
                "power": level["power"],
            }
            for name, each in hypotheses
            for level in each["levels"]
            for look in level["looks"]
        ],
        "scenarios": [
            {
                "scenario": number,
                "hypothesis": name,
                "true": row["at"][name],
                "reject": chance,
                "reject_any": row["reject_any"],
                "reject_all": row["reject_all"],
            }
            for number, row in enumerate(parts["scenarios"], 1)
            for name, chance in row["reject"].items()
        ],
    }


def _table(rows: Sequence[Mapping[str, Any]]) -> bytes:
    flat = [dict(_columns("", row)) for row in rows]
    keys = list(dict.fromkeys(key for row in flat for key in row))
    writer = csv.writer(buffer := io.StringIO())
    writer.writerows([map(_cell, keys), *([_cell(row.get(key)) for key in keys] for row in flat)])
    text = buffer.getvalue()
    # Excel reads UTF-8 only after a byte-order mark.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _columns(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, Mapping | list):
        yield from [(name, value)] * (name != "figures")
        return
    for key, each in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
        inner = (
            name
            if key == "value"
            else f"{name}_{key}"
            if name not in ("", "at", "figures")
            else str(key)
        )
        yield from _columns(inner, each)


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from reading a text as a formula."""
    if isinstance(value, bool):
        return str(value).upper()
    if not isinstance(value, str):
        return value
    # Where the separator is a semicolon, a new cell begins after one.
    return re.sub(r"(^|;)(?=[\s\"]*[-=+@＝＋－＠])", r"\1'", printable(value))
