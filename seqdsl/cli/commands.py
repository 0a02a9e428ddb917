"""The commands."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.exceptions import Exit

import seqdsl
from seqdsl import starters
from seqdsl.cli import review
from seqdsl.cli.console import reporting_faults, tell, width, working
from seqdsl.cli.shared import (
    PATH,
    check_outputs,
    design_file,
    design_files,
    for_each,
    json_option,
    load,
    output_option,
    text_of,
    write_all,
)
from seqdsl.cli.workers import scheduler_option, simulating_on, workers_option
from seqdsl.language.diagnostics import listing, nearest, plural, printable
from seqdsl.report.output import FORMATS, Renderer, file_name

if TYPE_CHECKING:
    from seqdsl.study import Study

_templates_option = click.option(
    "--templates", metavar="DIR", type=PATH, help="A folder of templates and style sheets."
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        """In the order in which they are added."""
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            # The status by which a shell knows Ctrl-C.
            raise Exit(130) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(seqdsl.__version__, message="seqdsl %(version)s", help="Print the version.")
def app() -> None:
    """Design a sequential trial in a short R-style file, and get its protocol."""


def _unknown(name: str, choices: list[str], what: str, command: str) -> click.BadParameter:
    near = nearest(name, choices)
    hint = f"did you mean `{near}`?" if near else f"`seqdsl {command}` lists them"
    return click.BadParameter(f"there is no {what} `{printable(name)}`; {hint}")


@app.command()
@click.argument("kind", required=False)
@click.argument("file", type=PATH, required=False)
def new(kind: str | None, file: Path | None) -> None:
    """Write a commented starter file.

    Without KIND, the kinds are listed. FILE is by default KIND.seq.
    """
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
@design_files
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@workers_option
@scheduler_option
def check(files: Sequence[Path], strict: bool, workers: int | None, scheduler: str | None) -> None:
    """Report every error and warning."""

    def one(file: Path) -> bool:
        study = load(file)
        warnings = len(study.warnings)
        designs = f"{len(study)} {plural('design', len(study))}"
        print(printable(f"{file}: {designs}, {warnings or 'no'} {plural('warning', warnings)}"))
        return not (strict and warnings)

    with simulating_on(workers, scheduler):
        for_each(files, one)


@app.command()
@design_file
@json_option
@click.option("--csv", metavar="DIR", type=PATH, help="Also write the tables to this folder.")
@workers_option
@scheduler_option
def show(
    file: Path, json: bool, csv: Path | None, workers: int | None, scheduler: str | None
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
@design_file
@output_option
@click.option(
    "--profile",
    type=click.Choice(["protocol", "appendix", "section"]),
    default="protocol",
    show_default=True,
    help="The kind of document.",
)
@_templates_option
@click.option(
    "--reference-docx", metavar="FILE", type=PATH, help="A Word document whose styles are used."
)
@workers_option
@scheduler_option
def render(
    file: Path,
    output: Sequence[Path],
    profile: str,
    templates: Path | None,
    reference_docx: Path | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Write the protocol, its appendix, or sections to paste; by default as HTML and PDF."""
    from seqdsl.publishing import Publication

    suffix = "" if profile == "protocol" else f"-{profile}"
    paths = output or [Path(file_name(file.stem, suffix + e)) for e in FORMATS[:2]]
    check_outputs(paths, [file, reference_docx or file])
    if reference_docx and not any(path.suffix.lower() == ".docx" for path in paths):
        raise click.BadParameter("--reference-docx needs an output that ends in .docx")
    with reporting_faults(), simulating_on(workers, scheduler):
        study = load(file)
        with working():
            publication = Publication(study, profile, templates, reference_docx)
        written = write_all(publication.write, paths, print)
        publication.require_agreement()
    raise Exit(int(not written))


@app.command()
@design_file
@click.option(
    "--port",
    metavar="N",
    type=click.IntRange(0, 65535),
    help="By default 7377, or a free one if that is in use. 0 takes any.",
)
@_templates_option
def preview(file: Path, port: int | None, templates: Path | None) -> None:
    """Serve the protocol as a page that follows the file."""
    from seqdsl.preview import session

    def announce(address: str) -> None:
        print(address, flush=True)
        tell(printable(f"That page follows {file}. Press Ctrl-C to stop."))

    with reporting_faults():
        session.run(file, port, templates, announce)


@app.command()
@design_file
@json_option
@workers_option
@scheduler_option
def audit(file: Path, json: bool, workers: int | None, scheduler: str | None) -> None:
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
        raise click.BadParameter(message, param_hint="--cutoff") from None


@app.command()
@design_file
@click.argument("data", type=PATH, nargs=-1, required=True)
@click.option("--design", metavar="NAME", help="Which design, if there are several.")
@click.option("--final", is_flag=True, help="The trial ends with these data.")
@click.option("--skipped", is_flag=True, help="Planned looks that are not given never took place.")
@click.option("--overrun", is_flag=True, help="The last look came after the trial had stopped.")
@click.option(
    "--cutoff", metavar="DATE", help="The data cutoff, as 2026-06-30. It is only printed."
)
@json_option
@output_option
def monitor(
    file: Path,
    data: Sequence[Path],
    design: str | None,
    final: bool,
    skipped: bool,
    overrun: bool,
    cutoff: str | None,
    json: bool,
    output: Sequence[Path],
) -> None:
    """Apply the rule to the data so far.

    DATA are CSV, Excel, SAS, SPSS, Stata or Parquet files. A group sequential design takes one for
    each look, and a trial one for each analysis; or one summary of them all.
    """
    date = None if cutoff is None else _cutoff(cutoff)

    from seqdsl import documents, reports
    from seqdsl.monitoring import rules
    from seqdsl.report.as_json import as_json

    check_outputs(output, [file, *data])
    with reporting_faults():
        study = load(file)
        if (design is None and len(study) > 1) or (design and design not in study):
            raise click.BadParameter(printable(f"--design must be {listing(list(study))}"))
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
        raise Exit(int(not write_all(report.write, output, tell)))


@app.command()
@click.argument("name", required=False)
def explain(name: str | None) -> None:
    """Print the reference for a clause.

    Without NAME, all are listed.
    """
    from seqdsl import reference
    from seqdsl.vocabulary import VOCABULARY

    if name is None:
        print(reference.overview(width()))
    elif word := VOCABULARY.get(name.removesuffix("()")):
        print(reference.explain(word, width()))
    else:
        raise _unknown(name, list(VOCABULARY), "clause", "explain")


@app.command()
@click.option("--stdio", is_flag=True, help="Some editors add this. It changes nothing.")
def lsp(stdio: bool) -> None:
    """Run the language server for an editor."""
    from seqdsl.editor.server import serve

    raise SystemExit(serve())


for command in (review.fmt, review.lock, review.diff, review.git_diff):
    app.add_command(command)
