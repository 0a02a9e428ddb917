"""The figures by which a whole trial is locked and compared."""

import math
from collections.abc import Iterable, Sequence

from seqdsl.procedures.procedure import Figure
from seqdsl.procedures.refusals import refusals_at
from seqdsl.trials.account import TrialAccount
from seqdsl.trials.hypothesis import Hypothesis
from seqdsl.trials.trial import Compiled, Trial
from seqdsl.trials.truths import Truth

BOUNDS = ("efficacy_z", "efficacy_effect", "futility_z", "futility_effect")


def familywise_level(trial: Trial) -> float:
    """The most alpha that a stage holds. It is below the declared one if a graph uses less."""
    totals = (
        trial.alpha if stage.is_co_primary else math.fsum(stage.levels.values())
        for stage in trial.recycling.stages
    )
    return float(f"{max(totals):.12g}")


def joint_figures(trial: Trial, truth: Truth, names: Sequence[str]) -> dict[str, Figure]:
    row = trial.characteristics([truth])[0]
    each = zip(names, row["reject"].values(), strict=True)
    found = {f"reject.{name}": chance for name, chance in each}
    return found | {key: row[key] for key in ("reject_any", "reject_all")}


def trial_headline(trial: Trial) -> dict[str, Figure]:
    """The chances of rejection are those under all the alternatives."""
    return {
        "alpha": familywise_level(trial),
        "hypotheses": len(trial.hypotheses),
        "looks": len(trial.analyses),
        "max_n": trial.max_n,
        "max_duration": trial.analyses[-1].time,
        **joint_figures(trial, trial.truths.alternatives, trial.recycling.names),
    }


def headline_of(design: Compiled) -> dict[str, Figure]:
    return trial_headline(design) if isinstance(design, Trial) else design.headline()


def bounds_at(hypothesis: Hypothesis, level: float) -> dict[tuple[str, str], float]:
    """By analysis and kind of bound. At the last analysis, futility only repeats efficacy."""
    looks = zip(hypothesis.analyses, hypothesis.at_level(level).timed_looks(), strict=True)
    return {
        (analysis, key): look[key]
        for analysis, look in looks
        for key in (BOUNDS[:2] if analysis == hypothesis.analyses[-1] else BOUNDS)
        if look.get(key) is not None and math.isfinite(look[key])
    }


def locked_figures(trial: Trial, stored: Iterable[str] = ()) -> dict[str, Figure]:
    """`stored` are the keys of a lock with its fingerprint, whose names are then used."""
    stored = list(stored)
    names = _names(stored, "hypothesis", trial.recycling.names)
    own = [each.name for each in trial.analyses]
    analyses = dict(zip(own, _names(stored, "analysis", own), strict=True))
    found: dict[str, Figure] = {"alpha": familywise_level(trial), "max_n": trial.max_n}
    for number, analysis in enumerate(trial.analyses, 1):
        name = analyses[analysis.name]
        found[f"order.analysis_{number:02}.{name}"] = number
        found[f"analyses.{name}.time"] = analysis.time
        found[f"analyses.{name}.enrolled"] = analysis.enrolled
    with refusals_at(trial.name):
        for index, name in enumerate(names):
            found[f"order.hypothesis_{index + 1:02}.{name}"] = index + 1
            figures = _of_hypothesis(trial, index, analyses)
            found |= {f"hypotheses.{name}.{key}": x for key, x in figures.items()}
        truths = {"alternatives": trial.truths.alternatives, "nulls": trial.truths.nulls}
        for under, truth in truths.items():
            found |= {f"{under}.{key}": x for key, x in joint_figures(trial, truth, names).items()}
    return {key: x for key, x in found.items() if x is not None}


def _names(stored: Sequence[str], kind: str, own: Sequence[str]) -> Sequence[str]:
    found = [key.split(".", 2)[-1] for key in sorted(stored) if key.startswith(f"order.{kind}_")]
    return found if len(found) == len(own) else own


def _of_hypothesis(trial: Trial, index: int, analyses: dict[str, str]) -> dict[str, Figure]:
    """Of the levels that the protocol does not print, the number and the mean stand for all."""
    hypothesis, recycling = trial.hypotheses[index], trial.recycling
    found: dict[str, Figure] = {
        "first_level": hypothesis.first_level,
        "levels": len(hypothesis.levels),
        "mean_level": float(recycling.levels[recycling.is_reachable, index].mean()),
    }
    for analysis, count in zip(hypothesis.analyses, hypothesis.counts, strict=True):
        found[f"count.{analyses[analysis]}"] = count
    for number, level in enumerate(TrialAccount(trial).shown_levels(hypothesis), 1):
        found[f"level_{number}.alpha"] = level
        found[f"level_{number}.power"] = hypothesis.at_level(level).powers[0]
        for (analysis, key), bound in bounds_at(hypothesis, level).items():
            found[f"level_{number}.{analyses[analysis]}.{key}"] = bound
    return found
