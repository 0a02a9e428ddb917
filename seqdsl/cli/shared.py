"""What several commands take and do."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.exceptions import Exit

from seqdsl.cli.console import encoding, tell, width, working
from seqdsl.language.diagnostics import Diagnostic, SeqError, listing, printable
from seqdsl.language.reader import read_source
from seqdsl.report.output import FORMATS

if TYPE_CHECKING:
    from seqdsl.report.document import Document
    from seqdsl.study import Study

# Whether a file can be read is found when it is opened, with a message of our own.
PATH = click.Path(readable=False, path_type=Path)

design_file = click.argument("file", type=PATH)
design_files = click.argument("files", metavar="FILE...", type=PATH, nargs=-1, required=True)
json_option = click.option("--json", is_flag=True, help="Print JSON, with every digit.")
output_option = click.option(
    "-o",
    "--output",
    metavar="OUT",
    type=PATH,
    multiple=True,
    help=f"Write a file ending in {listing(FORMATS)}; may be repeated.",
)


def load(file: Path) -> "Study":
    from seqdsl.compiler import compile_source

    with working():
        study = compile_source(read_source(file), file.absolute())
    for warning in study.warnings:
        tell(f"{warning}\n")
    return study


def text_of(document: "Document") -> str:
    from seqdsl.report.terminal import as_text

    return as_text(document, width(), encoding())


def check_outputs(paths: Sequence[Path], inputs: Sequence[Path]) -> None:
    for path in paths:
        if path.suffix.lower() not in FORMATS:
            raise click.BadParameter(f"`{printable(str(path))}` must end in {listing(FORMATS)}")
        if path.resolve() in [each.resolve() for each in inputs]:
            raise click.BadParameter(f"`{printable(str(path))}` is one of the input files")


def write_all(
    write: Callable[[Path], list[Diagnostic]],
    paths: Sequence[Path],
    announce: Callable[[str], None],
) -> bool:
    """One file that fails does not stop the others. Returns whether all were written."""
    written = True
    for path in paths:
        try:
            with working():
                warnings = write(path)
        except SeqError as fault:
            tell(fault)
            written = False
            continue
        for warning in warnings:
            tell(warning)
        announce(printable(f"Wrote {path}"))
    return written


def for_each(files: Sequence[Path], work: Callable[[Path], bool]) -> None:
    """A fault in one file does not stop the others. `work` returns whether the file passed."""
    passed = True
    for file in files:
        try:
            passed &= work(file)
        except SeqError as fault:
            tell(f"{fault}\n")
            passed = False
    raise Exit(int(not passed))
