"""A summary `n, events` for a rule whose looks are at set sizes, such as simon() or sprt()."""

from dataclasses import replace

import numpy as np

from seqdsl.data import cells
from seqdsl.data.observations import Observations
from seqdsl.language.diagnostics import error
from seqdsl.monitoring.result import Monitoring, accounted
from seqdsl.monitoring.summary import Summary, unread_notice


def as_observations(summary: Summary) -> Observations:
    """One sequence that has the summary's counts. Such a rule decides alike on all of them."""
    sheet = summary.sheet
    if summary.form is None:
        raise error(sheet.name, "this rule needs the count at each look", "add the column `events`")
    cells.require(sheet, cells.find(sheet, "n"), summary.sizes % 1 == 0, "is not a whole number")
    for name in ("spending_time", "final", "overrun"):
        if np.nansum(summary.values.get(name, 0)):
            message = f"this rule does not read `{name}`"
            raise error(sheet.name, message, "it is for group sequential designs")
    sizes = np.diff(summary.sizes, prepend=0).astype(int).tolist()
    counts = np.diff(summary.values["events"], prepend=0).astype(int).tolist()
    groups = [
        count // n + (np.arange(n) < count % n) for n, count in zip(sizes, counts, strict=True)
    ]
    return Observations(np.concatenate([[], *groups]))


def summary_accounted(result: Monitoring, summary: Summary) -> Monitoring:
    """Each look that the rule held must be a row, or its count would be made up."""
    for n in (look["n"] for look in result.path):
        if n not in summary.sizes:
            message = f"the rule has a look at n = {n}, and the summary has no row for it"
            raise error(
                summary.sheet.name, message, "give a row for every look, or for every subject"
            )
    used = int((summary.sizes <= result.n).sum())
    result = accounted(result, summary.sheet, used, pending=bool(result.next))
    return replace(result, warnings=[*result.warnings, *unread_notice(summary)])
