"""What several commands take and do."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seqdsl.cli.console import encoding, tell, width, working
from seqdsl.language.diagnostics import Diagnostic, SeqError, listing, printable
from seqdsl.language.reader import read_source
from seqdsl.report.output import FORMATS

if TYPE_CHECKING:
    from seqdsl.report.document import Document
    from seqdsl.study import Study

DesignFile = Annotated[Path, typer.Argument(metavar="FILE", help="A design file.", readable=False)]
DesignFiles = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Design files.", readable=False)
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, with every digit.")]
Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "-o",
        "--output",
        metavar="OUT",
        readable=False,
        help=f"Write a file ending in {listing(FORMATS)}; may be repeated.",
    ),
]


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
            raise typer.BadParameter(f"`{printable(str(path))}` must end in {listing(FORMATS)}")
        if path.resolve() in [each.resolve() for each in inputs]:
            raise typer.BadParameter(f"`{printable(str(path))}` is one of the input files")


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
    raise typer.Exit(int(not passed))
