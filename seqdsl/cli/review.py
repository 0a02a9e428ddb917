"""The commands of a design review: fmt, diff and lock."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.exceptions import Exit

from seqdsl.cli.console import tell, working
from seqdsl.cli.shared import (
    check_outputs,
    design_files,
    for_each,
    json_option,
    load,
    output_option,
    text_of,
    write_all,
)
from seqdsl.cli.workers import scheduler_option, simulating_on, workers_option
from seqdsl.files import write_whole
from seqdsl.language.diagnostics import SeqError, error, printable

if TYPE_CHECKING:
    from seqdsl.language.source import Source
    from seqdsl.review.difference import Difference
    from seqdsl.study import Study

_check_option = click.option("--check", is_flag=True, help="Write nothing, and fail if it would.")


@click.command()
@design_files
@_check_option
def fmt(files: Sequence[Path], check: bool) -> None:
    """Put design files in the canonical layout."""
    from seqdsl.language.formatter import formatted
    from seqdsl.language.reader import design_bytes, source_of

    def one(file: Path) -> bool:
        before = design_bytes(file)
        after = formatted(source_of(str(file), before)).encode()
        if before == after:
            return True
        if check:
            raise error(str(file), "the file is not formatted", "run `seqdsl fmt` on it")
        write_whole(file, after)
        print(printable(f"Formatted {file}"))
        return True

    for_each(files, one)


@click.command()
@design_files
@_check_option
@workers_option
@scheduler_option
def lock(files: Sequence[Path], check: bool, workers: int | None, scheduler: str | None) -> None:
    """Record each design's key figures beside its file, or check them."""
    from seqdsl.review import lock as locks

    def one(file: Path) -> bool:
        # A hook is handed the lock, if that is what changed.
        file = file.with_suffix("") if file.suffix == ".lock" else file
        study, path = load(file), locks.path_beside(file)
        earlier = locks.read(path) if check or path.exists() else None
        with working():
            found = list(locks.mismatches(earlier, study)) if earlier else []
        lines = [line for each in found if earlier for line in locks.explain(each, earlier)]
        print("".join(f"{printable(line)}\n" for line in lines), end="")
        if check and found:
            hint = "if the change is approved, run `seqdsl lock` on it"
            raise error(str(file), "the file does not match its lock", hint)
        if earlier and not found:
            print(printable(f"{file} matches its lock"))
            if not check and locks.lacks_data_mapping(earlier, study):
                note = f"{path} does not record how data map to arms and events"
                print(printable(f"{note}. To add that, delete it and run `seqdsl lock` again."))
        else:
            locks.write(path, study)
            print(printable(f"Wrote {path}"))
        return True

    with simulating_on(workers, scheduler):
        for_each(files, one)


def _difference(
    versions: list[str], names: list[str] | None = None
) -> tuple["Difference", "Study"]:
    """The changes, and the latest version.

    With `names` for the messages, the versions are the temporary files of git's diff driver.
    """
    from seqdsl.compiler import compile_source
    from seqdsl.language.reader import design_bytes, source_of
    from seqdsl.review.difference import Difference
    from seqdsl.review.edits import edits
    from seqdsl.review.revisions import read_version

    def source_at(index: int, version: str) -> "Source | None":
        if names is None:
            return read_version(version)
        # Git gives the null device for the missing side of a file that is added or removed.
        if version in (os.devnull, "/dev/null"):
            return None
        return source_of(names[index], design_bytes(Path(version)))

    sources = [source_at(index, version) for index, version in enumerate(versions)]
    with working():
        old, new = (compile_source(source) if source else None for source in sources)
        latest = new or old
        assert latest
        title_block = edits(old.inputs, new.inputs, False) if old and new else []
        return Difference(old or {}, new or {}, title_block), latest


@click.command()
@click.argument("old")
@click.argument("new")
@click.option("--reason", metavar="TEXT", help="Why the design changes. It is only printed.")
@json_option
@click.option("--markdown", is_flag=True, help="Print Markdown.")
@output_option
def diff(
    old: str, new: str, reason: str | None, json: bool, markdown: bool, output: Sequence[Path]
) -> None:
    """Show the inputs that changed, and their consequences.

    OLD and NEW are each a design file, or REVISION:FILE in git.

    The exit status is 0 for the same designs, 1 for different ones, and 2 for trouble. An output
    file is an amendment note, or Markdown if it ends in .md.
    """
    from seqdsl import reports
    from seqdsl.report.as_json import as_json
    from seqdsl.report.markdown import as_markdown
    from seqdsl.report.output import Renderer

    notes = [path for path in output if path.suffix.lower() != ".md"]
    check_outputs(notes, [Path(old), Path(new)])
    if json and markdown:
        raise click.BadParameter("give --json or --markdown, not both")
    if reason is not None and not reason.strip():
        raise click.BadParameter("it is empty; give a text, or leave it out", param_hint="--reason")
    try:
        difference, latest = _difference([old, new])
        brief = reports.amendment(difference, latest, (old, new), True, reason)
        shown = as_markdown(brief) if markdown else text_of(brief)
        stated = {"reason": printable(reason)} if reason else {}
        print(as_json(difference.as_json() | stated) if json else shown, end="")
        for path in (path for path in output if path not in notes):
            write_whole(path, as_markdown(brief).encode())
            tell(printable(f"Wrote {path}"))
        with working():
            note = notes and Renderer(
                reports.amendment(difference, latest, (old, new), False, reason)
            )
    except SeqError as fault:
        tell(fault)
        raise Exit(2) from None
    if note and not write_all(note.write, notes, tell):
        raise Exit(2)
    raise Exit(int(difference.differs))


@click.command("git-diff", hidden=True)
@click.argument("arguments", nargs=-1, required=True)
def git_diff(arguments: Sequence[str]) -> None:
    """Git's diff driver. It always exits with 0, since git gives up on any other status."""
    from seqdsl import reports

    if len(arguments) < 7:
        print(printable(f"{arguments[0]} is not merged"))
        return
    names = [f"a/{arguments[0]}", f"b/{arguments[7 if len(arguments) > 7 else 0]}"]
    try:
        difference, latest = _difference([arguments[1], arguments[4]], names)
        print(text_of(reports.amendment(difference, latest, (names[0], names[1]), brief=True)))
    except SeqError as fault:
        print(f"{fault}\n\n`git diff --no-ext-diff` shows the text.\n")
