"""The commands."""

import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import seqdsl
from seqdsl import starters
from seqdsl.cli import review
from seqdsl.cli.console import reporting_faults, tell, width, working
from seqdsl.cli.shared import (
    DesignFile,
    DesignFiles,
    Json,
    Outputs,
    check_outputs,
    for_each,
    load,
    text_of,
    write_all,
)
from seqdsl.cli.workers import Scheduler, Threads, simulating_on
from seqdsl.language.diagnostics import listing, nearest, printable
from seqdsl.report.output import FORMATS, Renderer, file_name

if TYPE_CHECKING:
    from seqdsl.study import Study

app = typer.Typer(
    help="Design a sequential trial in a short R-style file, and get its protocol.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


app.add_typer(review.app)


class Profile(StrEnum):
    protocol = "protocol"
    appendix = "appendix"
    section = "section"


def _print_version(asked: bool) -> None:
    if asked:
        print(f"seqdsl {seqdsl.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _unknown(name: str, choices: list[str], what: str, command: str) -> typer.BadParameter:
    near = nearest(name, choices)
    hint = f"did you mean `{near}`?" if near else f"`seqdsl {command}` lists them"
    return typer.BadParameter(f"there is no {what} `{printable(name)}`; {hint}")


@app.command()
def new(
    kind: Annotated[
        str | None, typer.Argument(metavar="KIND", help="Left out, the kinds are listed.")
    ] = None,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="By default, KIND.seq.")
    ] = None,
) -> None:
    """Write a commented starter file."""
    kinds = starters.kinds()
    if kind is None:
        column = max(map(len, kinds)) + 2
        print("\n".join(name.ljust(column) + summary for name, summary in kinds.items()))
        return
    kind = kind.replace("_", "-")
    if kind not in kinds:
        raise _unknown(kind, list(kinds), "starter file", "new")
    path = file or Path(f"{kind}.seq")
    with reporting_faults():
        starters.write(kind, path)
    print(printable(f"Wrote {path}. Edit it, then run: seqdsl render {path}"))


@app.command()
def check(
    files: DesignFiles,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
    workers: Threads = None,
    scheduler: Scheduler = None,
) -> None:
    """Report every error and warning."""

    def one(file: Path) -> bool:
        study = load(file)
        warnings = len(study.warnings)
        designs = f"{len(study)} design{'s' * (len(study) != 1)}"
        print(printable(f"{file}: {designs}, {warnings or 'no'} warning{'s' * (warnings != 1)}"))
        return not (strict and warnings)

    with simulating_on(workers, scheduler):
        for_each(files, one)


@app.command()
def show(
    file: DesignFile,
    json: Json = False,
    csv: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the tables to this folder.")
    ] = None,
    workers: Threads = None,
    scheduler: Scheduler = None,
) -> None:
    """Print the boundaries and the OC/ASN tables."""
    from seqdsl.report.as_json import as_json
    from seqdsl.study import study_records

    with reporting_faults(), simulating_on(workers, scheduler):
        study = load(file)
        with working():
            records = study_records(study) if json or csv else {}
            text = as_json(records) if json else _tables(study)
        print(text, end="")
        if csv:
            from seqdsl.report.as_csv import write_tables

            for path in write_tables(csv, records):
                tell(printable(f"Wrote {path}"))


def _tables(study: "Study") -> str:
    from seqdsl import documents

    return text_of(documents.brief(list(study.values()), study))


@app.command()
def render(
    file: DesignFile,
    output: Outputs = None,
    profile: Annotated[Profile, typer.Option(help="The kind of document.")] = Profile.protocol,
    templates: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder of templates and style sheets.")
    ] = None,
    reference_docx: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A Word document whose styles are used.")
    ] = None,
    workers: Threads = None,
    scheduler: Scheduler = None,
) -> None:
    """Write the protocol, its appendix, or sections to paste; by default as HTML and PDF."""
    from seqdsl.publishing import Publication

    suffix = "" if profile == Profile.protocol else f"-{profile}"
    paths = output or [Path(file_name(file.stem, suffix + e)) for e in FORMATS[:2]]
    check_outputs(paths, [file, reference_docx or file])
    if reference_docx and not any(path.suffix.lower() == ".docx" for path in paths):
        raise typer.BadParameter("--reference-docx needs an output that ends in .docx")
    with reporting_faults(), simulating_on(workers, scheduler):
        study = load(file)
        with working():
            publication = Publication(study, profile, templates, reference_docx)
        written = write_all(publication.write, paths, print)
        publication.require_agreement()
    raise typer.Exit(int(not written))


@app.command()
def audit(
    file: DesignFile, json: Json = False, workers: Threads = None, scheduler: Scheduler = None
) -> None:
    """Recompute the figures by a second method."""
    from seqdsl import reports
    from seqdsl.audit.audited import audited, require_agreement
    from seqdsl.report.as_json import as_json

    with reporting_faults(), simulating_on(workers, scheduler):
        study = load(file)
        with working():
            audits = [audited(procedure) for procedure in study.values()]
        records = {"designs": {each.procedure.name: each.as_json() for each in audits}}
        print(as_json(records) if json else text_of(reports.audit_summary(audits)), end="")
        require_agreement(str(file), audits)


def _cutoff(text: str) -> datetime.date:
    from seqdsl.monitoring.cutoff import read_date

    try:
        return read_date(text)
    except ValueError as fault:
        message = f"`{printable(text[:40])}` {fault}; write year-month-day, as in 2026-06-30"
        raise typer.BadParameter(message, param_hint="--cutoff") from None


@app.command()
def monitor(
    file: DesignFile,
    data: Annotated[
        list[Path],
        typer.Argument(
            metavar="DATA...",
            readable=False,
            help="CSV, Excel, SAS, SPSS, Stata or Parquet. A group sequential design takes one for "
            "each look, and a trial one for each analysis; or one summary of them all.",
        ),
    ],
    design: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which design, if there are several.")
    ] = None,
    final: Annotated[bool, typer.Option("--final", help="The trial ends with these data.")] = False,
    skipped: Annotated[
        bool, typer.Option("--skipped", help="Planned looks that are not given never took place.")
    ] = False,
    overrun: Annotated[
        bool, typer.Option("--overrun", help="The last look came after the trial had stopped.")
    ] = False,
    cutoff: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The data cutoff, as 2026-06-30. It is only printed."),
    ] = None,
    json: Json = False,
    output: Outputs = None,
) -> None:
    """Apply the rule to the data so far."""
    date = None if cutoff is None else _cutoff(cutoff)

    from seqdsl import documents, reports
    from seqdsl.monitoring import rules
    from seqdsl.report.as_json import as_json

    check_outputs(output or [], [file, *data])
    with reporting_faults():
        study = load(file)
        if (design is None and len(study) > 1) or (design and design not in study):
            raise typer.BadParameter(printable(f"--design must be {listing(list(study))}"))
        procedure = study[design or next(iter(study))]
        with working():
            result = rules.monitor(procedure, *data, final=final, skipped=skipped, overrun=overrun)
            lock = documents.lock_state(study)
    for warning in result.warnings:
        tell(printable(f"warning: {warning['message']} [{warning['code']}]"))
    if json:
        stated = {"cutoff": date.isoformat()} if date else {}
        print(as_json({"fingerprint": procedure.fingerprint, **stated, **result.as_json()}), end="")
    else:
        print(text_of(reports.interim(study.protocol, procedure, result, True, lock, date)), end="")
    if output:
        report = Renderer(reports.interim(study.protocol, procedure, result, False, lock, date))
        raise typer.Exit(int(not write_all(report.write, output, tell)))


@app.command()
def explain(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Left out, all are listed.")
    ] = None,
) -> None:
    """Print the reference for a clause."""
    from seqdsl import reference
    from seqdsl.vocabulary import VOCABULARY

    if name is None:
        print(reference.overview(width()))
    elif word := VOCABULARY.get(name.removesuffix("()")):
        print(reference.explain(word, width()))
    else:
        raise _unknown(name, list(VOCABULARY), "clause", "explain")
