"""The documents of `audit`, `monitor` and `diff`."""

import datetime
import os
from collections.abc import Sequence

from seqdsl.audit.audited import AnyAudited
from seqdsl.data.sheet import base_name
from seqdsl.documents import study_title, titles
from seqdsl.model.wording import Protocol
from seqdsl.monitoring.arms.result import ArmsMonitoring
from seqdsl.monitoring.arms.standing import ArmsStanding
from seqdsl.monitoring.conclusions import Conclusions
from seqdsl.monitoring.cutoff import spelled_date
from seqdsl.monitoring.exhibits import interim_exhibits
from seqdsl.monitoring.result import Monitoring
from seqdsl.monitoring.standing import MOST_ROWS, Standing
from seqdsl.monitoring.trial.exhibits import trial_interim_exhibits
from seqdsl.monitoring.trial.result import TrialMonitoring
from seqdsl.monitoring.trial.standing import TrialStanding
from seqdsl.procedures.refusals import refusals_at
from seqdsl.report.builder import compose
from seqdsl.report.document import Document
from seqdsl.report.templates import standard
from seqdsl.review.any_audit import exhibits_of_audit
from seqdsl.review.difference import Difference
from seqdsl.review.edits import edit_table
from seqdsl.study import Study
from seqdsl.trials.account import TrialAccount
from seqdsl.trials.trial import Compiled, Trial


def audit_summary(audits: Sequence[AnyAudited]) -> Document:
    context = {"audits": audits, "titles": titles([each.procedure for each in audits])}
    exhibits = list(map(exhibits_of_audit, audits))
    return Document("", Protocol(), compose(standard(), "audit", exhibits, context, brief=True))


def interim(
    protocol: Protocol,
    procedure: Compiled,
    result: Monitoring | TrialMonitoring,
    brief: bool,
    lock: str = "none",
    cutoff: datetime.date | None = None,
) -> Document:
    """The report for a monitoring committee; or, if `brief`, what the terminal shows of it."""
    (title,) = titles([procedure])
    standing: Standing | TrialStanding | ArmsStanding
    conclusions = None
    if isinstance(procedure, Trial):
        assert isinstance(result, TrialMonitoring)
        standing = TrialStanding(TrialAccount(procedure), result)
        wording, exhibits = "monitor/trial/report", trial_interim_exhibits(standing)
    elif isinstance(result, ArmsMonitoring):
        standing = ArmsStanding(result, procedure.hypotheses.null[0])
        wording, exhibits = "monitor/arms", standing.exhibits()
    else:
        assert isinstance(result, Monitoring)
        standing = Standing(procedure, result)
        conclusions = Conclusions(standing)
        wording, exhibits = "monitor", interim_exhibits(standing)
    context = {
        "p": procedure,
        "r": result,
        "s": standing,
        "conclusions": conclusions,
        "cutoff": spelled_date(cutoff) if cutoff else None,
        "title": title,
        "most_rows": MOST_ROWS,
        "base_name": base_name,
        "lock": lock,
    }
    blocks = compose(standard(), wording, [exhibits], context, brief)
    kind = "Report of the final analysis" if standing.is_final else "Interim report"
    return Document(protocol.title or title, protocol, blocks, kind)


def amendment(
    difference: Difference,
    latest: Study,
    names: tuple[str, str],
    brief: bool,
    reason: str | None = None,
) -> Document:
    changes = difference.changes
    exhibits = [change.exhibits() for change in changes]
    exhibits.append({"title_block": lambda: edit_table(difference.title_block)})
    # A note is filed, so it leaves out the folders of the machine that made it.
    short = [base_name(name) if os.path.isabs(name) else name for name in names]
    shown = names if brief or short[0] == short[1] else short
    context = {
        "difference": difference,
        "names": shown,
        "reason": reason,
        "titles": titles([c.latest for c in changes]),
    }
    with refusals_at(names[1], "a figure"):
        blocks = compose(standard(), "difference", exhibits, context, brief)
    return Document(study_title(latest), latest.protocol, blocks, "Amendment note")
