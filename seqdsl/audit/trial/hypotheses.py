"""Each hypothesis of a trial by itself: its bounds at each printed level, and its real test."""

from dataclasses import replace

import numpy as np

from seqdsl.audit.checks import Audit
from seqdsl.audit.group_sequential import observe_real_test
from seqdsl.audit.trial.checks import Subject, TrialAudit
from seqdsl.audit.z_bounds import check_planned_bounds
from seqdsl.trials.account import TrialAccount
from seqdsl.trials.trial import Trial

# A z bound this far out is as good as none.
_FAR = 40.0
# With many levels, the simulations' bounds are interpolated.
_Z_LIMIT = 1e-3


def check_bounds(trial: Trial, audit: TrialAudit) -> None:
    """The printed bounds must spend their level, and be those that the simulations use."""
    for each in trial.hypotheses:
        for level in TrialAccount(trial).shown_levels(each):
            test, subject = each.at_level(level), Subject(each.name, level)
            with audit.about(subject):
                check_planned_bounds(test, audit)
            used = each.bounds_by_level[np.searchsorted(each.levels, level)]
            gap = abs(np.minimum(used, _FAR) - np.minimum(test.bounds.efficacy, _FAR)).max()
            audit.record("simulated_bounds", subject, 0, gap, "integration", _Z_LIMIT)


def observe_real_tests(trial: Trial, audit: TrialAudit) -> None:
    """At each hypothesis's largest level. Together they cost about one simulation of a design."""
    for each in trial.hypotheses:
        if len(each.levels):
            test = each.at_level(float(each.levels[-1]))
            audit.real[each.name] = Audit(replace(test.design, simulation=trial.design.simulation))
            observe_real_test(test, audit.real[each.name], 1 / len(trial.hypotheses))
